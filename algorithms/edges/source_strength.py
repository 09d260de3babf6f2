from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core import progress
from ...core.filters.tensor_filters import source_strength
from ...core.history import Reduction
from ..common import parameters as p
from ..common.field_variation import followed
from ..common.grid_filter import EdgeFilter, Filter
from ..common.job import Job
from ..common.text import Help


class SourceStrength(EdgeFilter):
    ID = "source_strength"
    TITLE = "Source strength (NSS)"
    TAGS = ("nss", "normalized source strength", "gradient tensor", "remanence")
    INPUT_TITLE = "Magnetic grid"
    HELP = Help(
        shows="""This is the normalized source strength in nT/m, which comes from the eigenvalues of
        the magnetic gradient tensor. Give the grid as it was surveyed, with the survey date or the
        field's two angles. A grid that is reduced to the pole needs neither.""",
        reading="""A high lies over each compact body, and along each dike or contact. Its place and
        its height hardly depend on the direction of magnetization, so use it where bodies may be
        remanent. Over compact bodies it is better centred than the analytic signal.""",
        misleads="""Shallow sources dominate the map. It does not show whether a body is more or
        less magnetic than its host. Pole reduction assumes that there is no remanence, so the grid
        as surveyed gives the truer map of remanent bodies.""",
    )

    def options(self) -> Iterable[Any]:
        return p.field_direction()

    def filter(self, job: Job) -> Filter:
        grid = job.raster()
        if grid.state.reduction is not Reduction.POLE:
            if job.given_angles() or job.survey_date() or grid.state.inclination is not None:
                return partial(source_strength, direction=followed(job, grid))
            progress.warn(
                "The field's direction is not known, so the grid is taken to be reduced to the "
                "pole. If it is not, give the survey DATE, or both INCLINATION and DECLINATION."
            )
        return source_strength
