"""Expressions as shared graphs, and the algebra done on them."""
