"""Files, entries that know their line, tables and expressions. Nothing here knows a model."""
