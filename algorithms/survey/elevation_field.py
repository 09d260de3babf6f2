"""The elevations of readings: from the field that is chosen or recognised, or from Z values."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ...core import progress
from ...core.errors import InputError
from ...core.grid import Array
from ...core.terrain.plausibility import FOOT
from ..common.job import Job
from ..common.point_layers import PointLayer, feature_batches, field_name

ELEVATION_FIELD = "ELEVATION_FIELD"

#: Names of the sensor's height, the surest first. The last are clearances, which need a DEM.
_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:sensor|gps|gnss|bird|mag).?(?:elev|alt|h|z)|ortho|a?msl|(?<![a-z])asl",
        r"elev|^(?:z|cota|ارتفاع)(?:[\W_]+\w*)?$",
        r"height|alt(?![a-z])|altit|altura|h(?:ö|oe)he|baro",
    )
]
_CLEARANCE = re.compile(r"radar|ra?d.?alt|^r_?alt|laser|(?<![a-z])agl|clear|above.?gr", re.I)
_GROUND_OR_ERROR = re.compile(
    r"(?<![a-z])(?:dem|dtm|dsm|sd|std)|ground|terrain|topo|srtm|geoid|err|accur", re.IGNORECASE
)
_FEET = re.compile(r"(?<![a-z])(?:ft|feet)(?![a-z])", re.IGNORECASE)


def elevation_field(job: Job, source: Any, readings: str) -> str:
    """The field that holds the heights; empty if the points' Z values do."""
    if job.given(ELEVATION_FIELD):
        name = field_name(job, source, ELEVATION_FIELD)
        if name == readings:
            raise InputError(f"{name} is chosen for both readings and elevations. Change one.")
        return name
    names = [name for name in source.fields().names() if name != readings]
    clearances = list(filter(_CLEARANCE.search, names))
    others = [n for n in names if n not in clearances and not _GROUND_OR_ERROR.search(n)]
    found = [name for pattern in _NAMES for name in others if pattern.search(name)]
    if not found and QgsWkbTypes.hasZ(source.wkbType()):
        progress.info("The elevations are the points' Z values.")
        return ""
    if not found + clearances:
        raise InputError(
            "The readings' elevations are missing: no field has a name like elevation or altitude, "
            f"and the points have no Z values. Choose the {ELEVATION_FIELD} from "
            f"{', '.join(names[:60]) or 'a field that you add'}, or use Grid readings."
        )
    progress.info(f"The heights are taken from the field {(found + clearances)[0]}.")
    return str((found + clearances)[0])


def heights_of(points: PointLayer, name: str) -> Array:
    """In metres, from a field, or from Z values if `name` is empty."""
    if _FEET.search(name):
        progress.info(f"By its name, the field {name} is in feet. It is converted to metres.")
        return FOOT * points.numbers(name)
    if name:
        return points.numbers(name)
    heights = np.full(len(points), math.nan)
    with progress.held():
        for batch in feature_batches(points.source, QgsFeatureRequest().setNoAttributes()):
            ids, z = zip(*((each.id(), each.geometry().vertexAt(0).z()) for each in batch))
            heights[np.searchsorted(points.ids, ids)] = z
    if not np.nan_to_num(heights).any():
        raise InputError(
            f"The points' Z values are all zero or missing. Choose the {ELEVATION_FIELD}, or use "
            "Grid readings."
        )
    return heights
