"""Small, fixed samples of a grid, from which its statistics are taken at any size."""

from __future__ import annotations

import math

import numpy as np

from .errors import InputError
from .grid import Array, Source

SMALLEST_SIDE = 8
_LATTICE_CELLS = 2**15
_WHOLE_CELLS = 2**20
_WINDOW_SIDE = 256
_WINDOWS = 9


def lattice(source: Source) -> tuple[Array, int]:
    """Every n-th row and column in double precision, and n. Refuses a grid with too few data."""
    step = math.ceil(math.sqrt(math.prod(source.shape) / _LATTICE_CELLS))
    while True:
        values = source.read(slice(0, None, step), slice(0, None, step)).astype(float)
        values[~np.isfinite(values)] = np.nan
        count = np.count_nonzero(np.isfinite(values))
        # A small survey in a large frame can slip through the lattice.
        if count >= 1000 or step == 1 or values.size > 400 * _LATTICE_CELLS:
            break
        step = max(1, step // 3)
    if count < SMALLEST_SIDE**2 // 2:
        raise InputError(
            f"The grid is empty or nearly so ({count} cells with data were found). Check the band "
            "and the no-data value, or crop the raster to the survey."
        )
    return values, step


def windows(source: Source, values: Array, step: int) -> list[tuple[int, int, Array]]:
    """The first row, first column and values of windows spread over the data of a `lattice`.

    A grid of up to a million cells is its own only window.
    """
    height, width = source.shape
    if height * width <= _WHOLE_CELLS:
        return [(0, 0, source.read(slice(None), slice(None)))]
    found = []
    valid = np.isfinite(values)
    rows = np.nonzero(valid)[0]
    for turn in range(_WINDOWS):
        # Even shares of the data down the grid, and golden-ratio steps across it.
        row = rows[int((turn + 0.5) / _WINDOWS * len(rows))]
        columns = np.flatnonzero(valid[row])
        column = columns[int((0.5 + 0.618 * turn) % 1 * len(columns))]
        top, left = (
            max(0, min(int(centre) * step - _WINDOW_SIDE // 2, size - _WINDOW_SIDE))
            for centre, size in ((row, height), (column, width))
        )
        window = source.read(slice(top, top + _WINDOW_SIDE), slice(left, left + _WINDOW_SIDE))
        found.append((top, left, window))
    return found
