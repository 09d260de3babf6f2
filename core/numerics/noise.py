"""The one noise model, for profiles and grids: instrument noise and the field of country rock.

Country rock is a Gaussian random field, made of layers of random sources at a series of depths. A
layer z below the sensor has the power spectrum exp(-2 k z), and so the correlation
(1 + (r / 2z)²)^(-3/2). A sum of such layers can follow the spectrum of any fractal ground (Maus and
Dimri, 1995), and is known in closed form both in space and by wavenumber.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import progress
from ..grid import Array
from .scipy_modules import linalg, optimize

# Differences of high order see short wavelengths beside strong long ones; those of low order fit
# on a short line. None of them sees a regional plane.
_ORDERS = (2, 4, 8)
_STEP = math.sqrt(2)  # Between lags, and between the depths of layers.
_ENOUGH_DIFFERENCES = 4000  # For a variance to 3%.
_FEWEST_LINES = 32  # Of a grid, so that all its parts are sampled.
_MEDIAN_OF_CHI_SQUARED = 0.4549
_MODEL_ERROR = 0.05  # No variance is trusted better than this: real ground is not stationary.
_SINGLE_PRECISION = 1e-7


@dataclass(frozen=True)
class NoiseModel:
    """The variance `white` in each reading, and layers at `depths` (m) with their `variances`."""

    white: float
    depths: Array = field(default_factory=lambda: np.zeros(0))
    variances: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def estimate(
        cls, values: Array, spacing: Any, robust: bool = True, least: NoiseModel | None = None
    ) -> NoiseModel:
        """From an evenly spaced profile or grid, with NaN in gaps; `spacing` is metres by axis.

        The layers are fitted to the variances of differences at many lags. `robust` takes these
        from medians, which describe the ground between the anomalies; without it, everything in
        `values` counts as noise. Where anomalies fill the data, estimate again from the residuals.
        An infinite spacing makes the rows or the columns separate profiles. The result holds all of
        `least`, such as the noise of a whole survey when `values` are a small part of it.
        """
        values = np.asarray(values, dtype=float)
        steps = np.broadcast_to(np.asarray(spacing, dtype=float), values.ndim)
        floor = rounding_variance(values)
        table = [
            (order, lag * step, variance, error)
            for axis, step in enumerate(steps)
            if math.isfinite(step)
            for order, lag, variance, error in _difference_variances(values, axis, robust, steps)
        ]
        if not table:
            return least or cls(floor)
        orders, lengths, observed, errors = np.array(table).T
        count = 1 + math.ceil(math.log(4 * lengths.max() / steps.min(), _STEP))
        depths = steps.min() / 2 * _STEP ** np.arange(count)
        least = least or cls(0.0)
        design = np.empty((len(table), 1 + count + len(least.depths)))
        for order in _ORDERS:
            layers = np.append(depths, least.depths)
            design[orders == order] = _expected(order, lengths[orders == order], layers)
        design, of_least = np.split(design, [1 + count], axis=1)
        known = least.white * design[:, 0] + of_least @ least.variances
        variances = _nonnegative_fit(design, observed + floor * design[:, 0], known, errors)
        used = np.flatnonzero(variances[1:])
        white = max(float(variances[0]), floor - least.white)
        return least + cls(white, depths[used], variances[1:][used])

    def __add__(self, other: NoiseModel) -> NoiseModel:
        depths, variances = (
            np.append(self.depths, other.depths),
            np.append(self.variances, other.variances),
        )
        return NoiseModel(self.white + other.white, depths, variances)

    def scaled(self, factor: float) -> NoiseModel:
        """With every variance multiplied by `factor`."""
        return NoiseModel(self.white * factor, self.depths, self.variances * factor)

    def covariance(self, distance: Array) -> Array:
        """Of the country rock's field, between places `distance` metres apart."""
        total = np.zeros(np.shape(distance))
        for depth, variance in zip(self.depths, self.variances):
            total += variance * _correlation(distance, depth)
        return total

    def power(self, wavenumber: Array, cell_area: float) -> Array:
        """The 2-D power spectrum in nT² m², at radians per metre, on cells of `cell_area` m²."""
        total = np.full(np.shape(wavenumber), self.white * cell_area, float)
        for depth, variance in zip(self.depths, self.variances):
            total += (
                8 * np.pi * depth**2 * variance * np.exp(-np.minimum(2 * depth * wavenumber, 99))
            )
        return total

    def whitener(self, positions: Array, averaged: Any = 1, extra: Any = 0) -> Array:
        """The lower triangular W for which W @ readings is white noise of unit variance.

        `positions` are metres: a distance or a row of coordinates for each reading. A reading that
        is the mean of `averaged` others has less white noise. `extra` is further noise: a variance
        for each reading, or a covariance matrix. To compare evidence under two noise models, add
        the sum of the logs of W's diagonal to each.
        """
        points = np.atleast_2d(np.asarray(positions, dtype=float).T).T
        squares = sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T)
        covariance = self.covariance(np.sqrt(squares))
        if np.ndim(extra) == 2:
            covariance, extra = covariance + extra, 0
        # Less white noise than this would be lost to rounding beside the layers.
        least = 1e-13 * len(points) * self.variances.sum()
        covariance.flat[:: len(points) + 1] += np.maximum(self.white / averaged + extra, least)
        return whitener_of(covariance)


def whitener_of(covariance: Array) -> Array:
    """The lower triangular W for which W @ covariance @ W.T is the identity."""
    return linalg.lapack.dtrtri(np.linalg.cholesky(covariance), lower=1)[0]


def rounding_variance(values: Array) -> float:
    """What storing the values has added to them: whole nT, say, or single precision."""
    sample = values.ravel()[:: 1 + values.size // (10 * _ENOUGH_DIFFERENCES)]
    levels = np.unique(sample[np.isfinite(sample)]).astype(float)
    step = np.diff(levels).min() if len(levels) > 1 else 0.0
    # A few distinct values are not evidence of rounding unless all lie on the same steps.
    if step and np.abs(np.sin(np.pi * (levels - levels[0]) / step)).max() > 0.1:
        step = 0.0
    return float(max(step**2 / 12, (_SINGLE_PRECISION * np.abs(levels).max(initial=0)) ** 2, 1e-24))


def _correlation(distance: Any, depth: Any) -> Array:
    base = 1 + (distance / (2 * depth)) ** 2
    return 1 / (base * np.sqrt(base))


def _difference_variances(
    values: Array, axis: int, robust: bool, steps: Array
) -> Iterator[tuple[int, int, float, float]]:
    """The order, the lag, the variance and its relative error, of differences along an axis."""
    length = values.shape[axis]
    lines = np.moveaxis(values, axis, -1).reshape(-1, length)
    known = np.isfinite(lines)
    used = np.flatnonzero(known.any(axis=1))
    if not used.size:
        return
    every = max(min(np.count_nonzero(known) // _ENOUGH_DIFFERENCES, len(used) // _FEWEST_LINES), 1)
    first, last = np.flatnonzero(known.any(axis=0))[[0, -1]]
    lines, length = lines[used[every // 2 :: every], first : last + 1].T.copy(), last + 1 - first
    # A difference spans at most half of the line, unless its lag is the shortest.
    powers = range(1 + int(math.log(max(length / (2 * _ORDERS[0]), 1), _STEP)))
    for lag in sorted({round(_STEP**power) for power in powers}):
        progress.check()
        differences = lines
        for order in range(1, 1 + min(_ORDERS[-1], length // (2 * lag) if lag > 1 else length - 1)):
            differences = differences[lag:] - differences[:-lag]
            if order in _ORDERS and (squares := differences[np.isfinite(differences)] ** 2).size:
                overlap = 1.5 * lag * max(1.5 * lag / every, 1) ** (np.isfinite(steps).sum() - 1)
                error = math.hypot(math.sqrt(2 / max(squares.size / overlap, 1)), _MODEL_ERROR)
                variance = np.median(squares) / _MEDIAN_OF_CHI_SQUARED if robust else squares.mean()
                yield order, lag, float(variance), error


def _expected(order: int, lags: Array, depths: Array) -> Array:
    """The variances of such differences for white noise and for each layer: a row for each lag."""
    shifts = np.arange(-order, order + 1)
    weights = (-1.0) ** shifts * [math.comb(2 * order, order + shift) for shift in shifts]
    layers = weights @ _correlation(lags[:, None, None] * shifts[:, None], depths)
    return np.column_stack([np.full(len(lags), weights[order]), np.maximum(layers, 0)])


def _nonnegative_fit(design: Array, observed: Array, known: Array, errors: Array) -> Array:
    """What must be added to `known`. Errors are relative to the fit, or low values would rule."""
    expected = np.maximum(observed, known)
    for _ in range(4):
        weights = 1 / (errors * expected)
        weighted = design * weights[:, None]
        size = np.linalg.norm(weighted, axis=0) + 1e-300
        target = (observed - known) * weights
        solution = optimize.nnls(weighted / size, target, maxiter=100 * len(size))[0] / size
        expected = np.sqrt(expected * np.maximum(known + design @ solution, 1e-3 * observed))
    return solution
