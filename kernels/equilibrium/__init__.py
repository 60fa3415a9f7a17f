"""The stable equilibrium that a model reaches from its initial state."""
