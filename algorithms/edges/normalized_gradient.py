from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import edges
from ..common import parameters as p
from ..common.grid_filter import EdgeFilter, Filter
from ..common.job import Job
from ..common.text import Help


class NormalizedGradient(EdgeFilter):
    ID = "normalized_gradient"
    TITLE = "Normalized gradient"
    TAGS = ("nthd",)
    HELP = Help(
        shows="""This is the horizontal gradient divided by its greatest value in a window, from 0
        to 1.""",
        reading="""Ridges at 1 follow the crests of the horizontal gradient, whether these are weak
        or strong. The filter needs only first horizontal derivatives.""",
        misleads="""Ground with a steady slope is also near 1, so look for thin lines between lower
        values. A weak edge is hidden if it lies within half a window of a strong one. If the map is
        speckled, turn on Suppress noise.""",
    )

    def options(self) -> Iterable[Any]:
        return [p.window(edges.DEFAULT_WINDOW)]

    def filter(self, job: Job) -> Filter:
        return partial(edges.normalized_gradient, window=job.integer(p.WINDOW))
