from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.filters import conditioning
from ...core.grid import Grid
from ..common import parameters as p
from ..common.grid_filter import WholeGridFilter
from ..common.job import Job
from ..common.text import Help

OUTSIDE = "OUTSIDE"


class FillGaps(WholeGridFilter):
    ID = "fill_gaps"
    TITLE = "Fill gaps"
    TAGS = ("nodata", "holes", "interpolate", "inpaint")
    HELP = Help(
        shows="""This gives a value to each cell that has none, by continuing the surrounding
        anomalies smoothly across the gap. Cells with data are not changed.""",
        reading="""Use it for display, or for software that refuses gaps. The filters of MagLens do
        not need it, because they fill gaps in the same way and then make them gaps again.""",
        misleads="""Filled cells are not measurements, so a body that lies wholly in a gap does not
        appear. Far from the data, the values fade to the regional level.""",
    )

    def options(self) -> Iterable[Any]:
        hint = "If this is off, only holes that data surround are filled."
        return [p.flag(OUTSIDE, "Also fill beyond the survey boundary", True, hint)]

    def apply(self, job: Job, grid: Grid) -> Grid:
        return conditioning.fill_gaps(grid, job.flag(OUTSIDE))
