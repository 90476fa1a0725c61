"""Classification under cross-validation, and projections."""
