"""Small, fixed samples of a grid, from which its statistics are taken at any size."""

from __future__ import annotations

import math

import numpy as np

from .errors import InputError
from .field import SMALLEST_SIDE
from .grid import Array, Source

_LATTICE_CELLS = 2**17


def lattice(source: Source) -> tuple[Array, int]:
    """Every n-th row and column in double precision, and n. Refuses a grid with too few data."""
    step = math.ceil(math.sqrt(math.prod(source.shape) / _LATTICE_CELLS))
    while True:
        values = source.read(slice(0, None, step), slice(0, None, step)).astype(float)
        values[~np.isfinite(values)] = np.nan
        count = np.count_nonzero(np.isfinite(values))
        # A small survey in a large frame can slip through the lattice.
        if count >= 1000 or step == 1 or values.size > 100 * _LATTICE_CELLS:
            break
        step = max(1, step // 3)
    if count < SMALLEST_SIDE**2 // 2:
        raise InputError(
            f"The grid is empty or nearly so ({count} cells with data were found). Check the band "
            "and the no-data value, or crop the raster to the survey."
        )
    return values, step
