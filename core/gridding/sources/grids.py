"""Continuing a grid from one uneven surface to another."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...filters.guards import Step, admit
from ...grid import Grid
from ...numerics import machine
from .continuation import check_above_ground, continued
from .readings import check_target, surface_name

MOST_CELLS = 4_000_000
BYTES_PER_CELL = 400

_FEWEST_CELLS = 64
#: In cells. A layer at this depth still carries the shortest waves that a grid can hold.
_LEAST_DEPTH = 1.8


def continue_to_surface(
    grid: Grid,
    surface: Any,
    *,
    level: float | None = None,
    ground: Any = None,
    clearance: float | None = None,
    memory: int | None = None,
) -> Grid:
    """Continue a grid from the surface on which it lies to a level or to a drape.

    Layers of dipoles are fitted to the cells, and are damped for the noise that cross-validation
    finds in them. That also steadies a continuation downward. The base level is kept.

    Parameters
    ----------
    grid
        A potential field.
    surface
        The elevation of the survey in metres: one number, or one for each cell. A height by which
        the grid has been continued already is added to it.
    level, clearance
        The new surface, in metres: one or the other.
    ground
        The elevation of the ground under each cell, in metres. A clearance needs it.
    memory
        The bytes that may be used. If None, half of the machine's.

    Returns
    -------
    Grid
        On the same cells. A cell is empty where either surface is unknown or under the ground.

    References
    ----------
    Dampney (1969).
    """
    height = admit(grid, Step.CONTINUATION).height
    check_target(level, clearance, ground is not None)
    if level is None and clearance is None:
        raise InputError("The new surface is missing. Give a level elevation or a new clearance.")
    start, below = (
        np.broadcast_to(np.asarray(each, dtype=float), grid.shape)
        for each in (surface, np.nan if ground is None else ground)
    )
    end = below + clearance if level is None else np.full(grid.shape, float(level))
    known = grid.valid & np.isfinite(start)
    wanted = known & np.isfinite(end)
    if np.count_nonzero(wanted) < _FEWEST_CELLS:
        raise InputError(
            f"Only {np.count_nonzero(wanted)} cells have a value and an elevation, and at least "
            f"{_FEWEST_CELLS} are needed. Check the band, and that the DEM covers the grid."
        )
    if level is not None:
        wanted[wanted] = check_above_ground(level - below[wanted], level)
    elif np.ndim(surface) == 0:
        wanted[wanted] = check_above_ground(surface - below[wanted], surface)
    east, north = grid.coordinates()
    result = continued(
        np.array([start[known] + height, north[known], east[known]]),
        grid.values[known].astype(float),
        max(grid.layout.spacing),
        np.array([end[wanted], north[wanted], east[wanted]]),
        (start + height - end)[wanted],
        is_in_air=bool(np.isfinite(below[wanted]).all()),
        memory=memory or machine.default_budget(),
        least_depth=_LEAST_DEPTH,
    )
    values = np.full(grid.shape, np.nan, grid.dtype)
    values[wanted] = result.field
    step = f"continued to a surface {surface_name(level, clearance)}"
    return grid.with_values(values, step=step, state=grid.state.on_surface(level, clearance))
