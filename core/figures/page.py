"""Where a map and its legends go on a page. Lengths are millimetres from the top left corner."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

from ..errors import InputError
from ..grid import Pair

MARGIN, GAP = 12.0, 3.0
#: The room for the coordinates beside the map's frame.
_COORDINATES = 5.0
#: A map that has less room than this along a side shows nothing.
_SMALLEST_ROOM = 40.0
#: Under a map of this width there is room for the scale bar and the notes, side by side.
_WIDE_MAP = 160.0
_ROUND = (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7.5, 10)


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Plan(NamedTuple):
    paper: Pair
    #: The scale's denominator.
    scale: float
    title: Box
    map: Box
    legends: list[Box]
    foot: Box


class _Choice(NamedTuple):
    #: The denominator of the largest scale that fits.
    least_scale: float
    paper: Pair
    #: The room for the map and the legends.
    body: Box
    legends: list[Box]
    is_beside: bool


def arrange(
    paper: Pair,
    margins: Callable[[float], Pair],
    ground: Pair,
    legends: Sequence[Pair],
    scale: float | None = None,
) -> Plan:
    """Turn the paper, and put the legends beside or below the map, so that the map is largest.

    `margins` gives the heights of the title and of the foot at a given width. `ground` is the map's
    width and height in metres. Without a `scale`, the largest round one that fits is used.
    """
    choices = [
        *_choices(paper, margins, ground, legends),
        *_choices(paper[::-1], margins, ground, legends),
    ]
    if not choices:
        raise InputError(
            "The title, the legends and the notes leave no room for the map. Choose larger paper, "
            "or fewer overlays, or shorter texts."
        )
    best = min(
        choices,
        key=lambda each: (
            max(_round_up(each.least_scale), scale or 0),
            not each.is_beside,
            each.least_scale,
        ),
    )
    if scale is not None and scale < best.least_scale:
        raise InputError(
            f"At 1:{scale:.0f} the map does not fit the paper. Give a scale of "
            f"{_round_up(best.least_scale):.0f} or more, or choose larger paper or a smaller area."
        )
    return _plan(best, margins, ground, scale or _round_up(best.least_scale))


def _choices(
    paper: Pair, margins: Callable[[float], Pair], ground: Pair, legends: Sequence[Pair]
) -> Iterator[_Choice]:
    width, height = paper[0] - 2 * MARGIN, paper[1] - 2 * MARGIN
    title, foot = margins(width)
    body = Box(MARGIN, MARGIN + title + GAP, width, height - title - foot - 2 * GAP)
    for room, boxes, is_beside in _legend_places(body, legends):
        free = room.width - 2 * _COORDINATES, room.height - 2 * _COORDINATES
        if min(free) >= _SMALLEST_ROOM:
            least = 1000 * max(ground[0] / free[0], ground[1] / free[1])
            yield _Choice(least, paper, body, boxes, is_beside)


def _plan(choice: _Choice, margins: Callable[[float], Pair], ground: Pair, scale: float) -> Plan:
    body, beyond = choice.body, _COORDINATES + GAP
    width, height = (1000 * metres / scale for metres in ground)
    frame = Box(body.left + _COORDINATES, body.top + _COORDINATES, width, height)
    left, top = frame.left, frame.bottom + beyond
    if choice.is_beside:
        left, top = frame.right + beyond, frame.top
    boxes = [box._replace(left=box.left + left, top=box.top + top) for box in choice.legends]
    below = max(frame.bottom + beyond, *(box.bottom + GAP for box in boxes))
    title_height, foot_height = margins(body.width)
    foot = Box(MARGIN, below, body.width, foot_height)
    # Beside long legends, the foot moves up under a wide map.
    if choice.is_beside and width >= _WIDE_MAP:
        narrow = Box(MARGIN, frame.bottom + beyond, width, margins(width)[1])
        foot = narrow if narrow.bottom < foot.bottom else foot
    return Plan(
        choice.paper, scale, Box(MARGIN, MARGIN, body.width, title_height), frame, boxes, foot
    )


def _legend_places(body: Box, legends: Sequence[Pair]) -> Iterator[tuple[Box, list[Box], bool]]:
    """The room that is left for the map, the legends about (0, 0), and whether they are beside."""
    tallest = max(height for _, height in legends)
    if tallest <= body.height - _COORDINATES:
        boxes = _columns(legends, body.height - _COORDINATES)
        yield body._replace(width=body.width - GAP - max(box.right for box in boxes)), boxes, True
    for height in range(math.ceil(tallest), int(body.height), 5):
        boxes = _columns(legends, height)
        if max(box.right for box in boxes) <= body.width - _COORDINATES:
            yield body._replace(height=body.height - GAP - height), boxes, False
            return


def _columns(sizes: Sequence[Pair], most_height: float) -> list[Box]:
    boxes: list[Box] = []
    left = top = 0.0
    for width, height in sizes:
        if boxes and top + height > most_height:
            left, top = max(box.right for box in boxes) + GAP, 0.0
        boxes.append(Box(left, top, width, height))
        top += height + GAP
    return boxes


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(size * decade for size in _ROUND if size * decade >= value)


def round_step(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `most`."""
    decade = 10.0 ** math.floor(math.log10(most))
    return max(size * decade for size in (1, 2, 5) if size == 1 or size * decade <= most)
