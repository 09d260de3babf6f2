"""Euler's equation, solved in many windows at once.

Each component g of the field's gradient obeys x0 gx + y0 gy + z0 gz - (N + 1) g = x gx + y gy for
a source at (x0, y0, z0) of index N. Taking out each window's means leaves no trace of a base level
or a plane regional.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import progress
from ..grid import Array
from ..scale_space import Level
from .points import Points, stacked, table

# Below this ratio of the gradients along and across strike, a window is taken as two-dimensional.
LINEAR = 0.25
LEAST_CELLS = 0.7  # A shallower source is lost between the cells.
_USUAL_INDEX = 1  # A dike: the commonest source, and midway between a contact and a pipe.
_POSSIBLE = -0.5, 3.8  # An estimate beyond these is the index of no source.
_SAMPLES = 9  # Along the side of a window.
_WINDOWS_PER_BATCH = 8000
_VALUES_PER_RUN = 12_000  # Few enough to stay in the processor's cache.
_INDEPENDENT_EQUATIONS = 25  # Neighbouring cells of a smooth field repeat each other.
_DERIVATIVES = ("x", "y", "z", "xx", "xy", "xz", "yy", "yz", "zz")


def least_depth(level: Level) -> float:
    """A shallower source is lost in the error of taking off the height, or between the cells."""
    return max(0.3 * level.height, LEAST_CELLS * level.cell_size)


def window_size(level: Level, metres: float | None = None) -> tuple[int, int]:
    """The half-width of a window, and the step between its samples, in cells of the level.

    The default is four heights wide, which suits the sources that stand out at that height.
    """
    metres = max(4 * level.height, (_SAMPLES - 1) * level.step) if metres is None else metres
    half = max(round((metres / level.step - 0.01) / 2), 1)
    half = min(half, (min(level.shape) - 1) // 2)
    skip = max(round(2 * half / (_SAMPLES - 1)), 1)
    return half - half % skip, skip


def solve_windows(
    level: Level, rows: Array, columns: Array, half: int, skip: int, index: float | None
) -> Points:
    """A solution in each window. An `index` of None solves for the index too, if it can.

    Windows take every `skip`-th cell out to `half` cells from the level's (rows, columns), and must
    lie within it. `depth_per_index` is how far the depth moves when the index rises by one.
    `misfit` is the relative error of the distance that the residuals imply, at the best index.
    """
    width = 2 * half // skip + 1
    views = {
        name: sliding_window_view(level.derivative(name), (2 * half + 1,) * 2)[..., ::skip, ::skip]
        for name in _DERIVATIVES
    }
    offsets = np.arange(-half, half + 1, skip)
    origin = np.array(level.position(0, 0))[:, None]
    x, y = np.reshape(level.position(offsets[:, None], offsets), (2, -1)) - origin
    radius = half * level.step

    def moments(batch: Array) -> Array:
        progress.check()
        corner = rows[batch] - half, columns[batch] - half
        windows = {name: view[corner].reshape(len(batch), width**2) for name, view in views.items()}
        return _moments(windows, x, y, radius)

    parts = []
    for batch in np.array_split(np.arange(len(rows)), 1 + len(rows) // _WINDOWS_PER_BATCH):
        runs = np.array_split(batch, 1 + len(batch) * width**2 // _VALUES_PER_RUN)
        products = np.concatenate([moments(run) for run in runs])
        centre = level.position(rows[batch], columns[batch])
        parts.append(_solutions(products, index, centre, radius, level.height))
    return stacked(parts)


def _moments(windows: dict[str, Array], x: Array, y: Array, radius: float) -> Array:
    """The (n, 5, 5) products of the four columns and the right side, with lengths in radii."""
    count, samples = windows["x"].shape
    system = np.empty((count, 5, 3, samples), dtype=np.float32)
    for component, name in enumerate("xyz"):
        for column, axis in enumerate("xyz"):
            system[:, column, component] = windows["".join(sorted(name + axis))]
        system[:, 3, component] = windows[name] * (-1 / radius)
    system[:, 4] = system[:, 0] * np.float32(x / radius)
    system[:, 4] += system[:, 1] * np.float32(y / radius)
    system -= np.einsum("nijk->nij", system)[..., None] / samples
    flat = system.reshape(count, 5, 3 * samples).astype(float)
    moments = flat @ flat.transpose(0, 2, 1)
    return moments / (moments[:, 2:3, 2:3] + np.finfo(float).tiny)


def _solutions(
    moments: Array,
    index: float | None,
    centre: tuple[Array, Array],
    radius: float,
    height: float,
) -> Points:
    xx, xy, yy = moments[:, 0, 0], moments[:, 0, 1], moments[:, 1, 1]
    unevenness = np.hypot(xx - yy, 2 * xy)
    roundness = np.sqrt(np.maximum(xx + yy - unevenness, 0) / (xx + yy + unevenness + 1e-30))
    across = np.arctan2(2 * xy, xx - yy) / 2
    along = np.column_stack([-np.sin(across), np.cos(across)])

    # Nothing fixes a position along a dike or a contact, so there it is held at the window's.
    normal = moments[:, :3, :3] + 1e-9 * np.eye(3)
    normal[:, :2, :2] += (
        (roundness < LINEAR)[:, None, None] * 100 * along[:, :, None] * along[:, None]
    )
    inverse = np.linalg.inv(normal)
    couplings = moments[:, :3, 3:]
    responses = inverse @ couplings
    remainder = moments[:, 3:, 3:] - couplings.transpose(0, 2, 1) @ responses
    gg, gr, rr = np.maximum(remainder[:, 0, 0], 1e-12), remainder[:, 0, 1], remainder[:, 1, 1]

    estimate = gr / gg
    resolved = (_POSSIBLE[0] < estimate - 1) & (estimate - 1 < _POSSIBLE[1]) & (index is None)
    degree = np.where(resolved, estimate, 1.0 + (_USUAL_INDEX if index is None else index))
    east, north, distance = (responses[:, :, 1] - degree[:, None] * responses[:, :, 0]).T * radius
    variance = np.maximum(rr - 2 * degree * gr + degree**2 * gg, 0) / _INDEPENDENT_EQUATIONS
    least_variance = np.maximum(rr - gr * estimate, 0) / _INDEPENDENT_EQUATIONS
    leverage = inverse[:, 2, 2] + resolved * responses[:, 2, 0] ** 2 / gg
    return table(
        east=centre[0] + east,
        north=centre[1] + north,
        depth=distance - height,
        depth_err=radius * np.sqrt(variance * np.abs(leverage)),
        si=degree - 1,
        si_raw=estimate - 1,
        misfit=radius * np.sqrt(least_variance * np.abs(inverse[:, 2, 2])) / np.abs(distance),
        depth_per_index=-responses[:, 2, 0] * radius,
        strike=-np.degrees(across) % 180,
        roundness=roundness,
        offset=np.hypot(east, north),
        height=height,
    )


def depth_at(solutions: Any, index: Any) -> Array:
    """The depths that one solution, or a table of them, would have with another index."""
    depth = solutions.depth + (index - solutions.si) * solutions.depth_per_index
    # The depth to a contact is a small difference, which can even come out above the sensor.
    return np.maximum(depth, solutions.depth / 4)
