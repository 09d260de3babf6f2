"""Survey: from field files to a grid, and from a model to its anomaly."""
