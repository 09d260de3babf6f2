"""An empty grid on the map, on which to compute a forward model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..forward import Body
from ..forward.bodies import check_size
from ..grid import Georeference, Grid
from . import crs as crs_tools

_FEWEST_CELLS, _MOST_CELLS = 200, 1000  # Along the longer side, when the cell size is chosen.


def model_grid(
    bodies: Sequence[Body],
    crs: str,
    extent: Sequence[float] | None = None,
    cell: float | None = None,
) -> Grid:
    """A grid of zeros over `extent` (west, south, east, north), with cells of `cell` ground metres.

    The bodies' rings and the extent are in `crs`. By default the grid takes in the bodies'
    anomalies, with cells that resolve the shallowest.
    """
    corners = np.vstack([body.rings[0] for body in bodies])
    low, high = np.reshape(extent, (2, 2)) if extent else (corners.min(axis=0), corners.max(axis=0))
    if not np.all(high > low):
        raise InputError("The extent has no area. Give a larger one, or leave it empty.")
    x, y = (low + high) / 2
    metres = np.linalg.norm(crs_tools.ground_matrix(x, y, crs), axis=0).round(9)
    if not extent:
        reach = max(3 * body.top + min(body.bottom - body.top, 5 * body.top) for body in bodies)
        margin = max(reach, 0.3 * max((high - low) * metres)) / metres
        low, high = low - margin, high + margin
    if cell is None:
        side = max((high - low) * metres)
        wanted = np.clip(
            min(body.top for body in bodies) / 2, side / _MOST_CELLS, side / _FEWEST_CELLS
        )
        decade = 10.0 ** math.floor(math.log10(wanted))
        cell = max(step * decade for step in (1, 2, 2.5, 5) if step * decade <= wanted * 1.001)
    if not cell > 0:
        raise InputError("The cell size must be above zero. Give it in metres, or leave it empty.")
    steps = cell / metres
    if not extent:
        low, high = np.floor(low / steps) * steps, np.ceil(high / steps) * steps
    columns, rows = (max(math.ceil(count - 1e-6), 1) for count in (high - low) / steps)
    check_size(rows * columns, sum(len(ring) - 1 for body in bodies for ring in body.rings))
    place = Georeference(tuple(map(float, (low[0], steps[0], 0, high[1], 0, -steps[1]))), crs)
    return Grid(
        np.zeros((rows, columns)),
        crs_tools.ground_layout(place, (rows, columns)),
        georeference=place,
    )
