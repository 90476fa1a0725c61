"""Reference, filters and resampling, and the writing of recordings.zarr."""
