from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import edges
from ..common import parameters as p
from ..common.grid_filter import EdgeFilter, Filter
from ..common.job import Job
from ..common.text import Help

ORDER = "ORDER"


class AnalyticSignal(EdgeFilter):
    ID = "analytic_signal"
    TITLE = "Analytic signal"
    TAGS = ("total gradient", "enhanced analytic signal")
    INPUT_TITLE = "Magnetic grid"
    HELP = Help(
        shows="""This is the amplitude of the field's gradient, or of the gradient of its first or
        second vertical derivative. It depends little on the direction of magnetization, so the grid
        need not be reduced to the pole.""",
        reading="""Highs lie over the edges of wide bodies and over the middle of narrow ones,
        whether or not the bodies are remanent. A higher order separates nearby bodies.""",
        misleads="""Shallow sources dominate the map. Over a compact body the peak can shift by a
        part of the depth, and the source strength is better centred there. Each higher order
        amplifies the noise.""",
    )

    def options(self) -> Iterable[Any]:
        return [
            p.number(ORDER, "Order of the vertical derivative", 0, minimum=0, maximum=2, whole=True)
        ]

    def order(self, job: Job) -> int:
        return 1 + job.integer(ORDER)

    def filter(self, job: Job) -> Filter:
        return partial(edges.analytic_signal, order=job.integer(ORDER))
