"""The recipe, and the stages of `run` in order."""
