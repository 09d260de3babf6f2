"""The changes that a search can make to a residual's bodies, each judged by its evidence."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..forward import deformed_prism as prism
from ..numerics import polygons
from ..numerics.least_squares import STRONG_EVIDENCE
from .detection import LEAST_SIGNAL_TO_NOISE, MODEL_ERROR, Peak
from .hypotheses import LONGEST_SIZE, Body, Form, as_contact
from .residual import Residual
from .templates import Templates
from .window import BodyFit, Window, likeliest

# A fit to the longer wavelengths has fewer false optima, and so leads the way for a finer one.
COARSE_BAND = 3.5
_START_REACH = 8.0  # In depths: the side of the square in which a first box is sought.
_ROUGH_STEPS = 8  # Of a fit that is only a start for another.
_MOST_REFITS = 3
_BROADEST = 40.0  # In depths.
_DOUBTFUL_LEAN = 0.8  # A dip of 50°.
# A window no longer suits a body whose size has changed by this much, as a log, or whose misfit has
# fallen to this share.
RESIZED, _IMPROVED = 0.2, 0.6


def add(residual: Residual, number: int, peak: Peak) -> bool:
    """Put a plain body at the peak, if the evidence is there."""
    residual.put(number, box := _box_at(residual, peak))
    return box is not None and settle(residual, number, Form.ROUNDED)


def settle(residual: Residual, number: int, form: Form) -> bool:
    """Fit a body until its window suits it. If the evidence fails, drop it and say False."""
    for refit in range(_MOST_REFITS):
        before = residual.surface.referred(residual.bodies[number])
        bold = form is not Form.NATURAL or not refit
        window = Window(residual, [before.shape], [number], bold=bold)
        starts = [before, *_upright(before)] if not refit else [before]
        found = likeliest(window.fit([start.taken_as(form)]) for start in starts)
        (body,), gain = found.bodies, found.log_evidence - window.log_evidence_of_nothing
        if bold and gain < _least_gain(residual, body):
            residual.put(number, None)
            return False
        residual.put(number, body)
        left, left_before = map(window.unexplained_share, (body, before))
        if left > _IMPROVED * left_before and not is_resized(before, body):
            break
    return True


def join(residual: Residual, numbers: Sequence[int]) -> bool:
    """Fit two bodies together. If one explains as much, it is kept under the first number."""
    pair = [residual.bodies[each].taken_as(Form.NATURAL) for each in numbers]
    shapes = [body.shape for body in pair]
    if is_too_broad(pair):
        return False
    coarse = Window(residual, shapes, numbers, COARSE_BAND, bold=True)
    box = box_around(pair, prism.dimensions(shapes[0])[0])
    enclosing = coarse.fit([box], steps=_ROUGH_STEPS).bodies[0]
    top, _, width = prism.dimensions(enclosing.shape)
    if any(map(prism.is_contact, shapes)) and width < top:  # It would only mimic the contact.
        enclosing = as_contact(enclosing)
    starts = (start.taken_as(Form.NATURAL) for start in (pair[0], enclosing))
    single = likeliest(coarse.fit([start], steps=2 * _ROUGH_STEPS) for start in starts)
    window = Window(residual, shapes, numbers)
    both = window.fit(pair, steps=_ROUGH_STEPS)
    kept = both.bodies
    if prism.gap(single.bodies[0].shape, pair[1].shape) < 1:
        single = window.fit(single.bodies)
        if may_span(single, both) or _is_one_anomaly(residual, window, numbers, single, both):
            kept = single.bodies
    for each, body in itertools.zip_longest(numbers, kept):
        residual.put(each, body)
    return len(kept) == 1


def split(residual: Residual, number: int, new: int) -> Peak | None:
    """Put two bodies in place of one that spans separate anomalies. Returns the new one's peak."""
    body, peaks = residual.bodies[number], _separate_peaks(residual, [number])
    if not peaks:
        return None
    boxes = (_box_at(residual, peak, [number], other) for peak, other in zip(peaks, peaks[::-1]))
    pipes = [
        Body(prism.box(p.east, p.north, p.top, p.top, p.top, 0), body.moment, datum=body.datum)
        for p in peaks
    ]
    matched = [box or pipe for box, pipe in zip(boxes, pipes)]
    coarse = Window(residual, [each.shape for each in (body, *matched)], [number], COARSE_BAND)
    parts = likeliest(coarse.fit(pair, steps=_ROUGH_STEPS) for pair in (matched, pipes)).bodies
    window = Window(residual, [each.shape for each in (body, *parts)], [number])
    both = window.fit([part.taken_as(Form.NATURAL) for part in parts])
    is_idle = min(window.energy_near(part, part) for part in both.bodies) < LEAST_SIGNAL_TO_NOISE**2
    if is_idle or may_span(window.fit([body], steps=_ROUGH_STEPS), both):
        return None
    for each, part in zip((number, new), both.bodies):
        residual.put(each, part)
    return peaks[1]


def is_resized(before: Body, after: Body) -> bool:
    """Whether the extent of a body's anomaly has changed much."""
    first, second = (np.array(prism.dimensions(body.shape)) for body in (before, after))
    ratios = np.sort(first + first[0]) / np.sort(second + second[0])
    return bool(np.abs(np.log(ratios)).max() > RESIZED)


def is_too_broad(group: Sequence[Body]) -> bool:
    """To be one body: its window would lack the short waves. Its sides are fitted as contacts."""
    top = min(prism.dimensions(body.shape)[0] for body in group)
    box = box_around(group, top, group[0].shape[prism.STRIKE])
    return min(prism.dimensions(box.shape)[1:]) > _BROADEST * top


def may_span(single: BodyFit, both: BodyFit) -> bool:
    """One body under two anomalies needs strong evidence: if it is wrong, its point is on none."""
    return single.log_evidence - both.log_evidence > STRONG_EVIDENCE


def _is_one_anomaly(
    residual: Residual, window: Window, numbers: Sequence[int], single: BodyFit, both: BodyFit
) -> bool:
    """Whether the second body is close, has no peak of its own, and adds no more than a misfit."""
    (one,), (first, second) = single.bodies, both.bodies
    # Only the part of the second anomaly that lies beside the body can be that body's misfit.
    misfit = min(
        MODEL_ERROR**2 * window.energy_near(first, second), window.energy_near(second, one)
    )
    tolerance = _least_gain(residual, second) + misfit / both.variance / 2
    return (
        both.log_evidence - single.log_evidence < tolerance
        and prism.gap(first.shape, second.shape) <= 1
        and not _separate_peaks(residual, numbers)
    )


def _box_at(
    residual: Residual, peak: Peak, present: Sequence[int] = (), avoided: Peak | None = None
) -> Body | None:
    side = _START_REACH * peak.top
    around = [prism.box(peak.east, peak.north, peak.top, side, side, 0)]
    window = Window(residual, around, present, COARSE_BAND, every_cell=True, bold=True)
    (datum,) = residual.surface.at(peak.east, peak.north).tolist()
    boxes = Templates(window, peak.top).likeliest_boxes(peak)
    if residual.lines:
        window = Window(residual, around, present, COARSE_BAND, bold=True)

    def merit(found: BodyFit) -> float:
        # Evidence alone would favour a long box that bridges two anomalies and fits neither.
        (box,), gain = found.bodies, found.log_evidence - window.log_evidence_of_nothing
        left = window.unexplained_share(box)
        covers = avoided and prism.distance(box.shape, avoided.east, avoided.north) < peak.top
        is_in_place = peak.lies_over(box) and not covers
        return gain / left**3 if left < 1 and is_in_place else 0.0

    fits = [window.fit([box._replace(datum=datum)], steps=_ROUGH_STEPS) for box in boxes]
    best = max(fits, key=merit, default=None)
    return best.bodies[0] if best and merit(best) > 0 else None


def _upright(body: Body) -> list[Body]:
    """Another start for a body that leans far: a turned magnetization can mimic a dip."""
    if np.hypot(*body.shape[[prism.LEAN_EAST, prism.LEAN_NORTH]]) < _DOUBTFUL_LEAN:
        return []
    east, north, strike = body.shape[[prism.EAST, prism.NORTH, prism.STRIKE]]
    shape = prism.box(east, north, *prism.dimensions(body.shape), strike)
    shape[prism.CONTACT_SCALE] = body.shape[prism.CONTACT_SCALE]
    return [body._replace(shape=shape)]


def _separate_peaks(residual: Residual, numbers: Sequence[int]) -> list[Peak]:
    shapes = [residual.bodies[number].shape for number in numbers]
    top = max(*(prism.dimensions(shape)[0] for shape in shapes), residual.finest_depth)
    window = Window(residual, shapes, numbers, COARSE_BAND, every_cell=True)
    return Templates(window, top).separate_peaks(shapes)


def _least_gain(residual: Residual, body: Body) -> float:
    """The log evidence that a body needs, given that it was sought all over the grid."""
    top, length, _ = prism.dimensions(body.shape)
    places = residual.values.size * (residual.grid.cell_size / (top + length)) ** 2
    return STRONG_EVIDENCE + math.log(max(places, 1))


def box_around(group: Sequence[Body], top: float, strike: float | None = None) -> Body:
    """A box around the bodies, with the magnetization of the first."""
    first, points = group[0], np.vstack([prism.outline(body.shape) for body in group])
    if strike is None:
        strike = math.radians(polygons.principal_axes(points)[0])
    axes = np.array([[math.sin(strike), math.cos(strike)], [math.cos(strike), -math.sin(strike)]])
    low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    length, width = np.minimum(high - low, LONGEST_SIZE * top)
    east, north = (low + high) / 2 @ axes
    box = prism.box(east, north, top, length, width, strike)
    return Body(box, first.moment, datum=first.datum)
