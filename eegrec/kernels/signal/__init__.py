"""What is computed from a signal itself: states, spectra, estimates and surrogates."""
