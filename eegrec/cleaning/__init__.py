"""Quality, repair, reference, filters and resampling, and the writing of recordings.zarr."""
