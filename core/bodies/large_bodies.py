"""The moves of a search for bodies that are very broad, or that reach beyond the survey."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..forward import deformed_prism as prism
from .detection import MODEL_ERROR, peaks
from .hypotheses import Body, Form, as_contact, greatest_size, is_broad, mimics_contact
from .moves import COARSE_BAND, RESIZED, box_around, is_too_broad, may_span, settle
from .residual import Residual
from .window import Window, likeliest

_MOST_LEFT = 0.3  # Of a group's long waves. A broad body that leaves more is not worth a fine fit.


def make_contact(residual: Residual, number: int) -> bool:
    """Put a contact in place of a sheet that mimics one, if it fits about as well."""
    sheet = residual.bodies[number]
    if not mimics_contact(sheet.shape):
        return False
    (contact,) = Window(residual, [sheet.shape], [number]).fit([as_contact(sheet)]).bodies
    return _replace(residual, number, contact, MODEL_ERROR)


def extend(residual: Residual, number: int) -> bool:
    """Move the ends of a body that crosses the whole survey far out, if it then fits better.

    A fit hardly moves them: beyond the survey, its window holds the field of the present body.
    """
    body = residual.bodies[number]
    length, longest = prism.dimensions(body.shape)[1], greatest_size(body.shape, residual.grid)
    ends = prism.axis(body.shape)[[0, -1]]
    if residual.are_surveyed(ends).any() or math.log(longest / length) < RESIZED / 2:
        return False
    shape = body.shape.copy()
    shape[prism.LOG_LENGTH], shape[prism.ROUNDNESS : prism.TEXTURE.stop] = math.log(longest), 0
    moment = body.moment * longest / length
    return _replace(residual, number, body._replace(shape=shape, moment=moment))


def enclose(residual: Residual, numbers: Sequence[int]) -> bool:
    """Put one broad body, under the first number, in place of those that were fitted to its sides.

    No two of them can be joined alone, because the others would be left without their inner half.
    """
    group = [residual.bodies[each] for each in numbers]
    if is_too_broad(group):
        return False
    rough, left = _one_around(residual, group, numbers)
    if left > _MOST_LEFT:
        return False
    window = Window(residual, [body.shape for body in (rough, *group)], numbers)
    single = window.fit([rough])
    if not may_span(single, window.fit(group, steps=1)):
        return False
    for each, body in itertools.zip_longest(numbers, single.bodies):
        residual.put(each, body)
    return True


def absorb(residual: Residual, number: int) -> bool:
    """Drop the smaller bodies on a broad one that do not stand out from its own unevenness."""
    before = dict(residual.bodies)
    width = min(prism.dimensions(before[number].shape)[1:])
    near = residual.neighbours(number, 1)
    parts = [each for each in near if min(prism.dimensions(before[each].shape)[1:]) < width]
    if not (parts and is_broad(before[number].shape)):
        return False
    for each in parts:
        residual.put(each, None)
    # The parts may have kept it from reaching its true sides.
    group = [before[each] for each in (number, *parts)]
    starts = group[0], _one_around(residual, group, [number])[0]
    coarse = Window(residual, [start.shape for start in starts], [number], COARSE_BAND)
    residual.put(number, likeliest(coarse.fit([start]) for start in starts).bodies[0])
    left = peaks(residual) if settle(residual, number, Form.NATURAL) else []
    kept = [each for each in parts if any(peak.is_from(before[each]) for peak in left)]
    if number not in residual.bodies or kept == parts:
        kept = [number, *parts]
    for each in kept:
        residual.put(each, before[each])
    return number not in kept


def _replace(residual: Residual, number: int, rival: Body, tolerance: float = 0.0) -> bool:
    """Keep the rival unless it gains less, by over this share. It gets a window of its own.

    The noise of a window is learnt from the misfit of the present body, and so favours that one.
    """
    before = residual.bodies[number]
    residual.put(number, rival)
    window = Window(residual, [rival.shape], [number])
    found, old = (window.fit([start]) for start in (rival, before))
    nothing = window.log_evidence_of_nothing
    is_kept = found.log_evidence - nothing > (1 - tolerance) * (old.log_evidence - nothing)
    residual.put(number, found.bodies[0] if is_kept else before)
    return is_kept


def _one_around(
    residual: Residual, group: Sequence[Body], present: Sequence[int]
) -> tuple[Body, float]:
    """A rough fit of one body in place of the group, and the share of long waves that it leaves."""
    top = float(np.median([prism.dimensions(body.shape)[0] for body in group]))
    # A group that is as wide as it is long has no strike of its own.
    starts = box_around(group, top), box_around(group, top, group[0].shape[prism.STRIKE])
    coarse = Window(residual, [starts[0].shape], present, COARSE_BAND / 2, bold=True)
    (rough,) = likeliest(coarse.fit([start.taken_as(Form.ROUNDED)]) for start in starts).bodies
    left = coarse.unexplained_share(rough)
    rough.shape[prism.LOG_TOP] = math.log(top)  # Such long waves tell only the outline.
    return rough.taken_as(Form.NATURAL), left
