"""The two estimators of Sobol's indices, and the polynomial that one of them leans on."""
