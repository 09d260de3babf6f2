from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import edges
from ..common import parameters as p
from ..common.grid_filter import EdgeFilter, Filter
from ..common.job import Job
from ..common.text import Help


class NormalizedStd(EdgeFilter):
    ID = "normalized_std"
    TITLE = "Normalized standard deviation"
    TAGS = ("nstd",)
    HELP = Help(
        shows="""This is the variation of the vertical derivative in a window, as a share of the
        variation of all three derivatives. It runs from 0 to 1.""",
        reading="""Highs mark edges, and fine detail shows in both quiet and active ground. A larger
        window gives a smoother map with less detail.""",
        misleads="""The filter draws patterns even in pure noise, and it can draw a ridge inside a
        wide body. If the map is speckled, turn on Suppress noise.""",
    )

    def options(self) -> Iterable[Any]:
        return [p.window(edges.DEFAULT_WINDOW)]

    def filter(self, job: Job) -> Filter:
        return partial(edges.normalized_std, window=job.integer(p.WINDOW))
