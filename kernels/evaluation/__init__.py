"""From output expressions to numbers, for a batch of parameter sets."""
