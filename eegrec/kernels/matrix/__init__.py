"""States in, a recurrence matrix of bits out. `thresholding` is the way in."""
