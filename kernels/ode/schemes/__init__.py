"""The methods, as coefficients with their source."""
