"""Threads, devices, Dask, checkpoints, caches, limits and progress."""
