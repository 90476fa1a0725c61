"""Users' own features: the decorator, its family, and the plug-ins that bring them to a run."""
