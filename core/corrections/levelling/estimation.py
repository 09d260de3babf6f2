"""The lag and the lines' errors, from all the evidence that a survey has."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from .crossings import find_crossings
from .evidence import Estimate, Limits, Misfits, estimate
from .lag import agreement, combined, crossing_step, neighbour_step, rough_lag
from .lines import Lines
from .misfits import CrossingMisfits, NeighbourMisfits
from .neighbours import Differences, Integral, transects_of
from .remainder import irregular_drift, tie_adjustment
from .terms import GEOLOGY, SHARED, Terms

#: The orders of difference that are tried. The second is the lowest that ignores a regional slope.
_ORDERS = (2, 3, 4)
#: Where the errors are sure and no lines cross, differences this much higher are fitted as well.
_FINER_ORDERS = 2
#: Their noise is at least this share of the offsets' size. With none, rounding would rule them.
_LEAST_NOISE = 1e-3
#: A higher order needs more lines side by side. It must keep this share of the differences.
_LEAST_KEPT = 0.75
# Lags are in sampling intervals.
_MOST_LAG_STEPS = 8
_LONGEST_LAG_STEP = 2.0
_LAG_PRECISION = 0.01
#: In standard deviations, which are themselves uncertain.
_SIGNIFICANT_LAG = 4.0
#: With no crossings, it must raise the lines' agreement by this much. One body that zigzags by
#: chance under a few lines can give half of that.
_LEAST_AGREEMENT = 100.0
#: The lag needs only a rough fit of the lines' errors.
_LAG_ROUNDS = 4
#: With no crossings, the errors' variance may be this many times what the shortest waves show.
_ALLOWANCE = 4.0
#: Polynomial terms of a line's error: an offset and a straight drift, or a drift up to a cubic.
_STRAIGHT, _CURVED = 2, 4
#: A curved drift is sought on lines of at least this many line spacings, if there are few enough.
_LEAST_CURVED_LENGTH = 15
_MOST_CURVED_LINES = 500


class LineErrors(NamedTuple):
    lag: float
    """In sampling intervals."""
    heading: float
    """What the traverses read too high when they run with their axis, and too low against it."""
    offset: Array
    drift: Array
    """Half the change along each line."""
    error: Array
    """At every reading."""
    crossings: Array
    """The clocks of each crossing."""
    compared: Array
    """Whether each line has a crossing or a neighbour."""
    adjusted_ties: int


def line_errors(lines: Lines, values: Array, noise: Array, spacing: float) -> LineErrors:
    survey = _Survey(lines, values, noise, spacing, find_crossings(lines))
    terms, clocks = survey.terms, survey.clocks
    progress.report(0.2)
    lag = survey.lag()
    progress.report(0.4)
    fit, crossings = survey.fit(lag, None)
    progress.report(0.7)
    # Errors that are not yet out blur the lag and add to the scatter. A second round is sharper.
    lag = survey.revised_lag(lag, fit, crossings)
    fit, crossings = survey.fit(lag, fit)
    error, adjusted = terms.along_lines(fit.values), 0
    progress.report(0.9)
    if crossings is not None:

        def residuals() -> Array:
            return lines.sample(values - error, clocks, lag) @ [1, -1]

        error += irregular_drift(lines, clocks, residuals(), crossings.variance)
        adjustment = tie_adjustment(lines, clocks, residuals(), crossings.noise)
        error, adjusted = error + adjustment, len(np.unique(lines.line[adjustment != 0]))
    met = np.concatenate([clocks.ravel(), survey.differences.clock.ravel()])
    compared = np.bincount(lines.line_at(met), minlength=lines.count) > 0
    offset, drift = terms.by_line(fit.values)[:2]
    heading = float(fit.values[terms.own])
    return LineErrors(lag, heading, offset, drift, error, clocks, compared, adjusted)


def has_lag(lines: Lines, values: Array, noise: Array, spacing: float) -> bool:
    """Whether neighbouring lines alone show a lag."""
    return _Survey(lines, values, noise, spacing, np.empty((0, 2))).lag() != 0


class _Survey:
    def __init__(
        self, lines: Lines, values: Array, noise: Array, spacing: float, clocks: Array
    ) -> None:
        self.lines, self.values, self.noise, self.spacing = lines, values, noise, spacing
        is_long = np.median(np.abs(lines.chord)) >= _LEAST_CURVED_LENGTH * spacing
        is_curved = is_long and lines.count <= _MOST_CURVED_LINES
        self.terms = Terms(lines, _CURVED if is_curved else _STRAIGHT, spacing)
        self.clocks = clocks
        self.integral = Integral(lines, values)
        self.transects = transects_of(lines, spacing)
        self.differences = Differences(lines, self.transects, _ORDERS[0], spacing)
        readings = 2 * np.median(self.transects.reach) if self.transects.reach.size else 1.0
        #: The noise of a mean over one transect's stretch of line.
        self.mean_noise = float(np.median(noise) / np.sqrt(readings))

    def lag(self) -> float:
        """Zero unless it is significant."""
        compared = self.lines, self.transects
        lag = rough_lag(*compared, self.differences, self.integral, self.mean_noise, self.spacing)
        self._choose_order(lag)
        terms = Terms(self.lines, _STRAIGHT)
        for _ in range(_MOST_LAG_STEPS):
            steps = [
                neighbour_step(*compared, self.differences, self.integral, self.mean_noise, lag)
            ]
            if self.clocks.size:
                crossings = CrossingMisfits(terms, self.clocks, self.values, self.noise, lag)
                prior = np.full(len(terms.group), np.mean(crossings.values**2))
                fit = estimate(terms, [crossings], prior, _LAG_ROUNDS)
                steps.append(crossing_step(crossings, fit))
            change, deviation = combined(*steps)
            lag += float(np.clip(change, -_LONGEST_LAG_STEP, _LONGEST_LAG_STEP))
            if abs(change) < max(deviation / 2, _LAG_PRECISION):
                break
        return _if_significant(lag, deviation)

    def revised_lag(self, lag: float, fit: Estimate, crossings: CrossingMisfits | None) -> float:
        levelled = Integral(self.lines, self.values - self.terms.along_lines(fit.values))
        compared = self.lines, self.transects, self.differences
        steps = [neighbour_step(*compared, levelled, self.mean_noise, lag)]
        if crossings is not None:
            steps.append(crossing_step(crossings, fit))
        change, deviation = combined(*steps)
        lag = _if_significant(lag + change, deviation)
        if lag and crossings is None:
            after, before = (
                agreement(*compared, levelled, self.mean_noise, one) for one in (lag, 0)
            )
            return lag if after - before > _LEAST_AGREEMENT else 0.0
        return lag

    def fit(self, lag: float, before: Estimate | None) -> tuple[Estimate, CrossingMisfits | None]:
        """All the terms, from crossings and neighbouring lines together."""
        terms, crossings = self.terms, None
        degree = np.maximum(terms.group, 0) % terms.per_line
        observed: list[Misfits] = []
        prior, limits = np.zeros(len(degree)), Limits(terms.group == SHARED)
        if self.clocks.size:
            crossings = CrossingMisfits(terms, self.clocks, self.values, self.noise, lag)
            observed.append(crossings)
            # Each degree starts at about a third of the size of the last.
            prior = np.mean(crossings.values**2) / 10.0**degree
        if self.differences.lines.size:
            means = self.transects.means(self.lines, self.integral, lag)
            guess = terms.by_line(np.zeros(len(degree)) if before is None else before.values)

            def runs_of(one: Differences, least_noise: float = 0.0) -> NeighbourMisfits:
                noise = max(self.mean_noise, least_noise)
                return NeighbourMisfits(terms, one, one.of(means), noise, guess)

            runs = runs_of(self.differences)
            observed.append(runs)
            prior = np.maximum(prior, runs.spread[degree])
            prior[: self.lines.count] += runs.lone_offsets**2
            limits.held[: self.lines.count] = runs.lone_offsets != 0
            prior[np.isin(terms.group, (SHARED, GEOLOGY))] = np.max(runs.values**2) + prior[0]
            if before is not None:
                is_crossed = np.isin(np.arange(self.lines.count), self.lines.line_at(self.clocks))
                limits = limits._replace(may_stand_out=is_crossed | runs.is_confirmed)
            if crossings is None:
                # Lines that bend also drift, and lines that drift also have offsets.
                excess = np.minimum.accumulate(runs.excess) * (before is None or runs.are_confirmed)
                is_sure = before is not None and runs.are_confirmed and terms.per_line == _CURVED
                if is_sure and excess[0]:
                    # Geology has less in the shortest waves than one order of difference allows.
                    order = self.differences.members.shape[1] - 1 + _FINER_ORDERS
                    finer = Differences(self.lines, self.transects, order, self.spacing)
                    least = _LEAST_NOISE * float(np.sqrt(excess[0]))
                    observed += [runs_of(finer, least)] if finer.lines.size else []
                    excess = np.minimum.accumulate(np.append(excess[0], runs.spread[1:]))
                    limits = limits._replace(are_errors_sure=True)
                limits = limits._replace(widest=_ALLOWANCE * excess)
        if not observed:
            return Estimate(prior, np.zeros((0, 0)), prior), None
        prior = prior if before is None else before.prior
        return estimate(terms, observed, prior, limits=limits), crossings

    def _choose_order(self, lag: float) -> None:
        """Take the order that best predicts a line from those before it."""
        if not (count := len(self.differences.run)):
            return
        means = self.transects.means(self.lines, self.integral, lag)

        def surprise(trial: Differences) -> float:
            precision = trial.precision(trial.of(means), self.mean_noise**2)
            outer = np.abs(trial.weights[:, 0] * trial.weights[:, -1])
            return -float(np.median(np.log(precision * outer)))

        trials = [Differences(self.lines, self.transects, n, self.spacing) for n in _ORDERS[1:]]
        trials = [trial for trial in trials if len(trial.run) >= _LEAST_KEPT * count]
        self.differences = min([self.differences, *trials], key=surprise)


def _if_significant(lag: float, deviation: float) -> float:
    return lag if abs(lag) > max(_SIGNIFICANT_LAG * deviation, _LAG_PRECISION) else 0.0
