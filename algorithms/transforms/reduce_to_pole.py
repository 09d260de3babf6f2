from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import transforms
from ...core.filters.pole import DEFAULT_AMPLITUDE_INCLINATION, Stabilization
from ..common import parameters as p
from ..common.field_variation import followed
from ..common.grid_filter import Filter, FourierFilter
from ..common.job import Job
from ..common.text import Help
from . import remanence

STABILIZATION = "STABILIZATION"
AMPLITUDE_INCLINATION = "AMPLITUDE_INCLINATION"


class ReduceToPole(FourierFilter):
    ID = "reduce_to_pole"
    TITLE = "Reduce to the pole"
    TAGS = ("rtp", "remanence", "low latitude")
    HELP = Help(
        shows="""This moves each anomaly over its source, as if the survey had been flown at the
        magnetic pole. Run it before any edge filter. Give the survey date or the field's two
        angles, unless the grid records them. With a date, it follows the changing direction of the
        field across a large grid. The base level is kept.""",
        reading="""A magnetic body becomes one high that is centred on it, with the steepest
        gradients near its edges. Automatic stabilization changes nothing at inclinations steeper
        than 35°. Nearer the equator, it damps the directions and wavelengths in which noise or
        errors of gridding outweigh the signal.""",
        misleads="""The magnetization is taken to lie along the field, unless you give its
        direction. If a high keeps a strong low on one side, the body is remanent or dipping, and
        the high is out of place. Within about 15° of the magnetic equator, contacts that strike
        along the declination give almost no anomaly, and no filter can bring them back.""",
    )

    def options(self) -> Iterable[Any]:
        yield from p.field_direction()
        yield from remanence.parameters()
        methods = ["Automatic", "None", "Amplitude-correction inclination"]
        yield p.advanced(p.choice(STABILIZATION, "Stabilization at low latitudes", methods))
        yield p.advanced(
            p.number(
                AMPLITUDE_INCLINATION,
                "Amplitude-correction inclination (°)",
                DEFAULT_AMPLITUDE_INCLINATION,
                minimum=-90,
                maximum=90,
                hint="Only the stabilization of this name uses it, at smaller inclinations.",
            )
        )

    def filter(self, job: Job) -> Filter:
        return partial(
            transforms.reduce_to_pole,
            direction=followed(job, job.raster()),
            magnetization=remanence.direction(job),
            stabilization=Stabilization(job.choice(STABILIZATION)),
            amplitude_inclination=job.number(AMPLITUDE_INCLINATION),
        )
