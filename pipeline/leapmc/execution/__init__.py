"""Plans a job, runs its chunks here or on Dask, and reduces them in order."""
