"""The report's section on the quality of the signals, and on what was repaired."""
