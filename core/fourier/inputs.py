"""What a formula can ask of a field besides one kernel's result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Callable, Union

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics import blocks
from ..numerics.scipy_modules import interpolate
from .kernels import IDENTITY, Kernel
from .transform import Transform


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
class Corrected:
    """A filter's result plus a `correction`, which is then filtered by `after`.

    The correction is made from the field's spectrum. It must be local, so that a tile can make it.
    """

    first: Kernel | Blend
    correction: Callable[[Transform], Transform]
    after: Kernel = IDENTITY

    def __mul__(self, other: Kernel) -> Corrected:
        return Corrected(self.first * other, self.correction, self.after * other)

    def added(self, values: Array, transform: Transform, window: tuple[slice, slice]) -> Array:
        """Add the correction to `values`, the first filter's result on a window of the surface."""
        with progress.held():
            values += self.correction(transform).inverse(self.after, window)
        return values


@dataclass(frozen=True)
class NoiseIn:
    """The standard deviation of the noise that a denoised field leaves in a kernel's result."""

    kernel: Kernel

    def __mul__(self, other: Kernel) -> NoiseIn:
        return NoiseIn(self.kernel * other)


Linear = Union[Kernel, Blend, Corrected]
Input = Union[Linear, NoiseIn]


def kernels_of(wanted: Input) -> Sequence[Kernel]:
    """Those by which the field must be filtered."""
    if isinstance(wanted, NoiseIn):
        return ()
    if isinstance(wanted, Corrected):
        return kernels_of(wanted.first)
    return wanted.kernels if isinstance(wanted, Blend) else (wanted,)
