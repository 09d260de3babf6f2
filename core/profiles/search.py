"""Which bodies the readings of a line support.

Each body is examined in a window of its own, with the fields of the others taken off, and again
whenever they change. So time grows in step with the length of the line.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.least_squares import STRONG_EVIDENCE
from .anomalies import clear_anomalies
from .bodies import DIKE, PRISM, SHAPES, WIDE_DIKE, Body
from .peaks import FAINT, SALIENT, WORTH_TRYING, first_guesses
from .profile import FEWEST_READINGS, Profile
from .signals import Signals
from .survey import Survey
from .window import DECISIVE, Finding, Window

_NEIGHBOURS = 12  # Bodies farther off add only a smooth field, which the regional takes up.
_MOSTLY = 0.5  # The share of a line's relief that, if it is left, shows anomalies all along it.
_PATIENCE = 3  # If so many faint peaks fail in a row, the weaker ones are country rock too.
_SWEEPS = 6  # at most; clean readings of close bodies need several
_PROMISING = 4.0  # The gain that a guess must bring as it stands, to be fitted at all.
_BROADEST = 9.0  # depths; two sides that are farther apart are fitted as well one at a time
_UNLIKE = 0.7  # Of two bodies' gradient. If a broad body leaves more, it is not tried for them.


class Search:
    """The `bodies` under a profile, each with the finding that supports it.

    A body stays if the evidence for it is strong, or if it alone explains a clear anomaly.
    """

    def __init__(self, signals: Signals, strike_known: bool = False) -> None:
        profile = signals.profile
        self.survey = Survey(profile, None, strike_known)
        self.anomalies = clear_anomalies(profile)
        self.bodies: dict[Body, Finding] = {}
        self._guesses: list[Body] = []  # that wait to be examined
        for round_, salience in enumerate((WORTH_TRYING, SALIENT, SALIENT)):
            # Where anomalies fill a line, as in a swarm of dikes, none stands out from the rest.
            is_filled = signals.profile.relief > _MOSTLY * profile.relief
            with progress.stage(1 - 0.5**round_, 1 - 0.5 ** (round_ + 1)):
                if not (
                    self._add(first_guesses(signals, salience))
                    or (is_filled and self._add(first_guesses(signals, FAINT), _PATIENCE))
                ):
                    break
            rest = profile.values - self.field()
            rest -= np.polynomial.Polynomial.fit(profile.distance, rest, 2)(profile.distance)
            signals = Signals(Profile(profile.distance, rest, profile.resolution))
        if not self.bodies:  # False guesses may have hidden a true one, or few readings every peak.
            slopes, depth = np.abs(signals.analytic(0, signals.step)), 2 * signals.step
            place = signals.distance[slopes.argmax()]
            steepest = Body.long(DIKE, place, depth, 1j * slopes.max() * depth**2)
            guesses = first_guesses(signals, WORTH_TRYING) or [steepest]
            self._add([max(guesses, key=lambda body: body.relief)])
        for anomaly in self.anomalies:
            if not any(map(anomaly.is_from, self.bodies)):
                self._add([anomaly.guess()])

    def field(self) -> Array:
        """Of all the bodies, at the stations."""
        x, z = self.survey.profile.distance, self.survey.profile.elevations
        return sum((body.field(x, z) for body in self.bodies), 0 * x)

    def refit(self, survey: Survey) -> None:
        """Fit the same bodies to the grid. One that the grid does not confirm stays as it is."""
        self.survey = survey
        self.bodies = {
            survey.aligned(body): found._replace(window=None) for body, found in self.bodies.items()
        }
        self._settle()
        self._settle()  # The grid's evidence could not be compared with the line's.

    def around(self, body: Body, without: Sequence[Body] = ()) -> list[Body]:
        """The other bodies and guesses, the nearest first."""
        others = [o for o in (*self.bodies, *self._guesses) if o is not body and o not in without]
        return sorted(others, key=lambda other: abs(other.distance - body.distance))[:_NEIGHBOURS]

    def _add(self, guesses: Sequence[Body], patience: float = math.inf) -> bool:
        """Whether any of them stays. The rest are given up once `patience` fail in a row."""
        earlier = set(self.bodies)
        for guess in sorted(guesses, key=lambda body: body.depth):
            # On a slope too, a source lies about its apparent depth below the sensor at its peak.
            guess.datum = self.survey.profile.elevation_at(guess.distance)
            if not any(map(guess.is_part_of, self.around(guess))):
                self._guesses = [*(g for g in self._guesses if not g.is_part_of(guess)), guess]
        self._guesses.sort(key=lambda body: body.relief)
        failures = 0
        while self._guesses and failures < patience:
            count = len(self.bodies)
            self._examine(self._guesses.pop())
            failures = 0 if len(self.bodies) > count else failures + 1
        self._guesses = []
        if len(self.bodies) == len(earlier):
            return False
        self._settle()
        ordered = sorted(self.bodies, key=lambda body: body.distance)
        for index in range(1, len(ordered)):
            if not earlier.issuperset(pair := ordered[index - 1 : index + 1]):
                ordered[index] = self._merged(*pair)
        self._settle()
        return True

    def _settle(self) -> None:
        """Examine the bodies whose windows do not hold, for as long as the evidence grows.

        Once a body is dropped, its neighbours must be fitted without it.
        """
        for _ in range(_SWEEPS):
            count, before = len(self.bodies), sum(found.gain for found in self.bodies.values())
            for body in sorted(self.bodies, key=lambda body: -body.relief):
                progress.check()
                if body not in self.bodies:  # It has become half of a broad one.
                    continue
                window = self.bodies[body].window
                if not (window and window.holds(self.around(body))):
                    (self._examine if self.survey.grid is None else self._examine_in_grid)(body)
            after = sum(found.gain for found in self.bodies.values())
            if len(self.bodies) == count and after < before + DECISIVE:
                break

    def _examine(self, body: Body) -> None:
        window, earlier = Window(self.survey, body, self.around(body)), self.bodies.pop(body, None)
        noise = window.noise([body], earlier.noise if earlier else None)
        is_doubtful = not earlier and self.around(body) and not self._is_owed(body)
        if is_doubtful and window.gain(noise.log_likelihood, noise) < _PROMISING:
            return
        found = window.examine(SHAPES, noise)
        if found.gain < self._needed(found.body):
            found = found._replace(trials=[t for t in found.trials if self._is_owed(t.body)])
        if not found.trials:
            return
        same = next(filter(found.body.is_part_of, self.bodies), None)
        self.bodies[found.body] = found
        if same:  # It is that body again, unless the two are the halves of a broad one.
            if found.gain > self.bodies[same].gain:
                self._merged(*sorted((same, found.body), key=lambda each: each.distance))
            self.bodies.pop(found.body, None)

    def _needed(self, body: Body) -> float:
        """The gain that a body must bring.

        Its prior held it within about its size of a place that the readings suggested. It could as
        well have lain anywhere between the other bodies, and the odds must allow for that.
        """
        room = self.survey.profile.length / (1 + len(self.bodies))
        return STRONG_EVIDENCE + math.log(max(room / (math.sqrt(2 * math.pi) * body.size), 1))

    def _examine_in_grid(self, body: Body) -> None:
        if len(self.survey.readings(body)[0]) < 4 * FEWEST_READINGS:
            return
        window, earlier = Window(self.survey, body, self.around(body)), self.bodies.pop(body)
        shapes = list(dict.fromkeys([body.shape, PRISM]))
        found = window.examine(shapes, window.noise([body], earlier.noise))
        is_lost = self._is_owed(body) and not self._is_owed(found.body)
        if is_lost or found.gain < -DECISIVE or found.body.apart(body.nearest) > body.depth:
            self.bodies[body] = earlier._replace(window=window)
        elif not any(map(found.body.is_part_of, self.bodies)) or self._is_owed(body):
            self.bodies[found.body] = found._replace(on_line=earlier.on_line or earlier)

    def _merged(self, left: Body, right: Body) -> Body:
        """One broad body in place of the two, or else `right` if two are far likelier."""
        first, last = left.distance - left.half_width, right.distance + right.half_width
        depth, pair = 0.8 * math.sqrt(left.depth * right.depth), (left, right)
        guess = Body.long(DIKE, (first + last) / 2, depth, 0j, last - first)
        guess.datum = (left.datum + right.datum) / 2
        x = np.linspace(first - 2 * depth, last + 2 * depth, 41)
        basis, gradient = np.diff(guess.basis(x)).T, np.diff(left.field(x) + right.field(x))
        guess.amplitudes, misfit = np.linalg.lstsq(basis, gradient, rcond=None)[:2]
        gap = last - first - 2 * (left.half_width + right.half_width)
        if gap > _BROADEST * depth or misfit.sum() > _UNLIKE * gradient @ gradient:
            return right
        window = Window(self.survey, guess, self.around(guess, pair))
        noise = window.noise([guess])
        least = window.noise(pair, noise).log_likelihood - DECISIVE
        if noise.log_likelihood < least - 2 * DECISIVE:  # No fit would make that up.
            return right
        found = window.examine((WIDE_DIKE, PRISM), noise)
        own = (each for each in self.anomalies if each.is_from(left) or each.is_from(right))
        spans = all(found.body.apart(side.nearest) < side.depth for side in pair)
        explains = all(anomaly.is_from(found.body) for anomaly in own)
        is_likely = found.trials[0].log_evidence > least and found.gain > 0
        if not (is_likely and spans and explains):
            return right
        del self.bodies[left], self.bodies[right]
        self.bodies[found.body] = found
        return found.body

    def _is_owed(self, body: Body) -> bool:
        """Whether it explains a clear anomaly that none of the `bodies` does."""
        own = (anomaly for anomaly in self.anomalies if anomaly.is_from(body))
        return any(not any(map(anomaly.is_from, self.bodies)) for anomaly in own)
