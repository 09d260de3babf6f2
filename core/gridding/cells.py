"""Readings gathered into cells, without moving them to the cells' centres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array
from .equations import PATCH

_READINGS_PER_BATCH = 2**16


class Cells(NamedTuple):
    """One condition for each cell with readings: taps · (the 3 x 3 nodes around it) = value."""

    shape: tuple[int, ...]
    #: Flat indices, ascending.
    nodes: Array
    taps: Array
    value: Array
    #: 1, or less for a cell that a line only clips.
    weight: Array

    def occupied(self) -> Array:
        mask = np.zeros(self.shape, dtype=bool)
        mask.flat[self.nodes] = True
        return mask

    def neighbours(self) -> list[Array]:
        """The flat indices that each row of `taps` weighs."""
        return [self.nodes + down * self.shape[1] + across for down, across in PATCH]

    def sample(self, surface: Array) -> Array:
        """The mean of a surface over each cell's readings."""
        return np.einsum("pn,pn->n", self.taps, surface.ravel()[np.array(self.neighbours())])


def gather(row: Array, column: Array, values: Array, shape: tuple[int, ...]) -> Cells:
    """Ask that the surface, sampled where a cell's readings are, have the readings' mean.

    `row` and `column` are fractional. Sampling is biquadratic, and since it is averaged like the
    readings, the averaging does not flatten a peak.
    """
    nearest = np.rint(row).astype(np.int64) * shape[1] + np.rint(column).astype(np.int64)
    counts = np.bincount(nearest, minlength=shape[0] * shape[1])
    index = np.flatnonzero(counts)
    slot = (np.cumsum(counts > 0) - 1)[nearest]
    counts = counts[index]
    sums = np.zeros((10, len(index)))
    batch = max(_READINGS_PER_BATCH, len(index))
    for start in range(0, len(values), batch):
        part = slice(start, start + batch)
        down, across = _parabola(row[part]), _parabola(column[part])
        for total, term in zip(sums, [*(a * b for a in down for b in across), values[part]]):
            progress.check()
            total += np.bincount(slot[part], term, len(index))
    sums /= counts
    return Cells(shape, index, sums[:9], sums[9], np.minimum(counts / np.median(counts), 1))


def _parabola(position: Array) -> tuple[Array, Array, Array]:
    """Weights of the nearest node and its neighbours in the parabola through the three."""
    offset = position - np.rint(position)
    return offset * (offset - 1) / 2, 1 - offset * offset, offset * (offset + 1) / 2
