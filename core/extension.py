"""Extend a grid over its gaps and margins, on a periodic domain.

On the way up a pyramid of ever coarser grids, each level is grown a few cells by prediction. On
the way down, what is still unknown is taken from the level above and smoothed near the data. Fine
work is thus done only along the outline, and it is local, so a tile gets the whole grid's answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from . import blocks, curvature, prediction, progress
from .grid import Array, Pair
from .scipy_modules import fft

GROWN_LEVELS = 4
BASE_CELL = 2**GROWN_LEVELS
"""Cells along the side of one cell of the base, the first level that is not grown."""

_TOP_SIDE = 32
# The width of the band that is smoothed, in blocks of 4 x 4 cells, and the steps that it takes.
_GROWN_EFFORT = 1, 10
_COARSE_EFFORT = 3, 60
_TOP_STEPS = 150
_STRIP_CELLS = 2**21
_STRIP_OVERLAP = 16


@dataclass(frozen=True)
class Texture:
    """What was learned of a grid: a covariance for each grown level, and the smoothing lengths.

    `spacing` and the lengths a and b of `curvature.stencil` are in cells of the full grid.
    """

    covariances: tuple[Array, ...]
    spacing: Pair
    a: float
    b: float

    def stencil(self, level: int) -> Array:
        return curvature.stencil(self.spacing, self.a / 2**level, self.b / 2**level)


def padded_shape(shape: tuple[int, int], padding: float | None) -> tuple[int, int]:
    """A shape with room for the margins that halves well and transforms fast."""
    wanted = [size + 2 * _margin(size, padding) for size in shape]
    unit = max(BASE_CELL, 2 ** int(math.log2(min(wanted) / _TOP_SIDE)))
    rows, columns = (unit * fft.next_fast_len(-(-size // unit), real=True) for size in wanted)
    return rows, columns


def _margin(size: int, padding: float | None) -> int:
    if padding:
        return math.ceil(padding * size)
    return max(32, min(size, 256), size // 16)


def extend(surface: Array, texture: Texture) -> None:
    """Fill the NaN cells of `surface` in place. Its sides are multiples of `BASE_CELL`."""
    with progress.stage(0, 0.4):
        *levels, base = ascend(surface, texture)
    with progress.stage(0.4, 0.5):
        fill_base(base, texture)
    with progress.stage(0.5, 1):
        descend(base, levels, texture)


def ascend(surface: Array, texture: Texture) -> list[Array]:
    """The grown levels, starting with `surface` itself, and then the base."""
    levels = [surface]
    for done, covariance in enumerate(texture.covariances):
        with progress.stage(1 - 0.5**done, 1 - 0.5 ** (done + 1)):
            fine, coarse = levels[-1], _coarsened(levels[-1])
            empty = np.isnan(coarse)
            # Gaps too narrow to empty a coarse cell are left to the smoothing.
            row, column = _positions(_dilated(empty) & _dilated(~empty))
            rows, columns = 2 * row[:, None] + (0, 0, 1, 1), 2 * column[:, None] + (0, 1, 0, 1)
            prediction.grow(fine, rows.ravel(), columns.ravel(), covariance)
            coarse[row, column] = fine[rows, columns].mean(axis=1)
            levels.append(coarse)
    return levels


def fill_base(base: Array, texture: Texture, level: int = GROWN_LEVELS) -> None:
    """Fill the base, which is small enough to be solved whole, from still coarser levels."""
    if min(base.shape) >= 2 * _TOP_SIDE and not any(size % 2 for size in base.shape):
        coarse = _coarsened(base)
        fill_base(coarse, texture, level + 1)
        _fill_level(base, coarse, texture.stencil(level), *_COARSE_EFFORT)
    else:
        unknown = np.isnan(base)
        base[unknown] = 0
        _smooth(base, unknown, texture.stencil(level), _TOP_STEPS)


def descend(base: Array, levels: list[Array], texture: Texture) -> None:
    """Fill the grown levels from the filled base. The list is emptied, to free their memory."""
    coarse = base
    while levels:
        fine = levels.pop()
        with progress.stage(0.5 ** (len(levels) + 1), 0.5 ** len(levels)):
            _fill_level(fine, coarse, texture.stencil(len(levels)), *_GROWN_EFFORT)
        coarse = fine


def _coarsened(fine: Array) -> Array:
    coarse = np.empty((fine.shape[0] // 2, fine.shape[1] // 2), fine.dtype)

    def work(rows: slice) -> None:
        coarse[rows.start // 2 : rows.stop // 2] = curvature.coarsen(fine[rows])

    blocks.run(work, blocks.row_blocks(fine.shape))
    return coarse


def _fill_level(fine: Array, coarse: Array, weights: Array, band: int, steps: int) -> None:
    unknown = np.empty(fine.shape, bool)

    def guess(rows: slice) -> None:
        gaps = np.isnan(fine[rows], out=unknown[rows])
        above = np.arange(rows.start // 2 - 2, rows.stop // 2 + 2) % coarse.shape[0]
        for start, stop in _runs(gaps.any(axis=0), 128):
            beside = np.arange(start // 2 - 2, stop // 2 + 2) % coarse.shape[1]
            finer = curvature.refine(coarse[np.ix_(above, beside)])
            np.copyto(fine[rows, start:stop], finer, where=gaps[:, start:stop])

    with progress.stage(0, 0.5):
        blocks.run(guess, blocks.row_blocks(fine.shape, multiple=64))
    with progress.stage(0.5, 1):
        _smooth(fine, unknown & _near_data(unknown, band), weights, steps)


def _runs(flags: Array, step: int) -> list[tuple[int, int]]:
    """Ranges, in whole steps, that cover the true flags."""
    hit = np.logical_or.reduceat(flags, np.arange(0, len(flags), step))
    ends = np.minimum(np.flatnonzero(np.diff(hit, prepend=False, append=False)) * step, len(flags))
    return list(zip(ends[0::2].tolist(), ends[1::2].tolist()))


def _positions(mask: Array) -> tuple[Array, Array]:
    # Ten times faster than np.nonzero in two dimensions.
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def _dilated(mask: Array) -> Array:
    for axis in (0, 1):
        mask = mask | np.roll(mask, 1, axis) | np.roll(mask, -1, axis)
    return mask


def _near_data(unknown: Array, band: int) -> Array:
    rows, columns = unknown.shape
    empty = np.pad(unknown, ((0, -rows % 4), (0, -columns % 4)), constant_values=True)
    near = (~empty.reshape(-1, 4, empty.shape[1]).all(axis=1)).view(np.uint32) != 0
    for _ in range(band):
        near = _dilated(near)
    return near.repeat(4, axis=1).repeat(4, axis=0)[:rows, :columns]


def _smooth(surface: Array, free: Array, weights: Array, steps: int) -> None:
    """Relax the `free` cells, in overlapping strips that are independent of each other."""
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
