"""What could make an accuracy mislead: confounds, duplicates, imbalance and lost subjects."""
