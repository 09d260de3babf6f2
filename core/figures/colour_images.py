"""Grids as bands of bytes: coloured by a scale, or three of them as red, green and blue."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array, Grid
from . import relief
from .relief import Sun
from .stretch import Stop

_SAMPLE_CELLS = 2**18


def coloured(grid: Grid, stops: Sequence[Stop], sun: Sun | None = None) -> Array:
    """Red, green, blue and alpha, with the shape (4, rows, columns). Gaps are clear."""
    levels, valid = [stop.value for stop in stops], grid.valid
    table = [[*bytes.fromhex(stop.colour[1:]), 255 * stop.opacity] for stop in stops]
    light = 1 if sun is None else relief.light(grid, sun)
    result = np.zeros((4, *grid.shape), np.uint8)
    for number, shades in enumerate(progress.track(np.transpose(table))):
        band = np.interp(grid.values, levels, shades) * (light if number < 3 else 1)
        result[number][valid] = band[valid].round()
    return result


def ternary(channels: Sequence[Array]) -> Array:
    """Three maps, each equalized to run from 1 to 255. Where any has a gap, all are 0."""
    valid = np.logical_and.reduce([np.isfinite(channel) for channel in channels])
    if not valid.any():
        raise InputError("No cell has data in all three grids. Check that the grids overlap.")
    result = np.zeros((3, *valid.shape), np.uint8)
    shades = np.arange(1, 256)
    for band, channel in zip(result, progress.track(channels)):
        known = channel[valid]
        levels = np.quantile(known[:: 1 + known.size // _SAMPLE_CELLS], (shades - 0.5) / 255)
        # Equal values share the middle of the shades that they cover.
        levels, which = np.unique(levels, return_inverse=True)
        band[valid] = np.interp(
            known, levels, np.bincount(which, shades) / np.bincount(which)
        ).round()
    return result
