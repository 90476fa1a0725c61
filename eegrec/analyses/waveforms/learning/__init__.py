"""Waveform learning: spatial filters, shift-invariant k-means and the bag of waves."""
