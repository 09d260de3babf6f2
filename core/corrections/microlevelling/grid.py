"""Micro-levelling from start to end: finding the stripes' directions, and removing each set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...figures.numbers import number
from ...filters.conditioning import fill_gaps
from ...grid import Array, Grid
from ...numerics.stripe_warning import MICROLEVELLED
from ...numerics.stripes import (
    CLEAR_CONTRAST,
    LEAST_SIDE,
    Stripes,
    balanced_curvature,
    find_corrugation,
    find_ripple,
    fullest_window,
    strongest_rays,
)
from ...numerics.tie_ridges import along_rows, find_ties, ridge_directions
from .corrugation import corrugation
from .ripple import ripple
from .tie_stripes import tie_stripes

MOST_CELLS = 25_000_000
BYTES_PER_CELL = 120
# Lengths are in cells.
_SEARCHED_SIDE = 1024
_USUAL_SPACING = 4.0
#: A spacing that is given must be at least one cell, and the grid must hold this many lines.
_LEAST_LINES = 6
#: Corrugation without a clear contrast is believed from this share of the curvature.
_LEAST_SHARE = 0.005
#: Ties are sought in this many directions: the traverses and dikes may stand out more.
_TIE_DIRECTIONS = 4
#: Stripes within this angle of the traverses are not ties.
_APART = math.radians(20)
#: Directions within this angle are taken for one.
_SAME = math.radians(4)


class StripeSet(NamedTuple):
    """Parallel stripes that were removed.

    `azimuth` is in degrees from true north, and `spacing` in metres; it is NaN for a lone tie.
    `ties` is the number of single stripes, and 0 for the corrugation of the traverses. `largest` is
    the size that 1% of the stripes' cells exceed, in the grid's unit.
    """

    azimuth: float
    spacing: float
    ties: int
    largest: float


@dataclass(frozen=True)
class Microlevelling:
    """What `microlevel` made: the `grid` without stripes, what was `removed`, and their `sets`."""

    grid: Grid
    removed: Grid
    sets: tuple[StripeSet, ...]

    def summary(self) -> list[str]:
        """What was found and removed, in sentences."""
        sentences = [
            f"Removed {f'{one.ties} tie stripe(s)' if one.ties else 'line stripes'} toward "
            f"{round(one.azimuth) % 180}°"
            + ("" if math.isnan(one.spacing) else f", {number(one.spacing)} m apart")
            + f", of up to {number(one.largest)} {self.grid.unit}."
            for one in self.sets
        ]
        return sentences or [
            "No stripes were found, and the grid is unchanged. If you see some, give the azimuth "
            "and the spacing of the lines."
        ]


def microlevel(
    grid: Grid, azimuth: float | None = None, spacing: float | None = None
) -> Microlevelling:
    """Remove the stripes that unlevelled survey lines and tie lines leave in a grid.

    Stripes are measured mostly on quiet ground, and only what is more than geology gives by chance
    is removed. A grid without stripes is returned as it is.

    Parameters
    ----------
    grid : Grid
        Best the field itself, before any filter.
    azimuth : float or None
        Of the survey lines, in degrees clockwise from true north. If None, it is detected.
    spacing : float or None
        Of the survey lines, in metres. If None, it is detected.

    Returns
    -------
    Microlevelling
        The grid without stripes and the stripes themselves, both in the grid's unit.
    """
    _check(grid, azimuth, spacing)
    with progress.stage(0.0, 0.15):
        lines, is_rippled = _traverses(grid, azimuth, spacing)
    with progress.stage(0.15, 0.35):
        whole, known = fill_gaps(grid), grid.valid
        ripples = (
            ripple(whole, known, *lines.on_ground(grid.layout)) if lines and is_rippled else 0.0
        )
        filled = whole.values - ripples - np.median(whole.values).astype(whole.dtype)
        del whole
    removed, sets = np.zeros(grid.shape, grid.dtype), []

    def record(stripes: Array, found: Stripes, ties: int) -> None:
        np.add(removed, stripes, out=removed, casting="same_kind")
        if (sizes := np.abs(stripes[known & (stripes != 0)])).size:
            largest = float(np.quantile(sizes, 0.99))
            sets.append(StripeSet(*found.on_ground(grid.layout), ties, largest))

    # Corrugation is removed twice: it hides the ties, and they blur its measurement.
    rough = _corrugation(filled, known, lines, is_rippled) if lines else 0.0
    progress.report(0.55)
    for angle in _tie_angles(np.where(known, filled - rough, np.nan), lines):
        view, slope, cosine = along_rows(angle)
        rest = (filled - rough - removed).transpose(view)
        ties = find_ties(rest, known.transpose(view), slope)
        # Among unlevelled traverses a tie is high and low by turns, and so is never clear.
        is_square = lines and lines.share and _between(angle, lines.angle + math.pi / 2) < _SAME
        if any(is_square or tie.is_clear for tie in ties):
            places = sorted(np.median(tie.ridge.rows - slope * tie.ridge.columns) for tie in ties)
            apart = float(np.median(np.diff(places))) * cosine if len(ties) > 1 else math.nan
            record(tie_stripes(rest, ties, slope).transpose(view), Stripes(angle, apart), len(ties))
            square = angle + math.pi / 2
    if sets and not lines:
        lines = _traverses_under_ties(np.where(known, filled - removed, np.nan), square)
    with progress.stage(0.75, 1.0):
        if lines:
            along = _corrugation(filled - removed, known, lines, is_rippled) if sets else rough
            with progress.held():
                along += _ripple_left(grid.with_values(filled - removed - along), known, lines)
            record(np.asarray(along + ripples), lines, 0)
    removed[~known] = np.nan
    result = grid.with_values(grid.values - removed, step=MICROLEVELLED)
    return Microlevelling(result, grid.with_values(removed, step="stripes"), tuple(sets))


def _check(grid: Grid, azimuth: float | None, spacing: float | None) -> None:
    rows, columns = grid.shape
    if min(rows, columns) < LEAST_SIDE or rows * columns > MOST_CELLS:
        raise InputError(
            f"The grid has {columns:,} x {rows:,} cells. Micro-levelling needs at least "
            f"{LEAST_SIDE} on each side, and takes at most {MOST_CELLS:,} in all."
        )
    if azimuth is not None and not math.isfinite(azimuth):
        raise InputError(f"The azimuth is {azimuth}. Give one in degrees, or none.")
    widest = grid.cell_size * max(rows, columns) / _LEAST_LINES
    if spacing is not None and not 0.99 * grid.cell_size <= spacing <= widest:
        raise InputError(
            f"The line spacing is {number(spacing)} m. For this grid, give one from "
            f"{number(grid.cell_size)} to {widest:.0f} m, or none."
        )


def _traverses(
    grid: Grid, azimuth: float | None, spacing: float | None
) -> tuple[Stripes | None, bool]:
    """The lines whose stripes to remove, and whether they leave a ripple.

    What the user gave is believed without a test.
    """
    window = fullest_window(grid.values, _SEARCHED_SIDE)
    curvature, weight = balanced_curvature(window)
    rays, rippled = strongest_rays(curvature * np.sqrt(weight)), find_ripple(window)
    if azimuth is None:
        found = rippled or find_corrugation(window, is_expected=spacing is not None)
        if found is None and spacing is not None and rays:
            found = Stripes(rays[0], _USUAL_SPACING)
        if found is None or (
            spacing is None and found.share < _LEAST_SHARE and found.contrast < CLEAR_CONTRAST
        ):
            return None, False
    else:
        way = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
        column, row = np.linalg.solve(grid.layout.matrix, way)
        angle = math.atan2(row, column) % math.pi
        # A rounded azimuth, or one from the map's north, is refined by the stripes themselves.
        angle = next((ray for ray in rays if _between(ray, angle) < _SAME), angle)
        rippled = rippled if rippled and _between(rippled.angle, angle) < _SAME else None
        found = rippled or find_corrugation(window, angle, is_expected=True)
        found = found or Stripes(angle, _USUAL_SPACING)
    if spacing is not None:
        found = found._replace(spacing=found.spacing * spacing / found.on_ground(grid.layout)[1])
    return found, rippled is not None


def _traverses_under_ties(values: Array, angle: float) -> Stripes | None:
    """Stripes at right angles to unlevelled ties need no test for dikes."""
    found = find_corrugation(fullest_window(values, _SEARCHED_SIDE), is_expected=True)
    is_found = found and found.share > _LEAST_SHARE and _between(found.angle, angle) < _SAME
    return found if is_found else None


def _tie_angles(values: Array, lines: Stripes | None) -> list[float]:
    found = ridge_directions(fullest_window(values, _SEARCHED_SIDE), _TIE_DIRECTIONS)
    angles = [angle for _, angle in found]
    if lines is None:
        return angles
    square = (lines.angle + math.pi / 2) % math.pi
    angles += [square] * all(_between(angle, square) > _SAME for angle in angles)
    return [angle for angle in angles if _between(angle, lines.angle) > _APART]


def _ripple_left(rest: Grid, known: Array, lines: Stripes) -> Array | float:
    """Lines that wander leave a ripple when their straight stripes are out."""
    found = find_ripple(fullest_window(np.where(known, rest.values, np.nan), _SEARCHED_SIDE))
    if found is None or _between(found.angle, lines.angle) > _SAME:
        return 0.0
    return ripple(rest, known, *found.on_ground(rest.layout))


def _corrugation(filled: Array, known: Array, lines: Stripes, is_patchy: bool) -> Array:
    view, slope, cosine = along_rows(lines.angle)
    found = corrugation(
        filled.transpose(view), known.transpose(view), slope, lines.spacing / cosine, is_patchy
    )
    return found.transpose(view)


def _between(one: float, other: float) -> float:
    return abs((one - other + math.pi / 2) % math.pi - math.pi / 2)
