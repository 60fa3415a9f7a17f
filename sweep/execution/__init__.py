"""Running a study: its chunks, the task that solves one, and dask."""
