"""Which bodies the readings of a line support.

Each body is examined in a window of its own, with the fields of the others taken off, and again
whenever they change. So time grows in step with the length of the line.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.least_squares import STRONG_EVIDENCE
from .anomalies import Anomaly, clear_anomalies
from .bodies import DIKE, PRISM, SHAPES, WIDE_DIKE, Body
from .findings import DECISIVE, Finding, examine
from .peaks import first_guesses, strongest_guess
from .profile import FEWEST_READINGS, Profile
from .signals import Signals
from .sources import ALIKE, separation
from .survey import Survey
from .window import MOST_IRREGULAR, Window

_NEIGHBOURS = 12  # Bodies farther off add only a smooth field, which the regional takes up.
_SWEEPS = 6
_SEARCHES = 3
_BROADEST = 9.0  # depths; two sides that are farther apart are fitted as well one at a time


class Search:
    """The `bodies` under a profile, each with the finding that supports it once it is examined.

    A body stays if the evidence for it is strong, or if it alone explains a clear anomaly.
    """

    def __init__(self, signals: Signals, strike_known: bool = False) -> None:
        profile = signals.profile
        self.survey = Survey(profile, None, strike_known)
        self.anomalies = clear_anomalies(profile)
        self.bodies: dict[Body, Finding | None] = {}
        self._checked: dict[Body, set[Body]] = {}  # the neighbours with which a finding holds
        self._rejected: list[tuple[Body, Window, Array]] = []
        self._kept_apart: set[tuple[Body, ...]] = set()
        for round_ in range(_SEARCHES):
            with progress.stage(1 - 0.5**round_, 1 - 0.5 ** (round_ + 1)):
                if not self._add(
                    [g for g in first_guesses(signals, round_ > 0) if self._is_new(g)]
                ):
                    break
            rest = profile.values - self.field()
            signals = Signals(Profile(profile.distance, rest, profile.precision * math.sqrt(12)))
        if not self.bodies:  # Too few readings overstate the noise, and so hide every peak.
            self._add([strongest_guess(signals)])
        for anomaly in self.anomalies:
            if not anomaly.is_explained_by(self.around(anomaly.guess())):
                self._add([anomaly.guess()])

    @property
    def findings(self) -> list[Finding]:
        """In order along the line."""
        return sorted(filter(None, self.bodies.values()), key=lambda each: each.body.distance)

    def field(self) -> Array:
        """Of all the bodies as they were fitted to the line, at the stations."""
        x, z = self.survey.profile.distance, self.survey.profile.elevations
        return sum(((f.on_line or f.trials)[0].body.field(x, z) for f in self.findings), 0 * x)

    def refit(self, survey: Survey) -> None:
        """Fit the same bodies to the grid. One that the grid does not confirm stays as it is.

        The others are then fitted to the line again, with the strike that the grid gave them.
        """
        self.survey, self._checked = survey, {}
        self._settle()
        line, on_line = replace(survey, grid=None), {body: body for body in self.bodies}
        for finding in sorted(self.findings, key=lambda finding: -finding.body.relief):
            if finding.window.survey is survey:
                body = finding.body
                window = Window(line, body, [on_line[other] for other in self.around(body)])
                finding.on_line = examine(window, [body.shape], finding.noise).trials
                on_line[body] = finding.on_line[0].body

    def _add(self, guesses: Sequence[Body]) -> bool:
        """Whether any of them stays."""
        count = len(self.bodies)
        self.bodies.update(dict.fromkeys(map(self._under_sensor, guesses)))
        self._settle()
        added = len(self.bodies) > count
        for body in sorted(self.bodies, key=lambda body: body.distance) if added else ():
            if body in self.bodies:
                self._merge(body, -1)
        self._settle()
        return added

    def _under_sensor(self, guess: Body) -> Body:
        """On a slope too, a source lies about its apparent depth below the sensor at its peak."""
        return replace(guess, datum=self.survey.profile.elevation_at(guess.distance))

    def _settle(self) -> None:
        """Examine the bodies, the strongest first, until every finding holds."""
        for _ in range(_SWEEPS):
            for body in sorted(self.bodies, key=lambda body: -body.relief):
                progress.check()
                if body in self.bodies and not self._holds(body):
                    (self._examine if self.survey.grid is None else self._examine_in_grid)(body)

    def _holds(self, body: Body) -> bool:
        finding, others = self.bodies[body], self.around(body)
        if finding is None or body not in self._checked:
            return False
        unchanged, self._checked[body] = self._checked[body] >= set(others), set(others)
        return unchanged or not finding.is_upset_by(others)

    def _examine(self, body: Body) -> None:
        earlier, others = self.bodies[body], self.around(body)
        window = Window(self.survey, body, others)
        nothing = window.noise([], earlier.nothing if earlier else None)
        whitener = window.whitener(nothing)
        owed = self._owed(body, others)
        # Chi-squared is twice the log likelihood, from which the evidence only takes away.
        if earlier or owed or not others or window.score(whitener) > 2 * STRONG_EVIDENCE:
            finding = examine(window, SHAPES, nothing, earlier)
            if finding.gain < self._needed(finding.body):
                owed = owed or self._owed(finding.body, others)
                finding.trials = [
                    trial
                    for trial in finding.trials
                    if any(anomaly.is_explained_by([trial.body, *others]) for anomaly in owed)
                ]
            if finding.trials and not self._is_repeat(finding.body, others):
                self._replace([body], finding)
                return
            if self._merge(body, -1) or self._merge(body, 1):
                return
        del self.bodies[body]
        self._rejected.append((body, window, whitener.matrix))

    def _needed(self, body: Body) -> float:
        """The gain that a body must bring.

        Its prior held it within about its size of a place that the readings suggested. It could as
        well have lain anywhere between the other bodies, and the odds must allow for that.
        """
        room = self.survey.profile.length / (1 + sum(map(bool, self.bodies.values())))
        return STRONG_EVIDENCE + math.log(max(room / (math.sqrt(2 * math.pi) * body.size), 1))

    def _examine_in_grid(self, body: Body) -> None:
        others = self.around(body)
        self._checked[body] = set(others)
        if len(self.survey.readings(body).values) < 4 * FEWEST_READINGS:
            return
        window = Window(self.survey, body, others)
        shapes = list(dict.fromkeys([body.shape, PRISM]))
        finding = examine(window, shapes, window.noise([]), self.bodies[body])
        explains = all(a.is_explained_by([finding.body, *others]) for a in self._owed(body, others))
        if explains and finding.gain > -DECISIVE and finding.body.apart(body.nearest) < body.depth:
            self._replace([body], finding)
            if self._is_repeat(finding.body, others) and not self._owed(finding.body, others):
                del self.bodies[finding.body]

    def _merge(self, body: Body, side: int) -> bool:
        """Make one broad body of this and the next on one `side`, unless two are far likelier."""
        beside = [o for o in self.around(body) if (o.distance - body.distance) * side > 0]
        pair = (body, *beside[:1])[::side]
        if not beside or pair in self._kept_apart:
            return False
        self._kept_apart.add(pair)
        left, right = pair
        first, last = left.distance - left.half_width, right.distance + right.half_width
        depth = 0.8 * math.sqrt(left.depth * right.depth)
        gap = last - first - 2 * (left.half_width + right.half_width)
        if gap > _BROADEST * depth:
            return False
        guess = self._under_sensor(Body.long(DIKE, (first + last) / 2, depth, 0j, last - first))
        x = np.linspace(first - 2 * depth, last + 2 * depth, 41)
        gradients = np.diff(guess.basis(x)[0]).T, np.diff(left.field(x) + right.field(x))
        guess = replace(guess, amplitudes=np.linalg.lstsq(*gradients, rcond=None)[0])
        window = Window(self.survey, guess, self.around(guess, pair))
        nothing = window.noise([])
        two = window.noise(pair, nothing).log_likelihood
        if two < nothing.log_likelihood:
            return False
        finding = examine(window, (WIDE_DIKE, PRISM), nothing)
        if finding.gain < max(STRONG_EVIDENCE, two - nothing.log_likelihood - DECISIVE):
            return False
        self._replace(pair, finding)
        return True

    def _replace(self, old: Sequence[Body], finding: Finding) -> None:
        for body in old:
            del self.bodies[body]
        self.bodies[finding.body] = finding
        if not self.survey.has_outgrown(finding.window.body, finding.body):
            self._checked[finding.body] = set(self.around(finding.body))

    def around(self, body: Body, without: Iterable[Body] = ()) -> list[Body]:
        """The other bodies, the nearest first."""
        others = [other for other in self.bodies if other is not body and other not in without]
        return sorted(others, key=lambda other: abs(other.distance - body.distance))[:_NEIGHBOURS]

    def _owed(self, body: Body, others: Sequence[Body]) -> list[Anomaly]:
        """The clear anomalies that are explained only with this body's help."""
        examined = [other for other in others if self.bodies[other]]
        return [
            anomaly
            for anomaly in self.anomalies
            if abs(body.distance - anomaly.distance) < 2 * body.size + anomaly.width / 2
            and anomaly.is_explained_by([body, *examined])
            and not anomaly.is_explained_by(examined)
        ]

    def _is_repeat(self, body: Body, others: Sequence[Body]) -> bool:
        """Whether it is one of the `others` seen again, or an irregularity in the top of one."""
        return any(
            _coincide(body, other) or _is_slight(body, other)
            for other in others
            if self.bodies[other]
        )

    def _is_new(self, guess: Body) -> bool:
        """A guess that was rejected is tried again only if its neighbours have changed since."""
        others = self.around(guess)
        for body, window, matrix in reversed(self._rejected):
            if _coincide(guess, body):
                change = matrix @ (window.less(body, others) - window.values)
                if change @ change < 2 * DECISIVE:
                    return False
                break
        return not self._is_repeat(guess, others)


def _is_slight(body: Body, other: Body) -> bool:
    above = bool(other.apart(body.nearest) < other.depth)
    return above and body.relief < MOST_IRREGULAR * other.relief


def _coincide(one: Body, other: Body) -> bool:
    return separation(one.distance - other.distance, one.size, other.size) < ALIKE
