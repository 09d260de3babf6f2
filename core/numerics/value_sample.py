"""A sample of a grid's values, gathered a block at a time."""

from __future__ import annotations

import math

import numpy as np

from ..grid import Array

_SAMPLE_CELLS = 2**16


class Sampler:
    """Keeps evenly spread values, and the two extremes, which a small anomaly would hide."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._step = math.ceil(math.sqrt(math.prod(shape) / _SAMPLE_CELLS))
        self._parts: list[Array] = []
        self._extremes: list[float] = []

    def add(self, block: Array, row: int, column: int) -> None:
        """Take in a block whose first cell is at this row and column."""
        part = block[-row % self._step :: self._step, -column % self._step :: self._step]
        self._parts.append(part[np.isfinite(part)])
        if self._step > 1:
            self._extremes += [np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)]

    def values(self) -> Array:
        ends = sorted(filter(math.isfinite, self._extremes))
        sample = np.concatenate(self._parts)
        return np.append(sample, np.array(ends[:1] + ends[-1:], sample.dtype))


def sample_of(values: Array) -> Array:
    sampler = Sampler((values.shape[0], values.shape[1]))
    sampler.add(values, 0, 0)
    return sampler.values()
