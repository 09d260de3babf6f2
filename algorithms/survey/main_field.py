"""What the algorithms that look up the IGRF share."""

from __future__ import annotations

from typing import Any

from ...core.errors import InputError
from ...core.io.crs import is_on_earth
from ..parameters import number

ELEVATION = "ELEVATION"


def elevation() -> Any:
    hint = "Of the sensor, above sea level. The field weakens by about 25 nT a kilometre."
    return number(ELEVATION, "Elevation (m)", 0, minimum=-12_000, maximum=1_000_000, hint=hint)


def placed_on_earth(crs: str) -> str:
    if not is_on_earth(crs):
        raise InputError(
            "The layer has no CRS that places it on the Earth, so the IGRF cannot be looked up. "
            "Assign its CRS."
        )
    return crs
