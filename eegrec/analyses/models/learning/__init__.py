"""Models as steps that are fitted to a training set: preparation, classifiers and ridge."""
