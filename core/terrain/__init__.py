"""The ground and the sensor's path above it: from depths below the sensor to elevations."""

from .heights import Heights, depth_columns, joined_notes
from .plausibility import as_elevations

__all__ = ["Heights", "as_elevations", "depth_columns", "joined_notes"]
