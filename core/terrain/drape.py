"""Where a source lies, when it was found on a draped grid by a method that takes grids as level.

Across the strike, a source's field has a pole where u + i (depth + s(u)) = 0, with s the sensor's
elevation. A method that takes s as constant finds that pole at u₀ - i d. Expanding s about u₀ puts
the source at u₀ + d s′, and at the elevation s - d - d² s″ / 2: uphill of where it was found, and
lower under a valley. Along the strike the method only averages, over about one depth.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array, Grid, Pair
from .heights import Heights, PathHeights, depth_columns, log_depths_below_ground

#: The sensor's surface is sampled in these directions, one depth from each point.
_RING = np.exp(2j * np.pi * np.arange(8) / 8)
#: The error that is left, as a share of the surface's standard deviation on that ring. It was
#: measured on exact fields under hills, as the scatter beyond that under a plain.
_RESIDUAL_ERROR = 0.4
#: The mean surface of a grid is taken from about this many cells along each side.
_SAMPLE_SIDE = 64


class Placed(NamedTuple):
    """Ground positions, and depths straight below the sensor there with their errors, in metres."""

    east: Array
    north: Array
    depth: Array
    depth_err: Array


def under_drape(heights: Heights, found: Placed, strike: Array | None = None) -> Placed:
    """Correct sources for the slope and the curvature of the sensor's surface.

    `strike` is in degrees, and NaN for a compact source. Without it only the slope is corrected
    for, which suits sources that are broader than they are deep.
    """
    if not (heights.is_uneven and len(found.depth)):
        return found
    place, depth = found.east + 1j * found.north, np.nan_to_num(found.depth)
    is_linear = np.zeros(len(depth), bool) if strike is None else np.isfinite(strike)
    normal = np.exp(-1j * np.radians(np.where(is_linear, 0 if strike is None else strike, 0)))

    def sensor(places: Array) -> Array:
        return heights.sensor_for_fit(places.real, places.imag)

    ring = sensor(place[:, None] + (depth * normal)[:, None] * np.append(_RING, 0))
    centre, rise = ring[:, -1], ring[:, :-1] - ring[:, -1:]
    across, along = rise[:, [0, 4]].mean(axis=1), rise[:, [2, 6]].mean(axis=1)
    uphill = np.where(is_linear, (rise[:, 0] - rise[:, 4]) / 2, 2 * (rise * _RING).mean(axis=1))
    bend = 0 if strike is None else np.where(is_linear, across - along, rise.mean(axis=1))
    moved = place + normal * uphill
    corrected = Placed(
        moved.real,
        moved.imag,
        found.depth + bend + sensor(moved) - centre,
        np.hypot(found.depth_err, _RESIDUAL_ERROR * rise.std(axis=1)),
    )
    # Beside a cliff the expansion fails, and could lift a source above the sensor.
    holds = np.isfinite(heights.sensor(found.east, found.north)) & (corrected.depth > depth / 2)
    east, north, depth = (np.where(holds, new, old) for new, old in zip(corrected[:3], found))
    return Placed(east, north, depth, corrected.depth_err)


def layers_under_drape(heights: Heights, grid: Grid, layers: Sequence[Pair]) -> dict[str, Array]:
    """`depth`, `depth_err` and the `depth_columns` of layers under a whole grid, as its means.

    `layers` are the depths and errors from a spectrum. Each is taken to follow the sensor.
    """
    every = tuple(slice(None, None, 1 + size // _SAMPLE_SIDE) for size in grid.shape)
    rows, columns = np.nonzero(np.isfinite(grid.values[every]))
    east, north = grid.position(rows * every[0].step, columns * every[1].step)
    depth, error = np.reshape(layers, (-1, 2)).T.copy()
    for number, (seen, own_error) in enumerate(layers if heights.is_uneven else ()):
        spread = Placed(east, north, np.full(len(east), seen), np.zeros(len(east)))
        # The correction is that of a source across the slope, and half of them run along it.
        shift = (under_drape(heights, spread).depth.mean() - seen) / 2
        depth[number], error[number] = seen + shift, np.hypot(own_error, shift)
    sensor, clearance = _mean(heights.sensor(east, north)), _mean(heights.above_ground(east, north))
    mean = PathHeights(sensor, sensor - clearance, clearance, np.array(False))
    found = depth_columns(depth, error, mean)
    log_depths_below_ground(found["depth_gnd"], error)
    return {"depth": depth, "depth_err": error, **found}


def _mean(values: Array) -> Array:
    known = values[np.isfinite(values)]
    return np.array(known.mean() if known.size else np.nan)
