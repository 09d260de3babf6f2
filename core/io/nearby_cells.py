"""A raster's cells beside a profile, in the profile's own frame."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..grid import Array
from ..profiles.survey import NearbyCells
from ..profiles.track import Leg, Track
from .crs import ground_matrix
from .lines import cells_at
from .raster import Raster

_MOST_CELLS = 256  # on a side of one read; a larger window is read with a step


def nearby_cells(
    raster: Raster,
    track: Track,
    leg: Leg,
    crs: str,
    sensor: Callable[[Array, Array], Array] | None = None,
) -> NearbyCells:
    """What gives the cells around a `leg` of a `track` in `crs`, reading only those near it.

    `sensor` gives the sensor's elevation at x and y in the raster's CRS.
    """

    def cells(across: float, wanted: Array) -> tuple[Array, ...]:
        across_line = float(np.clip(across, leg.across.min(), leg.across.max()))
        origin = complex(track.map_point(leg.distance_at(across_line)))
        step = leg.heading_at(across) * np.abs(wanted).max()
        on_ground = [[step.real, -step.imag], [step.imag, step.real]]
        x, y = np.linalg.solve(ground_matrix(origin.real, origin.imag, crs), on_ground)
        centre, *ends = cells_at(raster, origin + np.append(0, x + 1j * y), crs)
        to_cells = (np.array(ends) - centre) / abs(step)  # rows: a metre along, and one aside
        centre = centre + (across - across_line) * to_cells[0]
        indices = centre + np.column_stack([wanted.real, wanted.imag]) @ to_cells
        stride = 1 + int(np.ptp(indices, axis=0).max() / _MOST_CELLS)
        indices = np.unique(np.round(indices / stride).astype(int), axis=0) * stride
        indices = indices[np.all((indices >= 0) & (indices < raster.shape), axis=1)]
        if not len(indices):
            return np.zeros(0, complex), np.zeros(0)
        first, last = indices.min(axis=0), indices.max(axis=0)
        window = raster.read(*(slice(a, b + 1, stride) for a, b in zip(first, last)))
        values = window[tuple(((indices - first) // stride).T)].astype(float)
        places = np.linalg.solve(to_cells.T, (indices - centre).T).T @ [1, 1j]
        known = np.isfinite(values)
        if sensor is None:
            return places[known], values[known]
        x0, a, b, y0, c, d = raster.georeference.geotransform
        row, column = indices[known].T + 0.5
        elevations = sensor(x0 + a * column + b * row, y0 + c * column + d * row)
        return places[known], values[known], elevations

    return cells
