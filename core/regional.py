"""The regional plane, which is taken out before a Fourier transform and put back after it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .grid import Array, Layout
from .kernels import Kernel


@dataclass(frozen=True)
class Plane:
    """level + per_row * row + per_column * column."""

    level: float
    per_row: float = 0.0
    per_column: float = 0.0

    def after(self, kernel: Kernel, layout: Layout) -> Plane:
        """What the filter makes of this plane."""
        gradient = np.linalg.solve(layout.matrix.T, [self.per_column, self.per_row])
        gain = kernel.level
        level = gain * self.level + float(gradient @ kernel.slope)
        return Plane(level, gain * self.per_row, gain * self.per_column)

    def add(self, values: Array, row: int, column: int, out: Array, sign: int = 1) -> None:
        """out = values + sign * plane, for a block whose first cell is (row, column)."""
        height, width = values.shape
        # The level is applied apart from the slopes, at the step where it rounds nothing away.
        level = values.dtype.type(sign * self.level)
        if not (self.per_row or self.per_column):
            np.add(values, level, out=out)
            return
        down = (sign * self.per_row * np.arange(row, row + height)).astype(values.dtype)
        across = (sign * self.per_column * np.arange(column, column + width)).astype(values.dtype)
        terms = (down[:, None], across, level)
        for term in terms if sign > 0 else reversed(terms):
            values = np.add(values, term, out=out)


def fit_plane(values: Array, step: int) -> Plane:
    """The regional of a lattice that holds every `step`-th row and column."""
    return Plane(float(np.nanmean(values)))
