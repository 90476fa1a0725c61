"""Input at a URL: paths that are looked at from afar, and local copies for the readers."""
