"""Equations to compiled batch functions. Knows nothing of studies, dask or result files."""
