"""What the algorithms that look up the IGRF share."""

from __future__ import annotations

import datetime
from typing import Any

from ...core.errors import InputError
from ..common.parameters import date, number

ELEVATION = "ELEVATION"


def survey_date() -> Any:
    return date(optional=True, hint="If left empty, the date that the layer records is used.")


def required_date(day: datetime.date | None) -> datetime.date:
    if day is None:
        raise InputError(
            "The survey date is missing, and the layer records none. Give DATE, such as 1990-07-01."
        )
    return day


def elevation() -> Any:
    hint = "The sensor's height above sea level. The field weakens by about 25 nT per kilometre."
    return number(ELEVATION, "Elevation (m)", 0, minimum=-12_000, maximum=1_000_000, hint=hint)
