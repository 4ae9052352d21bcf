"""Long jobs on Dask workers: ensembles, and tiles."""
