from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...core import progress
from ...core.errors import InputError
from ...core.io.crs import ground_matrix
from ...core.io.strays import without_strays
from ...core.numerics.dummies import is_drop_out, is_dummy, without_dummies
from ...core.profiles.track import order_along_line
from ...core.terrain import as_elevations
from ..common.base import Algorithm
from ..common.features import Feature
from ..common.job import Job
from ..common.parameters import INPUT, LINES, OUTPUT, POINTS, vector_input, vector_output
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.survey_record import SURVEY_DATE, date_of_readings
from ..common.text import Help
from ..profiles.lines import LINE_FIELD
from .field_dialog import dialog_with_likeliest_field

ELEVATION_FIELD = "ELEVATION_FIELD"


class ReadingsToProfiles(Algorithm):
    ID = "readings_to_profiles"
    TITLE = "Readings to profiles"
    TAGS = ("line", "flight line", "traverse", "points to path", "M value")
    HELP = Help(
        shows="""This joins the readings of each survey line into one line feature, which holds them
        as its M values. The profile algorithms take such lines without a grid, so they see detail
        that gridding would smooth away. With a field of elevations, the line carries those as its Z
        values, and the sources are fitted at the sensor's true heights.""",
        reading="""A line runs from its first record to its last, and dips are measured from that
        direction. Stations that are out of order, or were occupied again, are sorted along the
        line. Empty values, dummies such as -99999 and zero drop-outs are left out and counted in
        the log. So are stray positions such as 0, 0. Missing elevations are interpolated.""",
        misleads="""Without a line field, all the points make one line, which suits only a single
        traverse. A line that bends back on itself must be in the order in which it was walked. Save
        to GeoPackage or shapefile, because GeoJSON and KML drop M values.""",
        fields={
            "line": "The name of the line.",
            "readings": "The number of readings on it.",
            SURVEY_DATE: "The date of the survey, if the readings have one.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Readings", POINTS)
        yield field_parameter(FIELD, "Field with the readings (nT)")
        hint = "If left empty, all the points are joined into one line."
        yield field_parameter(LINE_FIELD, "Field that names the lines", optional=True, hint=hint)
        hint = "The sensor's elevation in metres. It becomes the Z value of the lines."
        yield field_parameter(
            ELEVATION_FIELD, "Field with the elevations", optional=True, hint=hint
        )
        yield vector_output("Profiles", LINES)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def perform(self, job: Job) -> None:
        if job.path(OUTPUT).lower().endswith((".geojson", ".json", ".kml", ".gml", ".dxf", ".tab")):
            raise InputError("That format would drop the readings (M values). Save as .gpkg.")
        source = job.source(INPUT)
        given = [FIELD, LINE_FIELD] if job.given(LINE_FIELD) else [FIELD]
        field, *line_field = (field_name(job, source, parameter) for parameter in given)
        z_field = [field_name(job, source, ELEVATION_FIELD)] if job.given(ELEVATION_FIELD) else []
        with progress.stage(0.0, 0.6):
            points = PointLayer(job, INPUT, [field, *line_field, *z_field], keep_distant=True)
        z = _elevations(points, *z_field) if z_field else None
        date = date_of_readings(source)
        dated = [date.isoformat()] if date else []
        x, y, values = points.x, points.y, without_dummies(points.numbers(field))
        if unplaced := np.count_nonzero(np.isnan(x + y) & np.isfinite(values)):
            progress.info(f"Readings left out for lack of a position: {unplaced:,}.")
        usable = np.isfinite(x + y + values)
        if not usable.any():
            raise InputError("No point has a place and a number in that field. Choose another.")
        kind = points.kind(*line_field) if line_field else int
        members = points.groups(*line_field) if line_field else {1: np.arange(len(points))}

        centre = np.median(x[usable]), np.median(y[usable])
        east, north = ground_matrix(*centre, points.crs) @ [x, y]
        rows: list[Feature] = []
        for name, own in members.items():
            progress.check()
            own = own[usable[own]]
            placed, _ = without_strays(
                x[own], y[own], points.crs, "feature", points.ids[own], False
            )
            own = own[np.isfinite(placed)]
            if len(own) < 2 or not (np.ptp(x[own]) or np.ptp(y[own])):
                progress.warn(f"Line {name} was skipped: it has readings at under two places.")
                continue
            own = own[order_along_line(east[own] + 1j * north[own])]
            heights = [] if z is None else _along_line(z[own]).tolist()
            line = QgsLineString(x[own].tolist(), y[own].tolist(), heights, values[own].tolist())
            rows.append((QgsGeometry(line), [name, len(own), *dated]))
        if not rows:
            raise InputError("No line has readings at two places. Check the line field.")
        columns = [("line", kind), ("readings", int), *[(SURVEY_DATE, str)] * len(dated)]
        measured = QgsWkbTypes.Type.LineStringM if z is None else QgsWkbTypes.Type.LineStringZM
        crs = points.crs and source.sourceCrs()
        job.write_features(OUTPUT, columns, measured, crs, rows, "Profiles")


def _elevations(points: PointLayer, name: str) -> np.ndarray:
    heights = points.numbers(name)
    heights = np.where(is_dummy(heights) | is_drop_out(heights), np.nan, heights)
    if np.isnan(heights).all():
        raise InputError(f"The field {name} holds no elevation. Choose another, or none.")
    if missing := np.count_nonzero(np.isnan(heights)):
        progress.warn(f"Readings without an elevation, which is interpolated: {missing:,}.")
    return as_elevations(heights, name=name)


def _along_line(heights: np.ndarray) -> np.ndarray:
    """With the missing ones interpolated. A line with none gets zeros, which mean no height."""
    known = np.flatnonzero(np.isfinite(heights))
    stations = np.arange(len(heights))
    return np.interp(stations, known, heights[known]) if known.size else np.zeros(len(heights))
