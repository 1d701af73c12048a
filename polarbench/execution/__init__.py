"""Where tasks run: threads, processes and Dask."""
