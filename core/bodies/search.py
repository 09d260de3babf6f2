"""Explaining a grid body by body, the strongest anomaly first."""

from __future__ import annotations

from collections import Counter

from .. import progress
from . import detection, large_bodies, moves
from .detection import Peak
from .hypotheses import Body, Form
from .residual import MOST_NEIGHBOURS, Residual
from .targets import Targets

# Peaks weaker than this share of the strongest may be its side lobes, and wait for the next round.
_ROUND_SHARE = 0.2
# On a body that has taken in others, most peaks are its own misfit, and are slow to try. After the
# first number of joins they wait for all other peaks, and after the second they are left.
_MANY_JOINED, _MOST_JOINED = 2, 5
_DISTURBING_GAP = 6.0  # In depths: the windows of two bodies overlap within it.
_TRIES_PER_BODY = 3  # Bounds the time on ground where few peaks yield a body.
# Anomalies with no body are named if they are well clear of chance, and no more than can be read.
_STRONG, _MOST_UNEXPLAINED = 2 * detection.LEAST_SIGNAL_TO_NOISE, 10


class Search:
    """Adds bodies to `residual` until no wanted anomaly is left, or there are `most` of them."""

    def __init__(self, residual: Residual, targets: Targets, most: int) -> None:
        self._residual, self._targets, self._most = residual, targets, most
        self._tried: list[Peak] = []  # A body has the number of the peak from which it grew.
        self._joined_count: Counter[int] = Counter()
        self._kept_apart: list[dict[int, Body]] = []  # Pairs, as they were when they were tried.

    def run(self) -> None:
        residual = self._residual
        while self._has_room() and (peaks := self._next_round()):
            added: list[int] = []
            busy: set[int] = set()  # One change at a time around each body: the next may be moot.
            for peak in peaks:
                if not self._has_room():
                    break
                under = {n for n, body in residual.bodies.items() if peak.lies_over(body)}
                if not (under & busy or self._was_tried(peak)):
                    new = self._explain(peak)
                    added, busy = added + new, busy.union(new, under if new else ())
                    progress.report(len(self._tried) / (len(self._tried) + self._most / 3))
            if added:
                residual.measure()
                # The older bodies beside the new ones were fitted without them.
                beside = {n for new in added for n in residual.neighbours(new, _DISTURBING_GAP)}
                for number in sorted(beside.difference(added)):
                    moves.settle(residual, number, Form.NATURAL)
                for number in added:
                    self._split(self._refine(number))
                self._enclose(added)
                for number in sorted(beside.union(added)):
                    while number in residual.bodies and large_bodies.absorb(residual, number):
                        progress.check()  # It may have grown over more of them.
                residual.measure()

    def area_of(self, number: int) -> int | None:
        """The area that holds a body's centre, or else the peak from which it grew."""
        places = self._residual.bodies[number].shape[:2], self._tried[number][1:3]
        areas = (self._targets.area_of(*place) for place in places)
        return next((area for area in areas if area is not None), None)

    def wanted(self) -> list[int]:
        """The bodies to report. The others only keep their fields from bending the fits."""
        return [
            number
            for number in self._residual.bodies
            if self._residual.is_surveyed(number)
            and (self._targets.areas is None or self.area_of(number) is not None)
        ]

    def unexplained(self) -> list[Peak]:
        """Strong peaks with no body under them, one for each anomaly, the strongest first."""
        left: list[Peak] = []
        for peak in detection.peaks(self._residual):
            if peak.signal_to_noise < _STRONG or len(left) == _MOST_UNEXPLAINED:
                break
            if (
                self._targets.holds(peak.east, peak.north)
                and all(peak.distance(other) > 3 * max(peak.depth, other.depth) for other in left)
                and not any(map(peak.lies_over, self._residual.bodies.values()))
            ):
                left.append(peak)
        return left

    def _next_round(self) -> list[Peak]:
        """The strongest of the untried peaks."""
        joined = [(body, self._joined_count[n]) for n, body in self._residual.bodies.items()]
        likely: list[Peak] = []
        waiting: list[Peak] = []
        for peak in self._targets.among(detection.peaks(self._residual)):
            if likely and peak.signal_to_noise < _ROUND_SHARE * likely[0].signal_to_noise:
                break
            joins = max((n for body, n in joined if n and peak.lies_over(body)), default=0)
            if joins < _MOST_JOINED and not self._was_tried(peak):
                (likely if joins < _MANY_JOINED else waiting).append(peak)
        least = _ROUND_SHARE * waiting[0].signal_to_noise if waiting else 0
        return likely or [peak for peak in waiting if peak.signal_to_noise >= least]

    def _has_room(self) -> bool:
        most_tries = _TRIES_PER_BODY * (self._most + 3)
        return len(self.wanted()) < self._most and len(self._tried) < most_tries

    def _was_tried(self, peak: Peak) -> bool:
        return any(peak.distance(other) < min(peak.depth, other.depth) for other in self._tried)

    def _explain(self, peak: Peak) -> list[int]:
        """The number of the body that is added at the peak, or none."""
        self._tried.append(peak)
        number = len(self._tried) - 1
        return [number] if moves.add(self._residual, number, peak) else []

    def _refine(self, number: int) -> int:
        """Free a body's outline, and join it with its neighbours while one body will do.

        Returns the number that it has then. It may have been dropped.
        """
        residual = self._residual
        while number in residual.bodies and moves.settle(residual, number, Form.NATURAL):
            large_bodies.make_contact(residual, number)
            large_bodies.extend(residual, number)
            others = residual.neighbours(number)[:MOST_NEIGHBOURS]
            if (pair := next(filter(None, (self._join(number, n) for n in others)), None)) is None:
                break
            number = pair[0]
        return number

    def _join(self, *numbers: int) -> list[int]:
        """The numbers of the two bodies if they became one, which has the first; or else none."""
        pair = sorted(numbers, key=self._residual.peak_to_peak, reverse=True)
        if self._were_kept_apart(pair):
            return []
        if not moves.join(self._residual, pair):
            self._keep_apart(pair)
            return []
        self._joined_count[pair[0]] += 1 + self._joined_count[pair[1]]
        return pair

    def _enclose(self, numbers: list[int]) -> None:
        """Try one body for each group of three or more that one of these belongs to."""
        residual, seen = self._residual, set()
        for number in numbers:
            if number in residual.bodies and number not in seen:
                near = residual.neighbours(number)
                group = {number, *near}.union(*map(residual.neighbours, near))
                seen |= group
                if len(group) > 2:
                    large_bodies.enclose(
                        residual, sorted(group, key=residual.peak_to_peak, reverse=True)
                    )

    def _split(self, number: int) -> None:
        """Try a body as two. If they join again, it is as it was: a join starts from less."""
        residual, pair = self._residual, [number, len(self._tried)]
        before, joins = dict(residual.bodies), self._joined_count.copy()
        if number not in before or (peak := moves.split(residual, *pair)) is None:
            return
        self._tried.append(peak)
        self._keep_apart(pair)
        for part in pair:
            self._refine(part)
        left = [part for part in pair if part in residual.bodies]
        has_joined_others = not set(self._joined_count - joins) <= set(pair)
        if len(left) == 1 and len(residual.bodies) == len(before) and not has_joined_others:
            residual.put(left[0], before[number])

    def _keep_apart(self, pair: list[int]) -> None:
        self._kept_apart.append({number: self._residual.bodies[number] for number in pair})

    def _were_kept_apart(self, numbers: list[int]) -> bool:
        bodies = self._residual.bodies
        return any(
            all(n in pair and not moves.is_resized(pair[n], bodies[n]) for n in numbers)
            for pair in self._kept_apart
        )
