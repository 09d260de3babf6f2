"""Readings averaged in blocks that are too small for the sources to tell apart.

A plain mean flattens peaks. These means are corrected for the field's curvature, so that each is
the field at one point.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import progress
from ...grid import Array

#: Stretches of lines are used unless they outnumber the squares by more than this.
_MOST_STRETCHES = 1.5
#: Keeps the correction small in a square whose readings are too few to show a curvature.
_RIDGE = 0.02


class Blocks(NamedTuple):
    #: Rows of up, north and east, in metres.
    centres: Array
    values: Array
    #: The variance of each value's noise, as a share of one reading's.
    noise: Array


def block_means(points: Array, values: Array, size: float) -> Blocks:
    """Means over about `size` metres: along the lines if the readings are in order."""
    table = np.vstack([points, values])
    climbs, *steps = np.diff(points)
    # A receiver's heights jitter, so they count only where they jump.
    moves = np.append(np.inf, np.where(np.abs(climbs) > 2 * size, np.inf, np.hypot(*steps)))
    stretch, square = _stretches(moves, size), _squares(points, size)
    if stretch.max() <= _MOST_STRETCHES * square.max():
        means, noise = _along_lines(table, stretch, moves, size)
    else:
        means, noise = _in_squares(table, square)
    return Blocks(means[:3], means[3], noise)


def _stretches(moves: Array, size: float) -> Array:
    """Numbers equal runs of consecutive readings. Out of order, each reading is a run."""
    starts = moves > size
    line, moves = np.cumsum(starts) - 1, np.where(starts, 0, moves)
    step = (np.bincount(line, moves) / np.maximum(np.bincount(line) - 1, 1)).clip(1e-6 * size)
    # A reading counts as one step of its line, or as more where the sensor moved much faster.
    steps = np.cumsum(np.maximum(np.floor(moves / step[line]), 1))
    piece = (steps - steps[starts][line]) // np.maximum(np.rint(size / step), 1)[line]
    return np.cumsum(starts | (np.diff(piece, prepend=0) != 0)) - 1


def _squares(points: Array, size: float) -> Array:
    """Numbers squares on the map. Readings at clearly different heights stay apart."""
    north, east = (np.floor((axis - axis.min()) / size) for axis in points[1:])
    _, block = np.unique(north * (east.max() + 1) + east, return_inverse=True)
    middle = _sums(block, points[:1])[0] / np.bincount(block)
    storey = np.rint((points[0] - middle[block]) / (2 * size))
    if storey.any():
        _, block = np.unique(block + storey * len(middle), return_inverse=True)
    return block


def _along_lines(table: Array, block: Array, moves: Array, size: float) -> tuple[Array, Array]:
    """The curvature is that of the parabola through a stretch and its two neighbours."""
    counts, breaks = np.bincount(block), moves > size
    means = _sums(block, table) / counts
    along = np.cumsum(np.where(breaks, 0, moves))
    middle = np.bincount(block, along) / counts
    variance = np.bincount(block, (along - middle[block]) ** 2) / counts
    gaps = np.diff(middle)
    is_joined = (np.bincount(block, breaks)[1:] == 0) & (gaps > size / 4)
    inner = np.flatnonzero(is_joined[:-1] & is_joined[1:]) + 1
    slopes = np.diff(means) / np.maximum(gaps, size / 4)
    half_curvature = (slopes[:, inner] - slopes[:, inner - 1]) / (gaps[inner] + gaps[inner - 1])
    means[:, inner] -= variance[inner] * half_curvature
    return means, 1 / counts


def _in_squares(table: Array, block: Array) -> tuple[Array, Array]:
    """Outer readings weigh less, so that their weighted squared distances add up to nothing."""
    counts = np.bincount(block)
    centres = _sums(block, table[1:3]) / counts
    squared = np.square(table[1:3] - centres[:, block]).sum(axis=0)
    usual = np.bincount(block, squared) / counts
    excess = squared - usual[block]
    spread = np.bincount(block, excess**2) + _RIDGE * counts * usual**2 + 1e-30
    weights = 1 / counts[block] - (usual / spread)[block] * excess
    return _sums(block, table * weights), np.bincount(block, weights**2)


def _sums(block: Array, rows: Array) -> Array:
    progress.check()
    return np.array([np.bincount(block, row) for row in rows])
