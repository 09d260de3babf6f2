from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import transforms
from ..common import parameters as p
from ..common.field_variation import followed
from ..common.grid_filter import Filter, FourierFilter
from ..common.job import Job
from ..common.text import Help
from . import remanence


class ReduceToEquator(FourierFilter):
    ID = "reduce_to_equator"
    TITLE = "Reduce to the equator"
    TAGS = ("rte", "low latitude")
    HELP = Help(
        shows="""This centres each anomaly over its source by making the field horizontal. It
        amplifies nothing, so it is a safe check on pole reduction at low latitudes. The base level
        is kept.""",
        reading="""A magnetic body becomes a low, with weaker highs to its magnetic north and
        south.""",
        misleads="""Anomalies are stretched from east to west, and contacts that strike along the
        declination disappear. The edge filters expect a grid that is reduced to the pole, and warn
        on this one. Outlines and tilt-depth refuse it.""",
    )

    def options(self) -> Iterable[Any]:
        return [*p.field_direction(), *remanence.parameters()]

    def filter(self, job: Job) -> Filter:
        return partial(
            transforms.reduce_to_equator,
            direction=followed(job, job.raster()),
            magnetization=remanence.direction(job),
        )
