"""Extend a grid smoothly over its gaps and margins, coarse to fine, on a periodic domain."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from . import blocks, curvature, progress
from .grid import Array, Pair
from .scipy_modules import fft

_COARSEST_SIDE = 16
# Each level is solved only within this many 4 x 4 blocks of the data. Farther out the field is
# smooth, and the coarser level already has it.
_BAND_BLOCKS = 2
_STEPS = 24
_COARSEST_STEPS = 200
_STRIP_CELLS = 2**21
_STRIP_OVERLAP = 16


@dataclass(frozen=True)
class Smoothness:
    """The operator of `curvature.stencil`: cell spacing and the lengths a and b, in one unit."""

    spacing: Pair
    a: float
    b: float

    def coarser(self, factor: int = 2) -> Smoothness:
        return replace(self, a=self.a / factor, b=self.b / factor)

    def stencil(self) -> Array:
        return curvature.stencil(self.spacing, self.a, self.b)


def padded_shape(shape: tuple[int, int], padding: float | None) -> tuple[int, int]:
    """A shape with room for the margins that halves well and transforms fast."""
    if padding == 0:
        return shape
    wanted = [size + 2 * _margin(size, padding) for size in shape]
    unit = 2 ** max(2, int(math.log2(min(wanted) / _COARSEST_SIDE)))
    rows, columns = (unit * fft.next_fast_len(-(-size // unit), real=True) for size in wanted)
    return rows, columns


def _margin(size: int, padding: float | None) -> int:
    if padding is not None:
        return math.ceil(padding * size)
    return max(16, min(size // 2, 256), size // 16)


def extend(surface: Array, smoothness: Smoothness) -> None:
    """Fill the NaN cells of a periodic `surface` in place."""
    levels = [surface]
    with progress.stage(0, 0.2):
        while min(levels[-1].shape) >= 2 * _COARSEST_SIDE and not any(
            size % 2 for size in levels[-1].shape
        ):
            levels.append(coarsened(levels[-1]))
    coarsest = levels.pop()
    unknown = np.isnan(coarsest)
    coarsest[unknown] = 0
    with progress.stage(0.2, 0.25):
        _relax(coarsest, unknown, smoothness.coarser(2 ** len(levels)), _COARSEST_STEPS)
    with progress.stage(0.25, 1):
        descend(coarsest, levels, smoothness)


def coarsened(fine: Array) -> Array:
    coarse = np.empty((fine.shape[0] // 2, fine.shape[1] // 2), fine.dtype)

    def work(rows: slice) -> None:
        coarse[rows.start // 2 : rows.stop // 2] = curvature.coarsen(fine[rows])

    blocks.run(work, blocks.row_blocks(fine.shape))
    return coarse


def descend(solved: Array, levels: list[Array], smoothness: Smoothness) -> None:
    """Fill `levels`, finest first in the list and used up, from the `solved` level above them."""
    while levels:
        level = levels.pop()
        share = 0.5 ** len(levels)
        with progress.stage(share / 2, share):
            unknown = _guess(level, solved)
            _relax(
                level, unknown & _near_data(unknown), smoothness.coarser(2 ** len(levels)), _STEPS
            )
        solved = level


def _guess(fine: Array, coarse: Array) -> Array:
    """Fill the NaN cells from the coarser level, and return where they were."""
    unknown = np.empty(fine.shape, bool)

    def work(rows: slice) -> None:
        gaps = np.isnan(fine[rows], out=unknown[rows])
        above = np.arange(rows.start // 2 - 2, rows.stop // 2 + 2) % coarse.shape[0]
        for start, stop in _runs(gaps.any(axis=0), 128):
            window = coarse[
                np.ix_(above, np.arange(start // 2 - 2, stop // 2 + 2) % coarse.shape[1])
            ]
            np.copyto(fine[rows, start:stop], curvature.refine(window), where=gaps[:, start:stop])

    blocks.run(work, blocks.row_blocks(fine.shape, multiple=64))
    return unknown


def _runs(flags: Array, step: int) -> list[tuple[int, int]]:
    """Ranges, in whole steps, that cover the true flags."""
    hit = np.logical_or.reduceat(flags, np.arange(0, len(flags), step))
    ends = np.minimum(np.flatnonzero(np.diff(hit, prepend=False, append=False)) * step, len(flags))
    return list(zip(ends[0::2].tolist(), ends[1::2].tolist()))


def _near_data(unknown: Array) -> Array:
    rows, columns = unknown.shape
    empty = np.pad(unknown, ((0, -rows % 4), (0, -columns % 4)), constant_values=True)
    near = ~empty.reshape(-1, 4, empty.shape[1]).all(axis=1)
    near = near.view(np.uint32) != 0
    for _ in range(_BAND_BLOCKS):
        for axis in (0, 1):
            near = near | np.roll(near, 1, axis) | np.roll(near, -1, axis)
    return near.repeat(4, axis=1).repeat(4, axis=0)[:rows, :columns]


def _relax(surface: Array, free: Array, smoothness: Smoothness, steps: int) -> None:
    """Smooth the `free` cells, in overlapping strips that are independent of each other."""
    weights = smoothness.stencil()
    height, width = surface.shape

    def work(rows: slice) -> tuple[Array, Array]:
        margin = _STRIP_OVERLAP + 2
        index = np.arange(rows.start - margin, rows.stop + margin)
        strip = np.pad(surface.take(index, 0, mode="wrap"), ((0, 0), (margin, margin)), "wrap")
        loose = np.pad(free.take(index, 0, mode="wrap"), ((0, 0), (margin, margin)), "wrap")
        loose[:2] = loose[-2:] = loose[:, :2] = loose[:, -2:] = False
        cells = np.flatnonzero(loose)
        if not len(cells):
            return cells, np.empty(0, surface.dtype)
        matrix, residual = curvature.equations(strip, cells, weights)
        change = curvature.relax(matrix, residual, curvature.largest_eigenvalue(weights), steps)
        row, column = np.divmod(cells, strip.shape[1])
        row += rows.start - margin
        column -= margin
        own = (row >= rows.start) & (row < rows.stop) & (column >= 0) & (column < width)
        return (row * width + column)[own], change[own]

    for cells, change in blocks.run(work, blocks.row_blocks((height, width), 64, _STRIP_CELLS)):
        surface.ravel()[cells] += change
