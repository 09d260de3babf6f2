"""Small, fixed samples of a grid, from which its statistics are taken at any size."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..grid import Array, GridSource
from .scipy_modules import ndimage

SMALLEST_SIDE = 8
_LATTICE_CELLS = 2**15
_WHOLE_CELLS = 2**20
_WINDOW_SIDE = 256
_WINDOWS = 10


def lattice(source: GridSource, fewest: int = SMALLEST_SIDE**2 // 2) -> tuple[Array, int]:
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
    if count < fewest:
        raise InputError(
            f"The grid is empty or nearly so ({count} cells with data were found). Check the band "
            "and the no-data value, or crop the raster to the survey."
        )
    return values, step


class Window(NamedTuple):
    row: int
    column: int
    values: Array
    weight: float
    """Its share in a mean over the whole grid."""


def fullest(windows: Iterable[Window]) -> Window:
    """The one with the most data; of equally full ones, the quietest."""
    return max(windows, key=lambda window: (np.isfinite(window.values).sum(), window.weight))


def windows(source: GridSource, values: Array, step: int) -> list[Window]:
    """Windows spread over the data, given its `lattice`. A small grid is its own only window.

    Half are drawn in proportion to the anomalies' energy, so that a few bodies in a large quiet
    survey are not missed.
    """
    height, width = source.shape
    if height * width <= _WHOLE_CELLS:
        return [Window(0, 0, source.read(slice(None), slice(None)), 1.0)]
    valid = np.isfinite(values)
    curvature = sum(np.diff(values, 2, axis, np.nan, np.nan) ** 2 for axis in (0, 1))
    energy = ndimage.uniform_filter(np.nan_to_num(curvature), max(1, _WINDOW_SIDE // step))
    energy = np.maximum(energy, 1e-300)
    density = valid * (1 + energy / energy[valid].mean())

    def drawn(weights: Array, share: float) -> int:
        return int(np.searchsorted(np.cumsum(weights), share * weights.sum()))

    found = []
    for turn in range(_WINDOWS):
        # Even shares down the grid, and golden-ratio steps across it.
        row = drawn(density.sum(axis=1), (turn + 0.5) / _WINDOWS)
        column = drawn(density[row], (0.5 + 0.618 * turn) % 1)
        top, left = (
            max(0, min(centre * step - _WINDOW_SIDE // 2, size - _WINDOW_SIDE))
            for centre, size in ((row, height), (column, width))
        )
        block = source.read(slice(top, top + _WINDOW_SIDE), slice(left, left + _WINDOW_SIDE))
        found.append(Window(top, left, block, 1 / density[row, column]))
    return found
