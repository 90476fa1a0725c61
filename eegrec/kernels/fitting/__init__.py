"""The inner loops of the models: the SVM solver and outlier rejection."""
