"""Model files of each kind, read into equations as plain data."""
