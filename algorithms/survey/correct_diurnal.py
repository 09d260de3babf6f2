from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterPoint,
    QgsProperty,
)

from ...core import progress
from ...core.corrections.diurnal import correct_diurnal
from ...core.corrections.diurnal_visits import find_base_visits
from ...core.figures.diurnal_report import diurnal_report
from ...core.grid import Array
from ...core.io.map_plane import on_map_plane
from ...core.io.readings.base_station import base_field
from ...core.io.readings.clock import Clock, is_clock_column, read_clock
from ...core.io.readings.common_time import common_time, own_time
from ...core.io.readings.dates import DateOrder
from ...core.io.readings.reader import read_base_columns
from ..common.base import Algorithm
from ..common.job import Job
from ..common.layers import qgis_crs
from ..common.parameters import (
    INPUT,
    OUTPUT,
    POINTS,
    REPORT,
    TABLE,
    advanced,
    choice,
    explained,
    number,
    report_output,
    vector_input,
    vector_output,
)
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.text import Help, tr
from .field_dialog import dialog_with_likeliest_field
from .import_readings import text_parameter

BASE = "BASE"
TIME_FIELD = "TIME_FIELD"
DATE_FIELD = "DATE_FIELD"
DATE_ORDER = "DATE_ORDER"
CLOCK_OFFSET = "CLOCK_OFFSET"
BASE_FIELD = "BASE_FIELD"
BASE_TIME_FIELD = "BASE_TIME_FIELD"
BASE_DATE_FIELD = "BASE_DATE_FIELD"
BASE_SHEET = "BASE_SHEET"
BASE_POINT = "BASE_POINT"
BASE_RADIUS = "BASE_RADIUS"
MAX_GAP = "MAX_GAP"
DATUM = "DATUM"
CORRECTED_FIELD = "CORRECTED_FIELD"
FLAGGED = "FLAGGED"

_ORDERS = {
    "As the dates show": None,
    "Day first (31/12/24)": DateOrder.DAY_FIRST,
    "Month first (12/31/24)": DateOrder.MONTH_FIRST,
    "Year first (24/12/31)": DateOrder.YEAR_FIRST,
}
#: Files that QGIS opens as layers. Any other goes to the importer of readings.
_LAYER_FILES = (".gpkg", ".shp", ".dbf", ".sqlite", ".geojson", ".json", ".fgb", ".gml", ".vrt")


class CorrectDiurnal(Algorithm):
    ID = "correct_diurnal"
    TITLE = "Correct diurnal variation"
    TAGS = ("diurnal", "base station", "daily variation", "drift", "observatory", "IAGA", "storm")
    HELP = Help(
        shows="""This subtracts from the readings the change of the Earth's field with time. The
        change is taken from a base station: a layer, any file that Import readings reads, or an
        observatory's IAGA-2002 file. With no base station, it is taken from repeated readings at
        one point of the survey. Times and dates are recognised, and spikes at the base are
        removed.""",
        reading="""Every row and field is kept, and three fields are added. Look at the base's curve
        in the report: it should be smooth. A reading in a magnetic storm is corrected, but it is
        doubtful.""",
        misleads="""The two clocks must agree. MagLens can check them only if the survey returns to
        some places, or if the ground is very quiet. Otherwise set the clock offset yourself.
        Observatories use UTC, and the variation at a distant one differs from that at the survey.
        Visits to a base point miss all that happens between them.""",
        fields={
            "diurnal": "The variation that was subtracted, in nT.",
            "corrected": """The result in nT, which is still a total field. It is NULL outside the
            base's record and in its gaps.""",
            "note": "Why the reading has no correction, or a doubtful one.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Readings", POINTS)
        yield field_parameter(FIELD, "Field with the readings (nT)")
        hint = "A file or a layer. If left empty, repeated visits to a base point are used."
        yield vector_input(BASE, "Base station", TABLE, optional=True, hint=hint)
        hint = (
            "Added to the readings' times to get the base's clock: -7200 for readings at UTC+2 "
            "and a base in UTC. If left empty, it is 0, unless the readings clearly show another."
        )
        yield _optional(CLOCK_OFFSET, "Clock offset (s)", hint, minimum=-1e8, maximum=1e8)
        hint = "Choose it only if the files do not show whether 03/04 is in March or in April."
        yield choice(DATE_ORDER, "Order of dates", list(_ORDERS), hint=hint)
        yield from map(advanced, self._rare_parameters())
        yield vector_output("Corrected readings", POINTS)
        yield report_output()
        yield QgsProcessingOutputString(CORRECTED_FIELD, tr("Name of the corrected field"))
        yield QgsProcessingOutputNumber(FLAGGED, tr("Readings with a note"))

    def _rare_parameters(self) -> Iterable[Any]:
        hint = "If left empty, it is recognised."
        yield field_parameter(TIME_FIELD, "Field with the time", optional=True, hint=hint)
        yield field_parameter(DATE_FIELD, "Field with the date", optional=True, hint=hint)
        hint = "A name, or a number from 1. If left empty, it is recognised."
        yield text_parameter(BASE_FIELD, "Base: column with the readings", hint)
        yield text_parameter(BASE_TIME_FIELD, "Base: column with the time", hint)
        yield text_parameter(BASE_DATE_FIELD, "Base: column with the date", hint)
        yield text_parameter(BASE_SHEET, "Base: sheet of the workbook", hint)
        hint = "For a survey with no base station. If left empty, the most visited place is used."
        yield explained(QgsProcessingParameterPoint(BASE_POINT, tr("Base point"), None, True), hint)
        hint = "If left empty, it is 5 m, or less where the stations are close."
        yield _optional(
            BASE_RADIUS, "Radius of the base point (m)", hint, minimum=0.01, maximum=1e4
        )
        hint = (
            "Readings in a longer gap are not corrected. If left empty, it is 5 minutes or 3.5 of "
            "the base's intervals, and 4 hours between visits to a base point."
        )
        yield _optional(MAX_GAP, "Longest gap to bridge (minutes)", hint, minimum=0.1, maximum=1440)
        hint = (
            "The base's field at which there is no correction. Give the same one to all parts of a "
            "survey. If left empty, it is the base's median."
        )
        yield _optional(DATUM, "Datum (nT)", hint, minimum=-1e6, maximum=1e6)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def checkParameterValues(self, parameters: Any, context: Any) -> Any:
        """QGIS would refuse an instrument's file, since it cannot open it as a layer."""
        if _readings_file(parameters.get(BASE)):
            parameters = {**parameters, BASE: None}
        return super().checkParameterValues(parameters, context)

    def perform(self, job: Job) -> None:
        source = job.source(INPUT)
        field = field_name(job, source, FIELD)
        time_field, date_field = (
            field_name(job, source, name) if job.given(name) else ""
            for name in (TIME_FIELD, DATE_FIELD)
        )
        progress.info(f"The readings are from the field {field}.")
        clock_fields = [
            each.name()
            for each in source.fields()
            if each.name() in (time_field, date_field)
            or (each.name() != field and (is_clock_column(each.name()) or not each.isNumeric()))
        ]
        with progress.stage(0.0, 0.25):
            points = PointLayer(job, INPUT, [field, *clock_fields], keep_distant=True)
            values = points.numbers(field)
            cells = {name: points.cells(name) for name in clock_fields}
            clock = read_clock(cells, "the survey", time_field, date_field)

        order = list(_ORDERS.values())[job.choice(DATE_ORDER)]
        offset, gap = job.optional_number(CLOCK_OFFSET), job.optional_number(MAX_GAP)
        with progress.stage(0.25, 0.4):
            ground = _ground(points)
            if job.given(BASE):
                base_clock, base_values = _base_station(job)
                time, base_time = common_time(clock, base_clock, order, offset or 0.0)
            else:
                time = own_time(clock, order)
                at_base = _visits(job, points, ground, time)
                base_time, base_values, offset = time[at_base], values[at_base], 0.0
        with progress.stage(0.4, 0.5):
            result = correct_diurnal(
                time,
                values,
                base_time,
                base_values,
                visits=not job.given(BASE),
                datum=job.optional_number(DATUM),
                clock_offset=offset,
                longest_gap=None if gap is None else 60 * gap,
                positions=ground,
            )
            if offset is None and not result.clock_offset:
                _warn_of_zones(clock, base_clock)
            report = None
            if job.given(REPORT):
                facts = [("Field", field), ("Base", base_clock.source if job.given(BASE) else "")]
                report = diurnal_report(result, *ground, job.input_name(), _crs_name(points), facts)

        added = {"diurnal": result.diurnal, "corrected": result.corrected, "note": result.note}
        with progress.stage(0.5, 1.0):
            names = points.write(OUTPUT, added, "Corrected readings")
        if names != list(added):
            progress.warn(f"Some names were taken, so the new fields are {', '.join(names)}.")
        if report is not None:
            job.write_report(report)
        job.results[CORRECTED_FIELD] = names[1]
        job.results[FLAGGED] = int(np.count_nonzero(result.note))


def _optional(name: str, title: str, hint: str, minimum: float, maximum: float) -> Any:
    return number(name, title, minimum=minimum, maximum=maximum, optional=True, hint=hint)


def _readings_file(value: Any) -> Path | None:
    is_file = isinstance(value, str) and os.path.isfile(value)
    return Path(value) if is_file and not value.lower().endswith(_LAYER_FILES) else None


def _base_station(job: Job) -> tuple[Clock, Array]:
    value = job.parameters.get(BASE)
    if path := _readings_file(job.get("String", BASE) if isinstance(value, QgsProperty) else value):
        job.protect([str(path)])
        source, columns = path.name, read_base_columns(path, job.get("String", BASE_SHEET))
    else:
        table = PointLayer(job, BASE, job.source(BASE).fields().names(), located=False)
        source, columns = "the base layer", {name: table.cells(name) for name in table.names}
    time_field, date_field = job.get("String", BASE_TIME_FIELD), job.get("String", BASE_DATE_FIELD)
    clock = read_clock(columns, source, time_field, date_field)
    return clock, base_field(columns, source, job.get("String", BASE_FIELD), clock.columns)


def _warn_of_zones(rover: Clock, base: Clock) -> None:
    if (rover.zone is None) == (base.zone is None):
        return
    zoned, other = (base, rover) if rover.zone is None else (rover, base)
    progress.warn(
        f"The times of {zoned.source} state their zone, and those of {other.source} do not. "
        "If one is UTC and the other local time, set the clock offset (CLOCK_OFFSET)."
    )


def _ground(points: PointLayer, place: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """Metres east and north, of the readings or of another `place` in their CRS."""
    if np.isnan(points.x).all():
        return points.x, points.y
    with progress.silenced():  # No map is made, so the projection is no news.
        plane = points.on_plane()
        x, y = on_map_plane(*place, points.crs, plane.crs)[:2] if place else plane[:2]
    return x * plane.metres_per_unit, y * plane.metres_per_unit


def _crs_name(points: PointLayer) -> str:
    """That of the positions which `_ground` gives."""
    with progress.silenced():
        return "" if np.isnan(points.x).all() else qgis_crs(points.on_plane().crs).authid()


def _visits(job: Job, points: PointLayer, ground: tuple[Array, Array], time: Array) -> Array:
    point = None
    if job.given(BASE_POINT):
        given = job.get("Point", BASE_POINT, points.source.sourceCrs())
        east, north = _ground(points, (np.array([given.x()]), np.array([given.y()])))
        point = east[0], north[0]
    radius = job.optional_number(BASE_RADIUS)
    return find_base_visits(*ground, time, point=point, radius=radius)
