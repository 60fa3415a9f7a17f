"""From stored runs and sums to indices and verdicts."""
