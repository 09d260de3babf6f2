from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import transforms
from ..common import parameters as p
from ..common.grid_filter import Filter, FourierFilter
from ..common.job import Job
from ..common.text import Help


class UpwardContinuation(FourierFilter):
    ID = "upward_continuation"
    TITLE = "Upward continuation"
    TAGS = ("smooth", "regional", "noise")
    HELP = Help(
        shows="""This is the field as it would be measured higher up. The base level is kept.""",
        reading="""Noise and shallow sources fade first. A height of one or two cells reduces the
        noise in derivatives. A great height leaves only the regional field of deep sources.""",
        misleads="""Nearby anomalies merge, and edges move outward and down the dip. Near the survey
        boundary, within a few times the height, the result depends on ground that was not surveyed.
        The depth methods subtract the height again, so their depths are still below the sensor.""",
    )

    def options(self) -> Iterable[Any]:
        return [p.number(p.HEIGHT, "Height above the survey (m)", minimum=0)]

    def filter(self, job: Job) -> Filter:
        return partial(transforms.upward_continuation, height=job.number(p.HEIGHT))
