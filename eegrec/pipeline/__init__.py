"""The recipe, the stages in order, and the Dask cluster."""
