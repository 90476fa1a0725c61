"""Dask: starting or joining a cluster, sending it tasks, and showing their progress."""
