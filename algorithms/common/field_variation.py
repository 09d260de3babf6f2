"""Choosing between one field direction for a grid, and one that follows the IGRF across it."""

from __future__ import annotations

import math
from functools import partial

from ...core import progress
from ...core.geomagnetic import FIRST_DATE, LAST_DATE, Direction
from ...core.geomagnetic.varying import VaryingDirection, direction_over, is_small
from ...core.grid import GridSource
from ...core.history import Reduction
from ...core.io import crs
from .job import Job

#: Degrees. A direction that is wrong by this much changes a reduced anomaly by about 5%.
_WARNED_TURN = 1.5
#: Radians. Angles that a grid records came from its date, if they lie this near to the IGRF's.
_SAME_DIRECTION = 0.005


def followed(job: Job, grid: GridSource, direction: Direction | None = None) -> Direction:
    """The direction for a reduction. That at the centre is `direction`, or else the job's.

    One that comes from a date follows the IGRF across a large grid. Fixed angles get a warning.
    """
    direction, place = direction or job.direction(grid), grid.georeference
    if is_small(grid) or grid.state.reduction is not Reduction.NONE:
        return direction
    if not (place and crs.is_on_earth(place.crs)):
        return direction
    date = None if job.given_angles() else job.survey_date()
    # How much the field turns across a grid hardly depends on the date.
    day = date if date and FIRST_DATE <= date <= LAST_DATE else LAST_DATE
    over = direction_over(grid, partial(crs.longitude_latitude, crs=place.crs), day)
    if not isinstance(over, VaryingDirection):
        return direction
    if date and math.dist(over.vector, direction.vector) < _SAME_DIRECTION:
        progress.info(
            f"The inclination runs from {over.inclinations.min():.1f}° to "
            f"{over.inclinations.max():.1f}° across this grid. Each place is reduced with its own "
            "field direction and its own true north."
        )
        return over
    if over.turn > _WARNED_TURN:
        progress.warn(
            f"The field's direction differs by up to {over.turn:.0f}° from that at the centre of "
            "this large grid, so one inclination and declination distort the anomalies far from "
            "the centre. Give the survey DATE in place of the angles, and the field is followed."
        )
    return direction
