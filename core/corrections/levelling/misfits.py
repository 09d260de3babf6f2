"""The two kinds of evidence about the lines' errors: crossings, and neighbouring lines."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...grid import Array
from ...numerics.scipy_modules import sparse
from .evidence import TAIL, heavy_tailed
from .lines import Lines
from .neighbours import Differences, running_mean
from .terms import Terms

#: The median of the square of a normal variable of unit variance.
_MEDIAN_SQUARE = 0.455
#: Residuals with fewer degrees of freedom do not tell their own variance.
_LEAST_FREEDOM = 8.0
#: Until the crossings tell better, positions are taken to be good to this share of a step.
_POSITION_ERROR = 0.1
#: The differences of adjacent runs are correlated, but are fitted as if they were not. At the
#: worst, in geology that changes wholly from line to line, that overrates them about this much.
_OVERRATING = 3.0
#: A run that bends by this many standard deviations is first taken for the end of a body.
_WILD_BEND = 5.0
#: A line is off by itself if its offset leaves this share of its runs' squares, or this many times
#: their scatter. The crest of a dike one spacing down leaves 8% or more.
_MOST_LEFT = 0.02
_CHANCE = 2.0
#: Taking out a real error lowers the squares of its line's differences by this factor at least.
_CONFIRMED = 4.0
#: A fit to long bodies lowers the logarithms of the squares by up to this much, summed over a run.
_GAIN_BY_CHANCE = 16.0
#: In a level survey, the offsets' variance over geology's is 1 but for chance. Its logarithm is
#: seldom more than this over the root of the number of lines, and only the rest counts as error.
_BY_CHANCE = 8.0


class CrossingMisfits:
    """The first line's value less the second's. They scatter more where the field is steep."""

    def __init__(
        self, terms: Terms, clocks: Array, values: Array, noise: Array, lag: float
    ) -> None:
        lines = terms.lines
        self.design = terms.completed(terms.design(clocks, np.array([1.0, -1.0])))
        self.values = -np.diff(lines.sample(values, clocks, lag), axis=1)[:, 0]
        change = lines.sample(values, clocks, lag + 1) - lines.sample(values, clocks, lag - 1)
        #: How the misfits change with the lag.
        self.by_lag = (change[:, 0] - change[:, 1]) / 2
        self._steepness = np.sum((change / 2) ** 2, axis=1)
        self.noise = np.sum(np.interp(clocks, lines.clock, noise) ** 2, axis=1)
        #: The variance of a misfit that is no outlier.
        self.scatter: Array = self.noise + _POSITION_ERROR**2 * self._steepness
        self.variance: Array = self.scatter + np.median(self.values**2)

    def learn(self, residuals: Array, freedom: float) -> None:
        squares: Array = residuals**2
        if freedom >= _LEAST_FREEDOM:
            squares = squares * len(squares) / freedom
            usual = float(np.median(self._steepness)) + float(np.median(self.noise))
            shapes = 1 + np.logspace(-3, 3, 13)[:, None] * self._steepness / usual
            scales = np.median(squares / shapes, axis=1, keepdims=True) / _MEDIAN_SQUARE
            trials = np.maximum(scales * shapes, self.noise / 2)
            costs = np.log(trials) + (TAIL + 1) * np.log1p(squares / (TAIL * trials))
            self.scatter = trials[costs.sum(axis=1).argmin()]
        self.variance = heavy_tailed(self.scatter, squares)


class NeighbourMisfits:
    """The first polynomial terms of each run of differences: all levels, all slopes, and so on.

    Geology adds about as much to these as to the next two terms, to which the lines' errors add
    nothing. So those two give the variance.
    """

    def __init__(
        self, terms: Terms, differences: Differences, values: Array, noise: float, guess: Array
    ) -> None:
        """`values` are the differences. `guess` holds the errors known so far, as `by_line`."""
        design = terms.design(differences.clock, differences.weights)
        errors = differences.weights * terms.at(guess, differences.clock)
        rest = values - errors.sum(axis=1)
        #: Whether each line's error so far shows all along it, as a body's anomaly does not.
        self.is_confirmed = _quietening(terms.lines, differences, rest, errors, noise) > _CONFIRMED
        #: Whether all the errors so far take more out of the differences than any fit would.
        self.are_confirmed = bool(
            np.mean(np.log((values**2 + noise**2) / (rest**2 + noise**2)))
            > _GAIN_BY_CHANCE * len(differences.lines) / len(values)
        )
        weight = differences.precision(rest, noise**2)
        degrees, runs = terms.per_line, len(differences.lines)
        family = terms.lines.family[differences.lines]
        order = np.lexsort((terms.lines.across[differences.lines], family))
        where = differences.run, np.arange(len(values))
        sums = [
            sparse.csr_matrix((weight * term, where))[order]
            for term in differences.polynomials(weight, degrees + 2)
        ]
        geology = ((sums[-2] @ rest) ** 2 + (sums[-1] @ rest) ** 2) / 2
        geology = (running_mean(geology, family[order], 2) + max(np.mean(geology), 1.0)) / 2
        summing = sparse.vstack(sums[:-2])
        design = summing @ design
        # At unit length, errors of one spread give every misfit that spread.
        scale = 1 / _lengths(design)
        design = sparse.csr_matrix(sparse.diags(scale) @ design)
        wander = terms.design(differences.clock, differences.weights * differences.wander)
        self.design = terms.completed(design, sparse.diags(scale) @ summing @ wander)
        self.values = scale * (summing @ values)
        self._scatter = _OVERRATING * np.tile(geology, degrees) * scale**2

        parts = np.split(np.arange(len(scale)), degrees)
        spreads = np.array([_spread(design[n], self.values[n], self._scatter[n]) for n in parts])
        #: For each degree, the variance of the shortest waves across the lines, and the part of it
        #: that is more than geology explains.
        self.spread, usual = spreads.T
        usual[0] *= math.exp(_BY_CHANCE / math.sqrt(runs))
        self.excess = np.maximum(self.spread - usual, 0)
        squares = (self.values - design @ guess.ravel()) ** 2
        is_wild = squares > _WILD_BEND**2 * (self._scatter + np.repeat(self.spread, runs))
        is_wild[:runs] = False
        #: The offset of each line that is off by itself, and 0 for all others.
        self.lone_offsets = _lone_offsets(
            design[:runs, : terms.lines.count], self.values[:runs], self._scatter[:runs]
        )
        self.variance: Array = self._scatter + is_wild * squares

    def learn(self, residuals: Array, freedom: float) -> None:
        squares = residuals**2 * len(residuals) / max(freedom, 1.0)
        excess = float(np.median(squares / self._scatter)) / _MEDIAN_SQUARE
        factor = max(excess, 1.0) if freedom >= _LEAST_FREEDOM else 1.0
        self.variance = heavy_tailed(factor * self._scatter, residuals**2)


def _quietening(
    lines: Lines, differences: Differences, rest: Array, errors: Array, noise: float
) -> Array:
    """The geometric mean of the factor by which each line's `errors` raise the squared `rest`."""
    line, weight = lines.line_at(differences.clock).ravel(), np.abs(differences.weights).ravel()
    ratios = ((rest[:, None] + errors) ** 2 + noise**2) / (rest[:, None] ** 2 + noise**2)
    sums, totals = (
        np.bincount(line, weight * one, lines.count) for one in (np.log(ratios).ravel(), 1)
    )
    return np.exp(sums / (totals + 1e-30))


def _lone_offsets(design: Any, values: Array, scatter: Array) -> Array:
    """The offsets that alone explain all the runs which their line is in. A dike's do not."""
    touches = sparse.csr_matrix(abs(design) > 0.01, dtype=float).T
    norms = np.asarray(design.multiply(design).sum(axis=0)).ravel() + 1e-30
    offsets = design.T @ values / norms
    explained, chance = offsets**2 * norms, _CHANCE * (touches @ scatter)
    left = touches @ values**2 - explained
    return offsets * ((explained > chance) & (left < np.maximum(_MOST_LEFT * explained, chance)))


def _spread(design: Any, values: Array, scatter: Array) -> tuple[float, float]:
    """Geology has least in the shortest waves, and independent errors as much as in any."""
    for _ in range(min(4, len(values) // 6)):
        design, values = design[1:] - design[:-1], np.diff(values)
    spread = float(np.median((values / _lengths(design)) ** 2)) / _MEDIAN_SQUARE
    return spread, float(np.median(scatter)) / _OVERRATING


def _lengths(design: Any) -> Array:
    return np.sqrt(np.asarray(design.multiply(design).sum(axis=1)).ravel()) + 1e-150
