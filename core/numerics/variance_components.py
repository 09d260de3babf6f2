"""The noise of a few hundred readings around a fitted body, by restricted maximum likelihood.

The covariance is a sum of known matrices, such as the layers of a `NoiseModel`, with unknown
variances. Whatever is fitted to the readings is integrated out, so that the noise which a fit
absorbs is not mistaken for quiet (Patterson and Thompson, 1971).

`NoiseModel.estimate` suits a survey, but not a window on one line. There the stations are uneven,
the noise differs from place to place, and a fit absorbs most of the country rock's long waves, so
that the differences of its residuals miss them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array
from .noise import whitener_of
from .scipy_modules import linalg

_MOST_STEPS = 15
_SMALL_GAIN = 0.3  # in log likelihood
_LEAST_FREEDOM = 0.05  # What each component keeps, so that it can still recover.
_LEAST_WHITE = 1e-13  # Of the covariance's trace: less would be lost to rounding.
_MOST_CONTRAST = 1e12  # Over the white noise. Fitted fields with more would round it away.


class Noise(NamedTuple):
    """The variance of each component, and how many of the readings' degrees of freedom it takes."""

    variances: Array
    freedoms: Array
    log_likelihood: float


def whitener_ignoring(components: Array, variances: Array, fitted: Array) -> tuple[Array, float]:
    """A matrix M with MᵀM the inverse of the covariance, and half the log determinant of that.

    The covariance is the sum of `components` times their `variances`, and of each row of `fitted`
    times an unknown factor of unit variance. The first component is white noise.
    """
    count = components.shape[1]
    covariance = (variances @ components.reshape(len(variances), -1)).reshape(count, count)
    covariance.flat[:: count + 1] += _LEAST_WHITE * covariance.trace()
    if np.vdot(fitted, fitted) < _MOST_CONTRAST * variances[0]:
        whitener = whitener_of(covariance + fitted.T @ fitted)
        return whitener, np.log(whitener.diagonal()).sum()
    whitener = whitener_of(covariance)
    # QR of the fitted fields over their priors keeps the digits that clean data need.
    stacked = np.concatenate([whitener @ fitted.T, np.eye(len(fitted))])
    packed, reflectors = linalg.lapack.dgeqrf(stacked)[:2]
    basis = linalg.lapack.dorgqr(packed, reflectors)[0]
    matrix = basis @ (-basis[:count].T @ whitener)
    matrix[:count] += whitener
    return matrix, np.log(whitener.diagonal()).sum() - np.log(np.abs(packed.diagonal())).sum()


def likeliest_noise(
    components: Array, residuals: Array, fitted: Array, start: Array, bounds: tuple[Array, Array]
) -> Noise:
    """The variances of `components` within `bounds`, by MacKay's (1992) fixed-point iteration.

    The rows of `fitted` are the Jacobian of what was fitted, times the deviations of its priors.
    """
    variances, flat = np.clip(start, *bounds), components.reshape(len(components), -1)
    best = Noise(variances, 0 * variances, -np.inf)
    for _ in range(_MOST_STEPS):
        progress.check()
        matrix, log_determinant = whitener_ignoring(components, variances, fitted)
        whitened = matrix @ residuals
        likelihood, weights = log_determinant - whitened @ whitened / 2, whitened @ matrix
        observed, expected = (components @ weights) @ weights, flat @ (matrix.T @ matrix).ravel()
        gain = likelihood - best.log_likelihood
        if gain > 0:
            best = Noise(variances, variances * expected, float(likelihood))
        if abs(gain) < _SMALL_GAIN:
            break
        wanted = np.maximum(variances * observed, _LEAST_FREEDOM)
        variances = np.clip(np.divide(wanted, expected, 0 * wanted, where=expected > 0), *bounds)
    return best
