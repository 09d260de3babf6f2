"""Sun shading: where the sun stands, and how steep a grid is drawn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid import Array, GridSource

#: The share of the light that a shadow takes, so that the colour still shows in it.
SHADOW_OPACITY = 0.55
#: A fifth of the map is drawn steeper than this slope.
_STEEP_SHARE, _SLOPE = 0.2, 0.45
_SAMPLE_ROWS = 64


class Sun(NamedTuple):
    """In degrees: clockwise from true north, and above the horizon."""

    azimuth: float = 45.0
    elevation: float = 50.0

    def heading(self) -> Array:
        """The level unit vector (east, north) towards the sun."""
        angle = math.radians(self.azimuth)
        return np.array([math.sin(angle), math.cos(angle)])


def metres_per_value(source: GridSource) -> float:
    """The height at which one unit of the grid is drawn."""
    step = 1 + source.shape[0] // _SAMPLE_ROWS
    here, below = (source.read(slice(first, None, step), slice(None)) for first in (0, 1))
    row_spacing, column_spacing = source.layout.spacing
    across = np.diff(here[: len(below)]) / column_spacing
    gradient = np.hypot(across, (below - here[: len(below)])[:, 1:] / row_spacing)
    gradient = gradient[np.nan_to_num(gradient) > 0]
    return _SLOPE / float(np.quantile(gradient, 1 - _STEEP_SHARE)) if gradient.size else 1.0
