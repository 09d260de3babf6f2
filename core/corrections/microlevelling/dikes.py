"""Strong dikes along the lines, which are set aside while the stripes around them are measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid import Array
from ...numerics.scipy_modules import ndimage

_MOST_DIKES = 4
#: A dike's smoothed curvature is this many times the median size, or five standard deviations.
_LEAST_SIZE = 7.5
#: It has ended where less than this share of its anomaly is left.
_LEAST_SHARE = 0.4
# Lengths are in line spacings.
_SMOOTHING = 0.7
_DEPTHS = np.geomspace(0.6, 5, 30)
_SHIFTS = np.linspace(-2, 2, 41)
_REACH = 10
_END_LENGTH = 3.0


class Dike(NamedTuple):
    """An endless dike at `row` and `depth`, in rows.

    `thin` is the size and phase of a thin dike's anomaly, and `wide` of its derivative, which
    allows for a width, and for a place between those that were tried.
    """

    row: float
    depth: float
    thin: complex
    wide: complex

    def at(self, rows: Array) -> Array:
        pole = self.depth / (self.depth + 1j * (rows - self.row))
        return (self.thin * pole + self.wide * pole**2).real

    def curvature(self, rows: int) -> Array:
        return np.diff(self.at(np.arange(-1, rows + 1)), 2)

    def extent(self, curvature: Array, known: Array, spacing: float) -> Array:
        """1 in the columns of second differences where the dike shows, and 0 where it has ended."""
        own = _smoothed(self.curvature(len(curvature)) * known.T, spacing)
        norms = np.sum(own**2, axis=1)
        is_seen = norms > norms.max() / 2
        shares = np.sum(own * _smoothed((curvature * known).T, spacing), axis=1)[is_seen]
        shares = ndimage.median_filter(shares / norms[is_seen], len(shares) // 6 * 2 + 1)
        extent = np.interp(np.arange(len(norms)), np.flatnonzero(is_seen), shares > _LEAST_SHARE)
        return ndimage.gaussian_filter1d(extent, _END_LENGTH)


def dikes_in(curvature: Array, known: Array, spacing: float) -> list[Dike]:
    """The dikes that stand out of a profile of second differences across the lines."""
    rows, rest, found = np.arange(len(curvature)), _smoothed(curvature * known, spacing), []
    for _ in range(_MOST_DIKES):
        peak = int(np.argmax(np.abs(rest)))
        if not abs(rest[peak]) > _LEAST_SIZE * np.median(np.abs(rest[known])):
            break
        near = np.abs(rows - peak) <= _REACH * spacing
        centre, depth = (
            part.reshape(-1, 1) for part in np.meshgrid(peak + spacing * _SHIFTS, spacing * _DEPTHS)
        )
        wider = np.arange(rows[near][0] - 1, rows[near][-1] + 2)
        pole = depth / (depth + 1j * (wider - centre))
        shapes = np.array([pole.real, -pole.imag, (pole**2).real, -(pole**2).imag])
        basis = np.moveaxis(_smoothed(np.diff(shapes, 2) * known[near], spacing), 0, 2)
        thin = basis[..., :2]
        fits = (thin @ (np.linalg.pinv(thin) @ rest[near])[..., None])[..., 0]
        best = np.argmin(np.sum((rest[near] - fits) ** 2, axis=1))
        a, b, c, d = np.linalg.pinv(basis[best]) @ rest[near]
        found.append(Dike(centre[best, 0], depth[best, 0], complex(a, b), complex(c, d)))
        rest = rest - _smoothed(found[-1].curvature(len(rows)) * known, spacing)
    return found


def _smoothed(values: Array, spacing: float) -> Array:
    return ndimage.gaussian_filter1d(values, _SMOOTHING * spacing, axis=-1)
