"""The recipe that `init` writes and `run auto` runs: what the files say, and a design to fit."""
