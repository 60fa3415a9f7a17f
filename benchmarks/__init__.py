"""Speed, as ratios to a peer within one run. See docs/performance.md."""
