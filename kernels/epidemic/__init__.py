"""The disease-free state and R0, derived from the equations."""
