"""What families share: segments, states and thresholds; mapping lazily, or into a store."""
