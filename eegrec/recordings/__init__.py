"""Finding, reading, cleaning and simulating recordings."""
