"""The Zarr layout, fingerprints and completion marks. docs/store.md describes the format."""
