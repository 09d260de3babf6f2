"""Gridding by minimum curvature, from start to end."""

from __future__ import annotations

from typing import Any

from .. import progress
from ..errors import InputError
from ..grid import Grid
from ..numerics.stripe_warning import stripe_warning
from .frame import MAX_CELLS, framed, usable_readings
from .passes import Plan, surface_through

BYTES_PER_CELL = 700


def grid_readings(
    x: Any,
    y: Any,
    values: Any,
    cell_size: float | None = None,
    *,
    tension: float = 0.0,
    follow_strike: bool = True,
    keep_all_ties: bool = False,
    blanking: float | None = None,
    crs: str = "",
    metres_per_unit: float = 1.0,
    most_cells: int = MAX_CELLS,
) -> Grid:
    """Grid readings by minimum curvature. Dummies and zero drop-outs are left out.

    Parameters
    ----------
    x, y
        Projected coordinates, in units of `metres_per_unit` metres, in the system `crs`.
    values
        The readings, in nT.
    cell_size
        In metres. If None, it is a quarter of the line spacing, and cell centres lie on its
        multiples. Readings on a regular lattice keep the lattice's own step and nodes.
    tension
        From 0 to below 1, as in GMT's `surface`.
    follow_strike
        Whether the surface follows the geological strike between the lines.
    keep_all_ties
        If false, tie lines at another level than the lines that they cross are left out.
    blanking
        Cells farther than this many metres from a reading stay empty. If None, 1.5 line spacings.
    most_cells
        A larger grid is refused.

    Returns
    -------
    Grid
        North up, in nT.

    References
    ----------
    Smith and Wessel (1990), for minimum curvature with tension.
    """
    if not 0 <= tension < 1:
        raise InputError(f"The tension is {tension:g}. Give one from 0 to below 1.")
    readings = usable_readings(metres_per_unit, x, y, values)
    frame, (x, y, values) = framed(
        readings, cell_size, blanking, keep_all_ties, metres_per_unit, most_cells
    )
    cell, blanking = frame.cell, frame.blanking
    # Where every cell has readings there is nothing for a strike to guide.
    follow_strike = follow_strike and frame.spacing >= 1.5 * cell
    plan = Plan(frame.shape, frame.spacing / cell, blanking / cell, tension, follow_strike)
    surface = surface_through(*frame.indices(x, y), values, plan)
    step = (
        f"Minimum curvature: {cell:g} m cells, tension {tension:g}, blanked beyond {blanking:.4g} m"
        + (", following the strike" if follow_strike else "")
    )
    grid = Grid(
        surface, cell, history=(step,), georeference=frame.georeference(crs, metres_per_unit)
    )
    if warning := stripe_warning(grid, line_spacing=plan.spacing):
        progress.warn(warning)
    return grid
