"""What all gridding begins with: the usable readings, and the cells of the grid over them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array, Georeference
from ..numerics.dummies import without_dummies
from ..numerics.scipy_modules import ndimage
from .spacing import lattice_step, line_spacing
from .ties import unlevelled_ties

MAX_CELLS = 16_000_000

_CELLS_PER_SPACING = 4
_BLANKING_SPACINGS = 1.5
#: If more of the readings than this stand alone, that is how the survey was made.
_MOST_LONE_SHARE = 0.01


class Frame(NamedTuple):
    """North-up cells. Lengths are in metres, but `west` and `north`, the first centre, in cells."""

    cell: float
    west: float
    north: float
    shape: tuple[int, int]
    spacing: float
    blanking: float

    def indices(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The fractional row and column."""
        return self.north - y / self.cell, x / self.cell - self.west

    def position(self, row: Array, column: Array) -> tuple[Array, Array]:
        return (self.west + column) * self.cell, (self.north - row) * self.cell

    def georeference(self, crs: str, metres_per_unit: float) -> Georeference:
        size = self.cell / metres_per_unit
        corner = ((self.west - 0.5) * size, size, 0.0, (self.north + 0.5) * size, 0.0, -size)
        return Georeference(corner, crs)


def framed(
    readings: Array,
    cell_size: float | None,
    blanking: float | None,
    keep_all_ties: bool,
    metres_per_unit: float,
    most_cells: int,
) -> tuple[Frame, Array]:
    """The frame for rows of x, y (in metres), values and any more, and the readings to grid."""
    for name, length in (("cell size", cell_size), ("blanking distance", blanking)):
        if length is not None and not 0 < length < math.inf:
            raise InputError(f"The {name} is {length:g} m. Give one above zero, or none.")
    x, y = readings[:2]
    spacing = line_spacing(x, y)
    lattice = 0.0 if cell_size else lattice_step(x, y, spacing.usual)
    cell = cell_size or lattice or _round_size(spacing.usual / _CELLS_PER_SPACING)
    blanking = blanking or max(_BLANKING_SPACINGS * spacing.widest, cell)

    _check_size(x, y, cell, min(most_cells, MAX_CELLS))
    if not keep_all_ties:
        readings = _without_unlevelled_ties(readings, spacing.usual)
        x, y = readings[:2]
    _warn_of_lone_readings(x, y, max(blanking, cell, spacing.widest), metres_per_unit)
    west, north = float(x.min() / cell), float(y.max() / cell)
    if not lattice:
        west, north = round(west), round(north)
    shape = max(round(north - y.min() / cell), 1) + 1, max(round(x.max() / cell - west), 1) + 1
    progress.info(
        f"{len(x):,} readings with a spacing of {spacing.usual:.4g} m make "
        f"{shape[1]:,} x {shape[0]:,} cells of {cell:g} m, blanked beyond {blanking:.4g} m."
    )
    return Frame(cell, west, north, shape, spacing.usual, blanking), readings


def usable_readings(metres_per_unit: float, x: Any, y: Any, values: Any, *more: Array) -> Array:
    """Rows of x and y in metres, the values and any `more`, where all the first three are known."""
    x, y, values = (as_floats(each) for each in (x, y, values))
    if not x.size == y.size == values.size:
        raise InputError(f"There are {x.size} x, {y.size} y and {values.size} values. Match them.")
    placed = (np.abs(x) < 1e12) & (np.abs(y) < 1e12)
    if not placed.all():
        progress.warn(
            f"Left out {np.count_nonzero(~placed):,} of the readings for lack of a position."
        )
    readings = np.array([x * metres_per_unit, y * metres_per_unit, values, *more])
    readings[2, placed] = without_dummies(values[placed])
    kept = placed & ~np.isnan(readings[2])
    if np.count_nonzero(kept) < 3:
        raise InputError(
            f"Only {np.count_nonzero(kept)} readings have a position and a value, and gridding "
            "needs at least three. Check the choice of field."
        )
    return readings.compress(kept, axis=1)


def as_floats(values: Any) -> Array:
    """A flat array, with NaN for what is masked."""
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()


def _warn_of_lone_readings(x: Array, y: Array, blanking: float, metres_per_unit: float) -> None:
    """A mistyped position makes an island in the grid."""
    column, row = (((axis - axis.min()) / blanking).astype(np.int64) for axis in (x, y))
    bins = row * (column.max() + 1) + column
    counts = np.bincount(bins, minlength=(row.max() + 1) * (column.max() + 1))
    around = ndimage.convolve(
        counts.reshape(row.max() + 1, -1), np.ones((3, 3), int), mode="constant"
    )
    lone = np.flatnonzero(around.ravel()[bins] == 1)
    if 0 < len(lone) <= _MOST_LONE_SHARE * len(x):
        progress.warn(
            f"{len(lone):,} reading(s) lie far from all others, the first at "
            f"({x[lone[0]] / metres_per_unit:.0f}, {y[lone[0]] / metres_per_unit:.0f}) in the "
            "grid's CRS. If a position is wrong, correct or delete that reading."
        )


def _without_unlevelled_ties(readings: Array, spacing: float) -> Array:
    x, y, values = readings[:3]
    off_level, errors = unlevelled_ties(x, y, values, spacing)
    if errors:
        progress.warn(
            f"Left out {np.count_nonzero(off_level):,} readings on {len(errors)} tie line(s) that "
            f"differ by about {np.median(np.abs(errors)):.3g} nT from the lines they cross, and "
            "would show as false dikes. To use them, run Level lines (level_lines) "
            "first, or choose to keep all ties."
        )
    return readings.compress(~off_level, axis=1)


def _round_size(size: float) -> float:
    """The largest round number that is at most a little over `size`."""
    exponent, share = divmod(math.log10(1.1 * size), 1)
    digits = max(n for n in (1, 1.25, 1.5, 2, 2.5, 4, 5, 7.5) if n <= 10**share)
    return float(f"{digits}e{exponent:.0f}")


def _check_size(x: Array, y: Array, cell: float, most_cells: int) -> None:
    width, height = float(np.ptp(x)), float(np.ptp(y))
    if (width / cell + 5) * (height / cell + 5) > most_cells:
        raise InputError(
            f"The readings span {width:,.0f} x {height:,.0f} m, which in cells of {cell:g} m is "
            f"too big for the limit of {most_cells:,} cells. Use larger cells or a part of the "
            "survey; if the span is a surprise, look for a stray position."
        )
    if cell > max(width, height):
        raise InputError(
            f"The readings span only {width:.3g} x {height:.3g} m, less than one cell of "
            f"{cell:g} m. Use smaller cells, and check that the layer has the right CRS."
        )
