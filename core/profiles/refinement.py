"""Fit all the sources of a profile together to its raw readings.

A long line is worked in overlapping stretches of a few sources each, with the fields of all the
other stretches taken off, so that time grows in step with its length.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import progress
from .appraisal import appraise, is_reportable
from .bodies import Body
from .evidence import is_ideal
from .fitting import Fit, Readings
from .peaks import find_ridges, first_guesses
from .profile import FEWEST_READINGS, Profile
from .selection import complete, first_fit
from .shapes import with_best_shape
from .signals import Signals
from .sources import Source

_MOST_SEEDS = 6  # in one stretch
_OVERLAP = 6.0  # depths


@dataclass(frozen=True)
class Refinement:
    sources: list[Source]
    fitted: np.ndarray  # nT, at the profile's stations

    def isolated(self, source: Source, profile: Profile) -> Profile:
        """The readings around one source, with all else that was fitted taken off."""
        x = profile.distance
        first, last = np.searchsorted(x, source.distance + 20 * source.depth * np.array([-1, 1]))
        near = slice(max(first - FEWEST_READINGS, 0), last + FEWEST_READINGS)
        breadth = float(np.log1p(((source.width or 0) / 2 / source.depth) ** 2))
        body = Body(source.model, source.distance, source.depth, source.amplitude, breadth)
        values = (profile.values - self.fitted)[near] + body.field(x[near])
        return Profile(x[near], values, profile.precision * np.sqrt(12))


def refine(signals: Signals) -> Refinement:
    """Choose and fit the sources that the readings support."""
    profile = signals.profile
    seeds = first_guesses(find_ridges(signals, order=1))
    cuts = [-np.inf, *_cuts(list(seeds)), np.inf]
    stretches = [_Stretch(profile, low, high, seeds) for low, high in zip(cuts, cuts[1:])]
    # The strongest go first, so that their flanks are off the others' readings from the start.
    stretches.sort(key=lambda stretch: -np.ptp(profile.values[stretch.window]))
    explained = np.zeros(len(profile))
    steps = [_Stretch.start, _Stretch.finish]
    if len(stretches) > 1:
        steps = [_Stretch.start, _Stretch.start, _Stretch.finish, _Stretch.polish]
    for step, stretch in progress.track([(step, each) for step in steps for each in stretches]):
        explained -= stretch.field()
        step(stretch, profile.values - explained)
        explained += stretch.field()

    sources, fitted = [], profile.values.copy()
    for stretch in stretches:
        fit = stretch.fit
        if not is_ideal(fit):
            for which in range(len(fit.bodies)):
                fit = with_best_shape(fit, which, cautious=True)
        own = stretch.owns(fit.readings.distance)
        fitted[stretch.window][own] -= fit.residual[own]
        sources += [
            appraise(fit, which)
            for which, body in enumerate(fit.bodies)
            if stretch.owns(body.distance) and is_reportable(fit, which)
        ]
    sources = [source for source in sources if source.depth_err < source.depth]
    return Refinement(sorted(sources, key=lambda source: source.distance), fitted)


class _Stretch:
    """The part of a line between two cuts. Its fit sees a little beyond them."""

    fit: Fit

    def __init__(self, profile: Profile, low: float, high: float, seeds: dict[Body, bool]) -> None:
        self._profile, self._low, self._high = profile, low, high
        self._seeds = [seed for seed in seeds if self.owns(seed.distance)]
        self._salient = [seed for seed in self._seeds if seeds[seed]]
        self._shared: list[Body] = []
        first = min([low, *(seed.distance - _OVERLAP * seed.depth for seed in self._seeds)])
        last = max([high, *(seed.distance + _OVERLAP * seed.depth for seed in self._seeds)])
        start, stop = np.searchsorted(profile.distance, [first, last])
        self.window = slice(max(start - 10, 0), stop + 10)

    def owns(self, distance: np.ndarray | float) -> np.ndarray:
        return np.asarray((self._low <= distance) & (distance < self._high))

    def field(self) -> np.ndarray:
        x = self._profile.distance
        return sum((body.field(x) for body in self._shared), np.zeros(len(x)))

    def start(self, values: np.ndarray) -> None:
        self._keep(first_fit(self._readings(values)))

    def finish(self, values: np.ndarray) -> None:
        self._keep(complete(self._refitted(values)))

    def polish(self, values: np.ndarray) -> None:
        self._keep(complete(self._refitted(values)))

    def _refitted(self, values: np.ndarray) -> Fit:
        return Fit(self._readings(values), self.fit.bodies, self.fit.degree, self.fit.memory)

    def _readings(self, values: np.ndarray) -> Readings:
        profile, values = self._profile, values[self.window]
        distance = profile.distance[self.window]
        values = values - values.mean()
        return Readings(
            distance, values, profile.spacing, profile.precision, self._seeds, self._salient
        )

    def _keep(self, fit: Fit) -> None:
        self.fit = fit
        x = fit.readings.distance
        self._shared = [
            body
            for body in fit.bodies
            if self.owns(body.distance)
            and x[0] < body.distance < x[-1]
            and body.depth < fit.readings.length / 2
        ]


def _cuts(seeds: list[Body]) -> list[float]:
    """Where to divide the line: in the quietest gaps, until no stretch has too many seeds."""
    if len(seeds) <= _MOST_SEEDS:
        return []

    def quiet(after: int) -> float:
        left, right = seeds[after - 1], seeds[after]
        return (right.distance - left.distance) / (left.depth + right.depth)

    margin = max(len(seeds) // 4, 2)
    after = max(range(margin, len(seeds) - margin + 1), key=quiet)
    cut = seeds[after - 1].distance + quiet(after) * seeds[after - 1].depth
    return [*_cuts(seeds[:after]), cut, *_cuts(seeds[after:])]
