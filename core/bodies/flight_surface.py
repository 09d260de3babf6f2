"""The uneven surface on which a grid was measured, as the fitted bodies see it."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..forward import deformed_prism as prism
from ..forward.spectral import Patch
from ..grid import Array, Grid
from ..numerics.scipy_modules import ndimage
from .hypotheses import Body

# In depths. A body that has grown into a valley must not be left with no depth at all.
_GREATEST_LOWERING = 0.5


class FlightSurface:
    """`elevations` are the sensor's in metres: one for each cell, one for all, or None."""

    def __init__(self, grid: Grid, elevations: Array | float | None) -> None:
        self._grid, self.is_known = grid, elevations is not None
        values = np.asarray(0.0 if elevations is None else elevations, dtype=float)
        missing = ~np.isfinite(values)
        if values.shape not in ((), grid.shape) or missing.all():
            raise InputError(
                "The sensor's elevations do not match the grid. Give one for each cell, or one "
                "for all."
            )
        if missing.any():
            nearest = ndimage.distance_transform_edt(
                missing, return_distances=False, return_indices=True
            )
            values = values[tuple(nearest)]
        self.is_level = not np.ptp(values)
        self._elevations = np.broadcast_to(values, grid.shape)

    def at(self, east: Array | float, north: Array | float) -> Array:
        cells = np.reshape(self._grid.index(east, north), (2, -1))
        if self.is_level:
            return np.full(cells.shape[1], self._elevations[0, 0])
        return ndimage.map_coordinates(self._elevations, cells, order=1, mode="nearest")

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
