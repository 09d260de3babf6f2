from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import conditioning
from ...core.grid import Grid
from ..common import parameters as p
from ..common.grid_filter import WholeGridFilter
from ..common.job import Job
from ..common.text import Help

ORDER = "ORDER"


class RemoveTrend(WholeGridFilter):
    ID = "remove_trend"
    TITLE = "Remove trend"
    TAGS = ("detrend", "regional", "residual", "polynomial")
    COLOURS = Colours.SIGNED
    HELP = Help(
        shows="""This subtracts the polynomial surface that fits the grid best. Order 0 is the mean,
        order 1 a plane, order 2 a quadratic surface and order 3 a cubic one.""",
        reading="""The result is the residual field, which varies around zero. The Fourier filters
        do not need this step, because they allow for the base level and a regional slope by
        themselves.""",
        misleads="""Large anomalies pull the surface toward them, and so leave false lows around
        themselves. Surfaces of a higher order are least reliable at the corners of the survey.""",
    )

    def options(self) -> Iterable[Any]:
        highest = conditioning.HIGHEST_TREND_ORDER
        return [p.number(ORDER, "Order of the surface", 1, minimum=0, maximum=highest, whole=True)]

    def apply(self, job: Job, grid: Grid) -> Grid:
        return conditioning.remove_trend(grid, job.integer(ORDER))
