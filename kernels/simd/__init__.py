"""Vector types and functions for numba. Nothing here knows what a model is."""
