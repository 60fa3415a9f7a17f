"""From stored runs to indices. Each method is one file, listed in `methods.py`."""
