"""Sun shading: where the sun stands, and how steep a grid is drawn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid import Array, Grid, GridSource

#: The share of the light that a shadow takes, so that the colour still shows in it.
SHADOW_OPACITY = 0.7
#: The light is always computed for this elevation, the only one at which it does not matter that
#: QGIS takes the angle from the zenith. A lower sun is drawn as steeper relief.
DRAWN_ELEVATION = 45.0
LEVEL_LIGHT = math.sin(math.radians(DRAWN_ELEVATION))
#: A fifth of the map is drawn steeper than this slope.
_STEEP_SHARE, _SLOPE = 0.2, 0.35
_SAMPLE_ROWS = 64


class Sun(NamedTuple):
    """In degrees: clockwise from true north, and above the horizon."""

    azimuth: float = 45.0
    elevation: float = 45.0

    def heading(self) -> Array:
        """The level unit vector (east, north) towards the sun."""
        angle = math.radians(self.azimuth)
        return np.array([math.sin(angle), math.cos(angle)])


def metres_per_value(source: GridSource, sun: Sun) -> float:
    """The height at which one unit of the grid is drawn."""
    step = 1 + source.shape[0] // _SAMPLE_ROWS
    here, below = (source.read(slice(first, None, step), slice(None)) for first in (0, 1))
    row_spacing, column_spacing = source.layout.spacing
    across = np.diff(here[: len(below)]) / column_spacing
    gradient = np.hypot(across, (below - here[: len(below)])[:, 1:] / row_spacing)
    gradient = gradient[np.nan_to_num(gradient) > 0]
    slope = _SLOPE / math.tan(math.radians(sun.elevation))
    return slope / float(np.quantile(gradient, 1 - _STEEP_SHARE)) if gradient.size else 1.0


def light(grid: Grid, sun: Sun) -> Array:
    """The share of its colour that each cell keeps: 1 on level ground, and less in shadow."""
    heights = np.pad(grid.values, 1, constant_values=np.nan) * metres_per_value(grid, sun)
    middle, steps = heights[1:-1, 1:-1], []
    for before, after in (
        (heights[1:-1, :-2], heights[1:-1, 2:]),
        (heights[:-2, 1:-1], heights[2:, 1:-1]),
    ):
        # Beside a gap, the difference is taken on the other side alone.
        one_sided = np.nan_to_num(np.where(np.isnan(after), middle - before, after - middle))
        steps.append(np.where(np.isnan(after - before), one_sided, (after - before) / 2))
    to_ground = np.linalg.inv(grid.layout.matrix).T.astype(grid.dtype)
    east, north = (first * steps[0] + second * steps[1] for first, second in to_ground)
    sun_east, sun_north = sun.heading().tolist()
    facing = LEVEL_LIGHT * (1 - east * sun_east - north * sun_north)
    lit = np.maximum(facing, 0) / np.sqrt(1 + east**2 + north**2)
    return 1 - SHADOW_OPACITY * np.maximum(LEVEL_LIGHT - lit, 0)
