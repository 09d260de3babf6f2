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

DENSITY_RATIO = "DENSITY_RATIO"


class Pseudogravity(FourierFilter):
    ID = "pseudogravity"
    TITLE = "Pseudogravity"
    TAGS = ("magnetic potential", "poisson", "vertical integral")
    HELP = Help(
        shows="""This is the gravity in mGal that the magnetic bodies would give, if their density
        were proportional to their magnetization. Give it the anomaly as it was surveyed, because it
        includes the reduction to the pole.""",
        reading="""It emphasizes large, deep bodies. Its horizontal gradient peaks over the edges of
        thick bodies. Compare it with a real gravity map to see which dense rocks are also
        magnetic.""",
        misleads="""The longest wavelengths are amplified most, but are the least well known. The
        level is therefore arbitrary, and the broadest highs and lows depend on ground outside the
        survey. A strong regional slope is left out.""",
    )

    def options(self) -> Iterable[Any]:
        yield from p.field_direction()
        yield p.number(DENSITY_RATIO, "Density per magnetization (kg/m³ per A/m)", 100, minimum=0)
        yield from remanence.parameters()

    def filter(self, job: Job) -> Filter:
        return partial(
            transforms.pseudogravity,
            direction=followed(job, job.raster()),
            magnetization=remanence.direction(job),
            density_ratio=job.number(DENSITY_RATIO),
        )
