"""The optional direction of magnetization, shared by the pole, equator and gravity transforms."""

from __future__ import annotations

from typing import Any

from ...core.geomagnetic import Direction
from ..common import parameters as p
from ..common.job import Job

MAG_INCLINATION = "MAG_INCLINATION"
MAG_DECLINATION = "MAG_DECLINATION"


def parameters() -> list[Any]:
    hint = "Give that of the induced plus remanent magnetization. If left empty, it is the field's."
    return [
        p.advanced(p.number(name, title, minimum=-limit, maximum=limit, optional=True, hint=hint))
        for name, title, limit in (
            (MAG_INCLINATION, "Magnetization inclination (°)", 90),
            (MAG_DECLINATION, "Magnetization declination (°)", 360),
        )
    ]


def direction(job: Job) -> Direction | None:
    return job.angles(MAG_INCLINATION, MAG_DECLINATION, "magnetization")
