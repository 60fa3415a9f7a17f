"""A checked study as plain data, and its reader."""
