"""A bit matrix in, numbers out. `measures` is the way in."""
