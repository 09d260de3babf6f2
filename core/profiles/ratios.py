"""Depth and width from the ratios of analytic-signal amplitudes (Hsu and others, 1998).

At a peak, c1 = A1/A0 and c2 = A2/A0. A step lies at 1/c1. A dike lies at d = c1 / (2 c1² - c2) and
has the half-width sqrt(2 d / c1 - d²). c2 / c1² is 2 for a step and at most 1.5 for a dike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .bodies import CONTACT, DIKE
from .peaks import Ridge, find_ridges
from .signals import Signals
from .sources import NO_WIDTH, UNRESOLVED_WIDTH, Estimate, Source, credible

_STEP_ABOVE = 1.75


class _Series(NamedTuple):
    """A quantity at each height, and the standard deviation that the noise gives it."""

    values: np.ndarray
    errors: np.ndarray


def ratio_estimates(signals: Signals, height: float | None = None) -> list[Estimate]:
    """A source for each peak of A0: from the plateau of the sweep, or from one `height`."""
    found = [_estimate(ridge) for ridge in find_ridges(signals, 0, height)]
    return credible([estimate for estimate in found if estimate], signals.profile)


def _estimate(ridge: Ridge) -> Estimate | None:
    heights = np.array([peak.height for peak in ridge])
    amplitudes = np.array([peak.amplitudes for peak in ridge])
    covariances = np.array([peak.covariance for peak in ridge])
    a0, a1, a2 = amplitudes.T
    step_depth, shape = a0 / a1, a0 * a2 / a1**2
    by_step, by_shape = np.array([1, -1, 0]), np.array([1, -2, 1])  # d ln(quantity) / d ln(An)

    def series(values: np.ndarray, slopes: np.ndarray) -> _Series:
        slopes = slopes / amplitudes
        return _Series(values, np.sqrt(np.einsum("hi,hij,hj->h", slopes, covariances, slopes)))

    _, typical_shape, _ = _plateau(series(shape, np.outer(shape, by_shape)))
    is_step = typical_shape > _STEP_ABOVE
    spare = np.ones_like(shape) if is_step else np.maximum(2 - shape, 0.05)
    below = step_depth / spare
    by_below = by_step + np.outer(shape / spare, by_shape) * (not is_step)
    depths = series(below - heights, below[:, None] * by_below)
    place, depth, depth_err = _plateau(depths)
    if not depth > 0:
        return None

    width = width_err = None
    if not is_step:
        # The half-width squared is below² (3 - 2 shape).
        squares = below**2 * (3 - 2 * shape)
        slopes = 2 * squares[:, None] * by_below - 2 * np.outer(below**2 * shape, by_shape)
        _, square, square_err = _plateau(series(squares, slopes))
        if square > max(2.5 * square_err, (0.12 * depth) ** 2):
            width, width_err = 2 * square**0.5, square_err / square**0.5
    source = Source(
        CONTACT if is_step else DIKE,
        ridge[place].distance,
        depth,
        depth_err=depth_err,
        depth_raw=depth,
        width=width,
        width_err=width_err,
        height=float(heights[place]),
        width_note="" if width else NO_WIDTH if is_step else UNRESOLVED_WIDTH,
    )
    return Estimate(source, heights, depths.values)


def _plateau(series: _Series) -> tuple[int, float, float]:
    """Where a quantity is steadiest: the place in the sweep, the value, and its uncertainty.

    Noise spoils the low heights, and neighbours and the ends of the line spoil the high ones.
    """
    values, errors = series
    run = min(3, len(values))
    triples = np.lib.stride_tricks.sliding_window_view(values, run)
    spreads = np.hypot(np.ptp(triples, axis=1), errors[run // 2 :][: len(triples)])
    best = int(spreads.argmin())
    return best + run // 2, float(np.median(triples[best])), float(spreads[best])
