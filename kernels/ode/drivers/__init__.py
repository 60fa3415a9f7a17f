"""The stepping loops, which run compiled."""
