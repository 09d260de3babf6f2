"""The ground and the sensor's path above it: from depths below the sensor to elevations."""

from .drape import Placed, under_drape
from .heights import Heights, PathHeights, depth_columns, joined_notes
from .plausibility import as_elevations

__all__ = [
    "Heights",
    "PathHeights",
    "Placed",
    "as_elevations",
    "depth_columns",
    "joined_notes",
    "under_drape",
]
