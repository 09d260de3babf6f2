"""The regional plane, which is taken out before a Fourier transform and put back after it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .grid import Array, Layout
from .kernels import Kernel

_FIT_CELLS = 10_000
_FIT_STEPS = 12
# The plane's spread over the anomalies', from where its slope begins to count to where it all does.
_PROMINENCE = 2.0, 4.0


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

    def removed(self, values: Array, row: int, column: int) -> Array:
        """A copy of a block without the plane, and with NaN for infinities too."""
        result = np.empty(values.shape, values.dtype)
        self.add(values, row, column, result, sign=-1)
        result[np.isinf(result)] = np.nan
        return result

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
    """The regional of a lattice that holds every `step`-th row and column.

    The fit is robust, so that anomalies do not tilt it. A slope that does not stand out from the
    anomalies is more likely their own flank than a regional, and is left in the data.
    """
    rows, columns = np.nonzero(np.isfinite(values))
    pick = np.linspace(0, len(rows) - 1, min(len(rows), _FIT_CELLS)).astype(int)
    rows, columns = rows[pick], columns[pick]
    field = values[rows, columns]
    places = step * np.array([rows, columns], dtype=float)
    centre = places.mean(axis=1)
    design = np.vstack([np.ones(len(field)), places - centre[:, None]])
    level = float(np.median(field))
    weights = np.ones(len(field))
    for _ in range(_FIT_STEPS):
        weighted = design * weights
        fit = np.linalg.lstsq(weighted @ design.T, weighted @ (field - level), rcond=1e-12)[0]
        misfit = np.abs(field - level - fit @ design)
        typical = max(float(np.median(misfit)), 1e-30)
        weights = typical / np.maximum(misfit, typical)
    prominence = np.std(fit[1:] @ design[1:]) / (1.48 * typical)
    slopes = fit[1:] * np.interp(prominence, _PROMINENCE, (0, 1))
    # The extension fades to this level, and the outline knows best what lies beyond it.
    rows, columns = np.nonzero(outline(np.isfinite(values)))
    beyond = np.median(values[rows, columns] - step * slopes @ [rows, columns])
    return Plane(float(beyond), *slopes.tolist())


def outline(valid: Array) -> Array:
    """The valid cells that border a gap or the grid's edge."""
    padded = np.pad(valid, 1)
    return valid & ~(padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:])
