"""Equations to compiled batch functions. Knows nothing of studies, dask or result files."""

__version__ = "0.2.0"
