"""Regressions of an output on some of the inputs: for Shapley effects and given data."""
