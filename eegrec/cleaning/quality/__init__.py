"""How good a recording is: its windows, the figures of each channel, and the verdicts on them."""
