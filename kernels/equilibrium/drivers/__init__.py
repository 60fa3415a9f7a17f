"""The loops that look for an equilibrium, which run compiled."""
