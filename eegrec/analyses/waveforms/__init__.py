"""`[waveforms]`: which waveforms tell two conditions apart? Screen, fit, then count and score."""
