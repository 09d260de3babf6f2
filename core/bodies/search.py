"""Explaining a grid body by body, the strongest anomaly first."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..forward import deformed_prism as prism
from ..numerics import polygons
from ..numerics.least_squares import STRONG_EVIDENCE
from . import detection
from .detection import MODEL_ERROR, Peak
from .hypotheses import LONGEST_SIZE, Body, Form
from .residual import Residual
from .targets import Targets
from .window import BodyFit, Window

# Peaks weaker than this share of the strongest may be its side lobes, and wait for the next round.
_ROUND_SHARE = 0.2
# A fit to the longer wavelengths has fewer false optima, and so leads the way for a finer one.
_COARSE_BAND = 3.5
_START_REACH = 8.0  # In depths: the side of the square in which a first box is sought.
_ROUGH_STEPS = 8  # Of a fit that is only a start for another.
_MOST_REFITS = 3
# A window no longer suits a body whose size has changed by this much, as a log, or whose misfit has
# fallen to this share.
_RESIZED, _IMPROVED = 0.2, 0.6
# On a body that has taken in so many others, most peaks are its own misfit, and are slow to try.
_MOST_JOINED = 2
_TRIES_PER_BODY = 3  # Bounds the time on ground where few peaks yield a body.
# Anomalies with no body are named if they are well clear of chance, and no more than can be read.
_STRONG, _MOST_UNEXPLAINED = 2 * detection.LEAST_SIGNAL_TO_NOISE, 10


class Search:
    """Adds bodies to `residual` until no wanted anomaly is left, or there are `most` of them."""

    def __init__(self, residual: Residual, targets: Targets, most: int) -> None:
        self._residual, self._targets, self._most = residual, targets, most
        self._tried: list[Peak] = []  # A body has the number of the peak from which it grew.
        self._joined_count: Counter[int] = Counter()

    def run(self) -> None:
        residual = self._residual
        while self._has_room():
            found = self._targets.among(detection.peaks(residual))
            peaks = self._likeliest([peak for peak in found if not self._was_tried(peak)])
            if not peaks:
                break
            added: list[int] = []
            busy: set[int] = set()  # One change at a time around each body: the next may be moot.
            for peak in peaks:
                if peak.signal_to_noise < _ROUND_SHARE * peaks[0].signal_to_noise:
                    break
                if not self._has_room():
                    break
                under = {n for n, body in residual.bodies.items() if _lies_under(peak, body)}
                if not (under & busy or self._was_tried(peak)):
                    new = self._explain(peak)
                    added, busy = added + new, busy.union(new, under if new else ())
                    progress.report(len(self._tried) / (len(self._tried) + self._most / 3))
            if added:
                residual.measure()
                for number in added:
                    self._refine(number if number in residual.bodies else None)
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
                and not any(_lies_under(peak, body) for body in self._residual.bodies.values())
            ):
                left.append(peak)
        return left

    def _likeliest(self, peaks: list[Peak]) -> list[Peak]:
        """Those on a much joined body wait until there are no others."""
        bodies = self._residual.bodies
        joined = [bodies[n] for n in bodies if self._joined_count[n] >= _MOST_JOINED]
        return [p for p in peaks if not any(_lies_under(p, body) for body in joined)] or peaks

    def _has_room(self) -> bool:
        return len(self.wanted()) < self._most and len(self._tried) < _TRIES_PER_BODY * (
            self._most + 3
        )

    def _was_tried(self, peak: Peak) -> bool:
        return any(peak.distance(other) < min(peak.depth, other.depth) for other in self._tried)

    def _explain(self, peak: Peak) -> list[int]:
        """Add a plain body at the peak, if the evidence is there. Returns its number, or none."""
        residual, number, side = self._residual, len(self._tried), _START_REACH * peak.top
        self._tried.append(peak)
        around = prism.box(peak.east, peak.north, peak.top, side, side, 0)
        window = Window(residual, [around], band=_COARSE_BAND, every_cell=True, bold=True)
        (datum,) = residual.surface.at(peak.east, peak.north).tolist()
        boxes = [box._replace(datum=datum) for box in detection.likeliest_boxes(window, peak)]
        if residual.lines:
            window = Window(residual, [around], band=_COARSE_BAND, bold=True)

        def merit(found: BodyFit) -> float:
            # Evidence alone would favour a long box that bridges two anomalies and fits neither.
            explained = max(1 - window.unexplained_share(found.bodies[0]), 0)
            gain = found.log_evidence - window.log_evidence_of_nothing
            return gain * explained**2 if _lies_under(peak, found.bodies[0]) else 0.0

        best = max(
            (window.fit([box], steps=_ROUGH_STEPS) for box in boxes), key=merit, default=None
        )
        if best is None or not merit(best) > 0:
            return []
        residual.put(number, best.bodies[0])
        return [number] if self._settle(number, Form.ROUNDED) else []

    def _settle(self, number: int, form: Form) -> bool:
        """Fit a body until its window suits it. If the evidence fails, drop it and say False."""
        residual = self._residual
        for refit in range(_MOST_REFITS):
            before = residual.surface.referred(residual.bodies[number])
            bold = form is not Form.NATURAL or not refit
            window = Window(residual, [before.shape], [number], bold=bold)
            found = window.fit([before.taken_as(form)])
            (body,) = found.bodies
            if bold and found.log_evidence - window.log_evidence_of_nothing < self._least_gain(
                body
            ):
                residual.put(number, None)
                return False
            residual.put(number, body)
            left, left_before = map(window.unexplained_share, (body, before))
            if left > _IMPROVED * left_before and _resizing(before, body) < _RESIZED:
                break
        return True

    def _refine(self, number: int | None) -> None:
        """Free a body's outline, and join it with its neighbours while one body will do."""
        while number is not None and self._settle(number, Form.NATURAL):
            other = self._residual.neighbour(number)
            number = None if other is None else self._joined(number, other)

    def _joined(self, number: int, other: int) -> int | None:
        """Fit two bodies together. If one explains as much it replaces them: that is returned."""
        residual = self._residual
        numbers = sorted([number, other], key=residual.peak_to_peak, reverse=True)
        pair = [residual.bodies[each].taken_as(Form.NATURAL) for each in numbers]
        shapes = [body.shape for body in pair]
        coarse = Window(residual, shapes, numbers, _COARSE_BAND, bold=True)
        enclosing = coarse.fit([_enclosing(pair)], steps=_ROUGH_STEPS).bodies[0]
        single = max(
            (
                coarse.fit([start.taken_as(Form.NATURAL)], steps=2 * _ROUGH_STEPS)
                for start in (pair[0], enclosing)
            ),
            key=lambda each: each.log_evidence,
        )
        window = Window(residual, shapes, numbers)
        both = window.fit(pair, steps=_ROUGH_STEPS)
        kept = both.bodies
        if prism.gap(single.bodies[0].shape, pair[1].shape) < 1:
            single = window.fit(single.bodies)
            error = MODEL_ERROR**2 * window.energy_near(single.bodies[0], pair[1]) / both.variance
            if both.log_evidence - single.log_evidence < self._least_gain(pair[1]) + error / 2:
                kept = single.bodies
        for each, body in itertools.zip_longest(numbers, kept):
            residual.put(each, body)
        if len(kept) > 1:
            return None
        self._joined_count[numbers[0]] += 1 + self._joined_count[numbers[1]]
        return numbers[0]

    def _least_gain(self, body: Body) -> float:
        """The log evidence that a body needs, given that it was sought all over the grid."""
        top, length, _ = prism.dimensions(body.shape)
        places = self._residual.values.size * (self._residual.grid.cell_size / (top + length)) ** 2
        return STRONG_EVIDENCE + math.log(max(places, 1))


def _lies_under(peak: Peak, body: Body) -> bool:
    reach = 2 * max(prism.dimensions(body.shape)[0], peak.top)
    return bool(prism.distance(body.shape, peak.east, peak.north) < reach)


def _enclosing(pair: Sequence[Body]) -> Body:
    """A box around two bodies, with the depth and the magnetization of the first."""
    first, top = pair[0], prism.dimensions(pair[0].shape)[0]
    points = np.vstack([prism.outline(body.shape) for body in pair])
    strike = math.radians(polygons.principal_axes(points)[0])
    axes = np.array([[math.sin(strike), math.cos(strike)], [math.cos(strike), -math.sin(strike)]])
    low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    length, width = np.minimum(high - low, LONGEST_SIZE * top)
    east, north = (low + high) / 2 @ axes
    box = prism.box(east, north, top, length, width, strike)
    return Body(box, first.moment, datum=first.datum)


def _resizing(before: Body, after: Body) -> float:
    """By how much, as a log, the extent of a body's anomaly has changed."""
    first, second = (np.array(prism.dimensions(body.shape)) for body in (before, after))
    return float(np.abs(np.log(np.sort(first + first[0]) / np.sort(second + second[0]))).max())
