"""What a formula can ask of a field besides one kernel's result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from ..grid import Array
from ..numerics import blocks
from ..numerics.scipy_modules import interpolate
from .kernels import Kernel


@dataclass(frozen=True, eq=False)
class Blend:
    """A filter that changes across a grid of `shape`: the first kernel plus the others, weighted.

    `weights` has a table for each of the others. Its nodes are evenly spaced, from the grid's first
    cell to its last.
    """

    kernels: Sequence[Kernel]
    weights: Array
    shape: tuple[int, int]

    def __mul__(self, other: Kernel) -> Blend:
        return replace(self, kernels=[kernel * other for kernel in self.kernels])

    def summed(self, results: Iterable[Array], cells: tuple[range, range]) -> Array:
        """The filter on some cells, from each kernel's result there. One is held at a time."""
        results = iter(results)
        total = next(results)
        # Splines, because a kink in a weight would show as an edge in the derivatives.
        down, across = (
            interpolate.CubicSpline(np.linspace(0, size - 1, nodes), np.eye(nodes))(part)
            for size, nodes, part in zip(self.shape, self.weights.shape[1:], cells)
        )
        down = down.astype(total.dtype)
        for table in self.weights:
            by_column, result = (table @ across.T).astype(total.dtype), next(results)
            for rows in blocks.row_blocks(total.shape):
                total[rows] += (down[rows] @ by_column) * result[rows]
        return total


@dataclass(frozen=True)
class NoiseIn:
    """The standard deviation of the noise that a denoised field leaves in a kernel's result."""

    kernel: Kernel

    def __mul__(self, other: Kernel) -> NoiseIn:
        return NoiseIn(self.kernel * other)


Linear = Union[Kernel, Blend]
Input = Union[Kernel, Blend, NoiseIn]


def kernels_of(wanted: Input) -> Sequence[Kernel]:
    """Those by which the field must be filtered."""
    if isinstance(wanted, NoiseIn):
        return ()
    return wanted.kernels if isinstance(wanted, Blend) else (wanted,)
