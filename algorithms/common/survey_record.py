"""The survey's date and field direction, on their way from readings to a grid.

A layer of readings holds them as fields, which every correction and file format keeps.
"""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import progress
from ...core.geomagnetic import Direction
from ...core.geomagnetic.reference_field import FIRST_DATE, LAST_DATE
from ...core.grid import Grid
from ...core.io.readings.dates import read_dates
from ...core.io.readings.times import is_date_name
from .attributes import plain_value
from .job import Job
from .parameters import DATE, INPUT, advanced, field_direction

SURVEY_DATE, FIELD_INCLINATION, FIELD_DECLINATION = "survey_date", "field_inc", "field_dec"

#: Enough different values of a field to show the span of a survey.
_MOST_VALUES = 500
#: In a year the field turns by a fraction of a degree, so one date serves.
_LONGEST_SURVEY_DAYS = 366
#: Databases stamp their rows with dates that are not the survey's.
_STAMP = re.compile("update|validat|proc|creat|modif|edit|load|import|publi|releas", re.IGNORECASE)
#: As much of the name as a shapefile keeps.
_OWN_NAME = SURVEY_DATE[:10]
_FIRST_DAY = datetime.date(1970, 1, 1)


def survey_parameters() -> list[Any]:
    """`DATE`, `INCLINATION` and `DECLINATION` of an algorithm that makes a grid from readings."""
    date, *angles = field_direction(
        "Survey date, for later steps",
        "It is stored in the grid, so that later steps need no date. If left empty, a field of "
        "dates in the readings is used.",
    )
    return [date, *map(advanced, angles)]


def with_survey_record(job: Job, grid: Grid) -> Grid:
    """The grid, holding the date and the direction that were given, or that `INPUT` holds."""
    source, is_dated = job.source(INPUT), job.given(DATE)
    state = grid.state.dated(job.date() if is_dated else date_of_readings(source))
    direction = job.given_angles() or (None if is_dated else _direction_of_readings(source))
    if direction is not None:
        state = replace(state, inclination=direction.inclination, declination=direction.declination)
        progress.info(f"The grid records the field's direction: {direction}.")
    return grid.with_values(grid.values, state=state)


def date_of_readings(source: Any) -> datetime.date | None:
    """The middle day of the survey, from the layer's field of dates. None if that is unclear."""
    names = source.fields().names()
    # The last that MagLens wrote is a date that the user gave.
    own = [name for name in reversed(names) if name.lower().startswith(_OWN_NAME)]
    for name in own or [n for n in names if is_date_name(n) and not _STAMP.search(n)]:
        cells = np.array(_values(source, name), dtype=object)
        ways = (
            [days[np.isfinite(days)] for days in read_dates(cells).values()] if len(cells) else []
        )
        if len(ways) == 1 and np.ptp(ways[0]) <= _LONGEST_SURVEY_DAYS:
            day = _FIRST_DAY + datetime.timedelta(int(np.median(ways[0])))
            if FIRST_DATE <= day <= LAST_DATE:
                progress.info(f"The survey date is {day}, from the field {name}.")
                return day
    return None


def _direction_of_readings(source: Any) -> Direction | None:
    angles = [_values(source, name) for name in (FIELD_INCLINATION, FIELD_DECLINATION)]
    try:
        (inclination,), (declination,) = angles
        return Direction(float(inclination), float(declination))
    except ValueError:  # None, several, or not angles.
        return None


def _values(source: Any, name: str) -> list[str]:
    index = source.fields().lookupField(name)
    values = source.uniqueValues(index, _MOST_VALUES) if index >= 0 else ()
    return [text for value in values if (text := plain_value(value, str))]
