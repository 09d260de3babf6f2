"""The delay between a position and the reading that is recorded with it.

It moves anomalies forward along each line, so lines of opposite direction disagree in a
herringbone pattern. Lags are in sampling intervals.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from .evidence import Estimate
from .lines import Lines
from .misfits import CrossingMisfits
from .neighbours import Differences, Integral, Transects

_TRIALS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36)
#: The largest lag that is tried, in line spacings and as a share of a line.
_MOST_SPACINGS = 2.0
_MOST_SHARE = 0.1
#: Fewer runs do not tell the variance of their own mean.
_LEAST_RUNS = 5


class Step(NamedTuple):
    """A change of the lag that some evidence asks for, and one over its variance."""

    change: float = 0.0
    precision: float = 0.0


def rough_lag(
    lines: Lines,
    transects: Transects,
    differences: Differences,
    values: Integral,
    noise: float,
    spacing: float,
) -> float:
    """The whole lag at which neighbouring lines agree best: a start for `neighbour_step`."""
    if not _opposed(lines, differences).any():
        return 0.0
    most = min(
        _MOST_SPACINGS * spacing / np.median(lines.step), _MOST_SHARE * np.median(lines.duration)
    )
    trials = [0, *(sign * size for size in _TRIALS if size <= most for sign in (1, -1))]
    return float(
        max(trials, key=lambda lag: agreement(lines, transects, differences, values, noise, lag))
    )


def agreement(
    lines: Lines,
    transects: Transects,
    differences: Differences,
    values: Integral,
    noise: float,
    lag: float,
) -> float:
    """Twice the log likelihood of the differences between neighbouring lines, at this lag."""
    progress.check()
    misfits = differences.of(transects.means(lines, values, lag))
    return float(np.log(differences.precision(misfits, noise**2)).sum())


def neighbour_step(
    lines: Lines,
    transects: Transects,
    differences: Differences,
    values: Integral,
    noise: float,
    lag: float,
) -> Step:
    """A Gauss-Newton step on the herringbone pattern alone.

    Lines of one direction all move alike, which says nothing about the lag. So the differences are
    compared with the mean slope of their lines times the part of the weights that alternates.
    """
    opposed = _opposed(lines, differences)
    runs = np.count_nonzero(differences.total(opposed != 0))
    if runs < _LEAST_RUNS:
        return Step()
    before, means, after = (transects.means(lines, values, lag + half) for half in (-0.5, 0, 0.5))
    slopes = (after - before) * lines.sense[lines.line_at(transects.clock)]
    misfits = differences.of(means)
    weight = differences.precision(misfits, noise**2)
    straight = differences.polynomials(weight, 2)
    pattern = opposed * np.sum(differences.weights**2 * slopes[differences.members], axis=1)
    pattern = weight * differences.less(pattern, weight, straight)
    pulls = differences.total(pattern * misfits)
    responses = differences.total(pattern * differences.of(after - before))
    if responses.sum() <= 0:
        return Step()
    change = -pulls.sum() / responses.sum()
    # Adjacent runs share most of their lines, so that only every few are independent.
    shared = differences.members.shape[1] / 2
    # The jackknife's variance, which is large if one run decides, and Student's allowance on it.
    others = np.maximum(1 - responses / responses.sum(), 1e-3)
    scatter = np.sum(((pulls + change * responses) / others) ** 2) * runs / (runs - 4)
    return Step(change, responses.sum() ** 2 / (shared * max(scatter, responses.sum())))


def crossing_step(misfits: CrossingMisfits, fit: Estimate) -> Step:
    """A Gauss-Newton step on what the lines' errors cannot explain at the crossings."""
    weighted = misfits.by_lag / misfits.variance
    explained = misfits.design @ (fit.covariance @ (misfits.design.T @ weighted))
    pattern = weighted - explained / misfits.variance
    precision = float(pattern @ misfits.by_lag)
    residuals = misfits.values - misfits.design @ fit.values
    return Step(-float(weighted @ residuals) / precision, precision) if precision > 0 else Step()


def combined(*steps: Step) -> tuple[float, float]:
    """The change that the steps ask for together, and its standard deviation."""
    precision = sum(step.precision for step in steps)
    if not precision:
        return 0.0, math.inf
    return sum(step.change * step.precision for step in steps) / precision, precision**-0.5


def _opposed(lines: Lines, differences: Differences) -> Array:
    """How much of each difference is between lines of opposite direction."""
    opposed = np.sum(differences.weights * lines.sense[lines.line_at(differences.clock)], axis=1)
    return opposed * (np.abs(opposed) > 1e-6)
