"""What runs compiled, on lanes of sets."""
