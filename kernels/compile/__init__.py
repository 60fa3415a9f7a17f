"""From expressions to numba source, and from source to cached machine code."""
