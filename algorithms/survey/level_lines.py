from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingOutputString, QgsWkbTypes

from ...core import progress
from ...core.corrections.levelling.survey import MOST_LINES, Crossings, level_lines
from ...core.errors import InputError
from ...core.figures.levelling_reports import levelling_report
from ...core.grid import Array
from ...core.io.crs import reproject
from ...core.io.map_plane import MapPlane
from ...core.io.readings.times import is_time_name, read_times, without_midnights
from ..common.base import Algorithm
from ..common.job import Job
from ..common.layers import qgis_crs
from ..common.parameters import (
    INPUT,
    OUTPUT,
    POINTS,
    REPORT,
    advanced,
    flag,
    report_output,
    vector_input,
    vector_output,
)
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.text import Help, tr
from ..profiles.lines import LINE_FIELD
from .column_roles import line_field
from .field_dialog import dialog_with_likeliest_field, warn_of_other_role

TIME_FIELD = "TIME_FIELD"
DESPIKE = "DESPIKE"
CROSSINGS = "CROSSINGS"
LEVELLED_FIELD = "LEVELLED_FIELD"


class LevelLines(Algorithm):
    ID = "level_lines"
    TITLE = "Level lines"
    TAGS = ("levelling", "leveling", "tie", "crossover", "heading", "lag", "despike", "destripe")
    HELP = Help(
        shows="""This removes spikes, lag, heading error, and each line's offset and drift from the
        readings. These errors are measured where lines cross and between neighbouring lines, so a
        survey needs no tie lines. The lines are found from the positions if no field names
        them.""",
        reading="""Every row and field is kept, and three fields are added. An error is removed only
        as far as the data show it, so a survey that is level already stays as it is. In the report,
        what was removed should look like stripes and not like geology.""",
        misleads="""Remove the daily variation first. Without tie lines, an error that changes
        smoothly over many lines looks like geology, and is not removed. A shallow dike that follows
        one line from end to end can be weakened. A source that is closer to the sensor than the
        readings are to each other can look like a spike: check the field spike, or turn off the
        removal of spikes.""",
        limits=f"Up to {MOST_LINES:,} lines, each of at least six readings.",
        fields={
            "levelled": "The result in nT, at the row's own position.",
            "line_error": "The heading error, offset and drift that were subtracted, in nT.",
            "spike": "1 where the reading was replaced by the curve through its neighbours.",
            "line, tie": "In the crossings: the two lines that cross.",
            "before, after": """In the crossings: the line's value less the tie's in nT, before and
            after levelling.""",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Readings", POINTS)
        yield field_parameter(FIELD, "Field with the readings (nT)")
        hint = "If left empty, a field named like 'line' is used, or else the positions."
        yield field_parameter(LINE_FIELD, "Field that names the lines", optional=True, hint=hint)
        hint = "If left empty, it is recognised. With no time, the rows must be in order."
        yield advanced(field_parameter(TIME_FIELD, "Field with the time", optional=True, hint=hint))
        hint = "Turn this off if real anomalies can be as narrow as one reading."
        yield advanced(flag(DESPIKE, "Remove spikes", True, hint))
        yield vector_output("Levelled readings", POINTS)
        yield vector_output("Crossings", POINTS, CROSSINGS, optional=True)
        yield report_output()
        yield QgsProcessingOutputString(LEVELLED_FIELD, tr("Name of the levelled field"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def perform(self, job: Job) -> None:
        source = job.source(INPUT)
        names, field = source.fields().names(), field_name(job, source, FIELD)
        warn_of_other_role(field, names)
        line = field_name(job, source, LINE_FIELD) if job.given(LINE_FIELD) else line_field(names)
        time = next(filter(is_time_name, names), "")
        time = field_name(job, source, TIME_FIELD) if job.given(TIME_FIELD) else time
        with progress.stage(0.0, 0.15):
            points = PointLayer(job, INPUT, list(filter(None, (field, line, time))))
            plane, values = points.on_plane(), points.numbers(field)
            x, y = plane.x * plane.metres_per_unit, plane.y * plane.metres_per_unit
            groups = points.groups(line) if line else {}
        labels = np.zeros(len(points), dtype=int)
        for number, rows in enumerate(groups.values()):
            labels[rows] = number
        if line:
            progress.info(f"The lines are named by the field {line}.")
        with progress.stage(0.15, 0.45):
            seconds = _seconds(points, time, job.given(TIME_FIELD)) if time else None
            result = level_lines(
                x, y, values, labels if line else None, seconds, despike=job.flag(DESPIKE)
            )
        for sentence in result.summary():
            progress.info(sentence)
        known = list(groups)
        titles = [
            known[labels[one.rows[0]]] if line else number
            for number, one in enumerate(result.lines, 1)
        ]
        with progress.stage(0.45, 0.6):
            report = None
            if job.given(REPORT):
                subject = job.input_name(), qgis_crs(plane.crs).authid(), field
                report = levelling_report(result, x, y, values, titles, *subject)

        added: dict[str, Array] = {
            "levelled": result.levelled,
            "line_error": result.line_error,
            "spike": result.is_spike.astype(int),
        }
        with progress.stage(0.6, 0.98):
            written = points.write(OUTPUT, added, "Levelled readings")
        if written != list(added):
            progress.warn(f"Some names were taken, so the new fields are {', '.join(written)}.")
        job.results[LEVELLED_FIELD] = written[0]
        kind = points.kind(line) if line else int
        _write_crossings(job, points, plane, result.crossings, titles, kind)
        if report is not None:
            job.write_report(report)


def _seconds(points: PointLayer, name: str, is_chosen: bool) -> Array | None:
    times = read_times(points.cells(name), name)
    if times is None and is_chosen:
        raise InputError(f"The field {name} holds no times. Choose another field, or none.")
    return None if times is None else without_midnights(times.seconds)


def _write_crossings(
    job: Job,
    points: PointLayer,
    plane: MapPlane,
    crossings: Crossings,
    titles: Sequence[Any],
    kind: type,
) -> None:
    x, y = crossings.x / plane.metres_per_unit, crossings.y / plane.metres_per_unit
    if points.crs and plane.crs and plane.crs != points.crs and x.size:
        x, y = reproject(x, y, plane.crs, points.crs)
    rows = (
        (QgsGeometry.fromPointXY(QgsPointXY(east, north)), [titles[line], titles[tie], *misfits])
        for east, north, line, tie, *misfits in zip(x, y, *crossings[2:])
    )
    job.write_features(
        CROSSINGS,
        [("line", kind), ("tie", kind), ("before", float), ("after", float)],
        QgsWkbTypes.Type.Point,
        points.crs and points.source.sourceCrs(),
        rows,
        "Crossings",
    )
