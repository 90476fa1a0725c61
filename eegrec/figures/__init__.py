"""What figures share: their style, a finished run, scalp maps, signals and recurrence plots."""
