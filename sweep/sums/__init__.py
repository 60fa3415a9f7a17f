"""What one chunk adds up, and how sums merge.

The fields of these classes name the arrays of a stored digest, so they are part of format 1.
"""
