"""The warning of unlevelled data. It looks at a few windows, and so is quick at any size."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..grid import Array, GridSource
from . import sampling
from .sampling import Window
from .stripes import LEAST_SIDE, Stripes, find_corrugation, find_ripple, fullest_corner
from .tie_ridges import along_rows, find_ties, ridge_directions

# Lengths are in cells.
#: Corrugation is sought in one square of this side, and ties in so many pieces of at most that one.
_CORRUGATION_SIDE = 160
_PIECES, _PIECE_SIDE = 4, 256
#: Only the clearest directions of all pieces are tested, and the sharpest ridges in each.
_DIRECTIONS, _RIDGES = 2, 2
#: Stripes are worth a warning if they are this share of the balanced curvature's variance.
_VISIBLE_SHARE = 0.12
#: Lines are seldom more than five cells apart. Wider stripes are too like dikes for a warning.
_WIDEST_WARNED = 6.0
#: Stripes of fewer nT than this are the rounding of a computed grid, and get no warning.
_SMALLEST_ERROR = 0.03
#: A tie's stripe with this area, in nT times cells, is about 1 nT high. Levelling leaves less.
_SMALLEST_TIE = 1.5
#: Where the lines themselves show, their spacing is good to this share.
_SAME_SPACING = 0.05
#: The step in the history of a grid that `microlevel` made.
MICROLEVELLED = "micro-levelled"
_CURE = (
    "They will show as false edges, bodies and depths. Run Level lines (level_lines) on the "
    "readings, or Micro-level (microlevel) on the grid as it was surveyed."
)


def stripe_warning(
    grid: GridSource, windows: Sequence[Window] | None = None, line_spacing: float | None = None
) -> str | None:
    """A warning that says where the stripes are and names the cure, if a grid clearly has some.

    `windows` are those of `sampling.windows`, if they are at hand. Stripes of any strength are
    reported if they follow lines whose `line_spacing` in cells is known.
    """
    if min(grid.shape) < LEAST_SIDE:
        return None
    windows = windows or sampling.windows(grid, *sampling.lattice(grid, fewest=1))
    found = _of_lines(grid, windows, line_spacing) or _of_ties(grid, windows)
    return found and f"{found} {_CURE}"


def _of_lines(
    grid: GridSource, windows: Sequence[Window], line_spacing: float | None
) -> str | None:
    fullest = sampling.fullest(windows)
    top, left = fullest_corner(fullest.values, _CORRUGATION_SIDE)
    row, column, values, _ = _part(fullest, top, left, _CORRUGATION_SIDE, _CORRUGATION_SIDE)
    found = find_corrugation(values, least=_SMALLEST_ERROR)
    if found is None and line_spacing:
        found = find_corrugation(values, least=_SMALLEST_ERROR, is_expected=True)
        found = found if found and abs(found.spacing / line_spacing - 1) < _SAME_SPACING else None
    if found is None or found.share < _VISIBLE_SHARE or found.spacing > _WIDEST_WARNED:
        # Micro-levelling leaves a faint ripple, which a second run would not cure.
        found = None if MICROLEVELLED in grid.history else find_ripple(values)
    if found is None:
        return None
    azimuth, spacing = found.on_ground(grid.layout)
    middle = np.argwhere(np.isfinite(values)).mean(axis=0) + np.array([row, column])
    return (
        f"The grid has stripes toward {round(azimuth) % 180}°, like those of unlevelled survey "
        f"lines about {float(f'{spacing:.2g}'):g} m apart, for example around "
        f"{_place(grid, middle)}."
    )


def _of_ties(grid: GridSource, windows: Sequence[Window]) -> str | None:
    trials = [
        (significance, angle, piece)
        for piece in _pieces(windows)
        for significance, angle in ridge_directions(piece.values, _DIRECTIONS)
    ]
    for _, angle, piece in sorted(trials, key=lambda trial: -trial[0])[:_DIRECTIONS]:
        view, slope, _ = along_rows(angle)
        values = piece.values.transpose(view)
        for ridge, _, is_clear, area in find_ties(values, np.isfinite(values), slope, _RIDGES):
            if is_clear and area > _SMALLEST_TIE:
                cells = np.transpose(ridge[:2])[:, view] + np.array([piece.row, piece.column])
                one, other = cells[len(cells) // 4], cells[3 * len(cells) // 4]
                azimuth, _ = Stripes(angle, 1.0).on_ground(grid.layout)
                return (
                    f"The grid has narrow, straight stripes toward {round(azimuth) % 180}°, like "
                    f"those of unlevelled tie lines. One passes through {_place(grid, one)} "
                    f"and {_place(grid, other)}."
                )
    return None


def _pieces(windows: Sequence[Window]) -> list[Window]:
    """Parts of the windows that hold much data, spread over the grid."""
    pieces = []
    for window in windows:
        height, width = (math.ceil(n / math.ceil(n / _PIECE_SIDE)) for n in window.values.shape)
        corners = itertools.product(*map(range, (0, 0), window.values.shape, (height, width)))
        pieces += [_part(window, top, left, height, width) for top, left in corners]
    counts = [np.isfinite(piece.values[::4, ::4]).sum() for piece in pieces]
    pieces = [piece for piece, count in zip(pieces, counts) if 4 * count >= max(counts)]
    count = min(len(pieces), _PIECES)
    return [pieces[(2 * n + 1) * len(pieces) // (2 * count)] for n in range(count)]


def _part(window: Window, top: int, left: int, height: int, width: int) -> Window:
    values = window.values[top : top + height, left : left + width]
    values = np.where(np.isfinite(values), values, np.nan)
    return Window(window.row + top, window.column + left, values, window.weight)


def _place(grid: GridSource, cell: Array) -> str:
    """The map coordinates of a (row, column), to about a tenth of a cell."""
    row, column = cell
    if grid.georeference is None:
        return f"row {row:.0f}, column {column:.0f}"
    x0, a, b, y0, c, d = grid.georeference.geotransform
    digits = max(0, 1 - math.floor(math.log10(math.hypot(a, c))))
    x, y = np.array([[x0, a, b], [y0, c, d]]) @ [1, column + 0.5, row + 0.5]
    return f"({x:.{digits}f}, {y:.{digits}f})"
