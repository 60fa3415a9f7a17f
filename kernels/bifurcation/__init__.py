"""Where R0 is 1, what branches off there, and whole diagrams of equilibria."""
