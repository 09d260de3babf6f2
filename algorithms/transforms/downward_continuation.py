from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import transforms
from ..common import parameters as p
from ..common.grid_filter import Filter, FourierFilter
from ..common.job import Job
from ..common.text import Help

DEPTH = "DEPTH"
MAX_GAIN = "MAX_GAIN"


class DownwardContinuation(FourierFilter):
    ID = "downward_continuation"
    TITLE = "Downward continuation"
    TAGS = ("sharpen", "regularized")
    HELP = Help(
        shows="""This is the field as it would be measured closer to the sources. Only the
        wavelengths at which the grid's signal stands above its noise are amplified, and the log
        says which they are. The base level is kept.""",
        reading="""Anomalies become sharper, and nearby anomalies separate. Stay above the
        shallowest source. Half of its depth is usually safe.""",
        misleads="""Below the top of a source the result has no physical meaning, and ripples appear
        around the anomaly. On a noisy grid, the peaks come out lower and broader than they would
        really be.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.number(DEPTH, "Depth below the survey (m)", minimum=0)
        hint = "If left empty, it is chosen from the spectrum. More gain gives more noise."
        yield p.advanced(p.number(MAX_GAIN, "Greatest gain", minimum=1, optional=True, hint=hint))

    def filter(self, job: Job) -> Filter:
        return partial(
            transforms.downward_continuation,
            depth=job.number(DEPTH),
            max_gain=job.optional_number(MAX_GAIN),
        )
