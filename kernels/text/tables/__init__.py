"""Users' tables: matrices, sets of parameters, and series in time."""
