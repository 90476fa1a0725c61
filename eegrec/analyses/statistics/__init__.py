"""Where do the features differ? A linear model for each, with the subject as the unit."""
