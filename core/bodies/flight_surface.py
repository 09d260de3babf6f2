"""The uneven surface on which a grid was measured, as the fitted bodies see it."""

from __future__ import annotations

import math

import numpy as np

from ..forward import deformed_prism as prism
from ..forward.spectral import Patch
from ..grid import Array, Grid
from ..terrain.heights import Heights, bilinear
from .hypotheses import Body

# In depths. A body that has grown into a valley must not be left with no depth at all.
_GREATEST_LOWERING = 0.5


class FlightSurface:
    """The elevations of the sensor. Where none is known, they are the nearest known, or zero."""

    def __init__(self, grid: Grid, heights: Heights) -> None:
        self._grid, self.is_level = grid, not heights.is_uneven
        known = heights.sensor_for_fit(*grid.coordinates()) if heights.is_uneven else 0.0
        self._elevations = np.broadcast_to(known, grid.shape)

    def at(self, east: Array | float, north: Array | float) -> Array:
        return bilinear(self._elevations, *np.reshape(self._grid.index(east, north), (2, -1)))

    def on(self, patch: Patch) -> Array:
        """On the cells of a patch. Beyond the grid the surface goes on level."""
        cells = (
            np.clip(first + np.arange(count), 0, size - 1)
            for first, count, size in zip(patch.corner, patch.shape, self._grid.shape)
        )
        return self._elevations[np.ix_(*cells)]

    def referred(self, body: Body) -> Body:
        """The same body, with its depth counted from where the sensor comes nearest to its top."""
        top = prism.dimensions(body.shape)[0]
        places = np.vstack([prism.outline(body.shape), prism.axis(body.shape)])
        datum = max(float(self.at(*places.T).min()), body.datum - _GREATEST_LOWERING * top)
        shape = body.shape.copy()
        shape[prism.LOG_TOP] += math.log1p((datum - body.datum) / top)
        return body._replace(shape=shape, datum=datum)
