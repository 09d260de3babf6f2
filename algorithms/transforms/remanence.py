"""The optional direction of magnetization, shared by the pole, equator and gravity transforms."""

from __future__ import annotations

from typing import Any

from ...core.errors import InputError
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
    inclination, declination = map(job.optional_number, (MAG_INCLINATION, MAG_DECLINATION))
    if inclination is None and declination is None:
        return None
    if inclination is None or declination is None:
        raise InputError(
            "Only one of the magnetization's angles is given. Give both MAG_INCLINATION and "
            "MAG_DECLINATION, or neither."
        )
    return Direction(inclination, declination)
