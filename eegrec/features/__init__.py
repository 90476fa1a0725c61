"""Labelled, lazy feature functions: one module a feature family."""
