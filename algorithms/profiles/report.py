"""The report of the algorithms that find sources along lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import progress
from ...core.figures.location import location_map
from ...core.figures.numbers import number
from ...core.figures.report import Report
from ...core.figures.section_figure import section_figure
from ...core.geomagnetic import Direction
from ...core.io import crs
from ...core.io.raster import Raster
from ...core.profiles import Interpretation
from ...core.profiles.track import Leg
from ..common import terrain
from ..common.job import Job
from ..common.parameters import INPUT
from .lines import PROFILES, Line, Lines

_KEY = (
    "Depths are to the top of a contact or a dike, and to the axis of a cylinder. Errors are one "
    "standard deviation. Dip is measured down from the direction in which the line runs, which is "
    "left to right in the pictures. A dash is a value that the data do not resolve."
)
_HEADINGS = {
    "distance": "Distance (m)",
    "model": "Model",
    "depth_gnd": "Below the ground (m)",
    "elevation": "Elevation (m)",
    "depth": "Below the sensor (m)",
    "depth_err": "± (m)",
    "depth_raw": "Direct depth (m)",
    "si_raw": "Direct index",
    "height": "Continued by (m)",
    "width": "Width (m)",
    "width_err": "± (m)",
    "dip": "Dip (°)",
    "dip_err": "± (°)",
    "strength": "Strength",
    "strike": "Strike (°)",
    "length": "Length (m)",
    "note": "Note",
}
_STRENGTH_UNITS = {"contact": "A/m", "dike": "A", "cylinder": "A m"}
#: Of each line on the location map.
_MAP_VERTICES = 200


class Section(NamedTuple):
    """One interpreted leg, with the rows that it gives to the output."""

    title: str
    line: Line
    leg: Leg
    result: Interpretation
    rows: list[list[Any]]


def profile_report(
    job: Job,
    lines: Lines,
    sections: Sequence[Section],
    columns: Sequence[str],
    swept: str,
    field: Direction | None,
    strike: float | None,
) -> Report:
    """`columns` names the values in each row, and `swept` what the direct method varied."""
    raster = job.raster() if job.given(INPUT) else None
    report = Report(job.algorithm.displayName())
    unknown = "not given" if "dip" in columns else "not needed by this method"
    report.subject(
        grid=job.input_name() if raster else "",
        crs=lines.crs.authid() or lines.crs.description(),
        field=field,
        more=[
            ("Earth's field", "" if field else unknown),
            ("Lines" if raster else "Readings", job.input_name(PROFILES)),
            ("Terrain model", job.input_name(terrain.DEM) if job.given(terrain.DEM) else ""),
            ("Strike given (°)", strike),
        ],
    )
    paths = {section.line.title: _path(section.line, lines.wkt, raster) for section in sections}
    report.picture(location_map(raster, paths), "Where the lines lie, and which way they run")
    report.paragraph(_KEY)
    axis = "Distance along the line (m)" if strike is None else "Distance across the strike (m)"
    for section in progress.track(sections):
        _describe(report, section, columns, swept, axis)
    if lines.problems:
        report.heading("Skipped")
    for problem in lines.problems:
        report.paragraph(problem)
    return report


def _path(line: Line, wkt: str, raster: Raster | None) -> np.ndarray:
    first, last = line.track.distance[[0, -1]]
    points = line.track.map_point(np.linspace(first, last, _MAP_VERTICES))
    x, y = points.real, points.imag
    if raster is not None:
        place = raster.georeference
        if wkt != place.crs:
            x, y = crs.reproject(x, y, wkt, place.crs)
        x = crs.beside_grid(x, place, raster.shape)
    return np.column_stack([x, y])


def _describe(
    report: Report, section: Section, columns: Sequence[str], swept: str, axis: str
) -> None:
    title, line, leg, result, rows = section
    order = np.argsort(leg.across)
    stations = np.interp(result.signals.profile.distance, leg.across[order], leg.distance[order])
    figure = section_figure(result, line.heights(stations), swept, axis)
    ends = line.track.map_point((line.track if title == line.title else leg).distance[[0, -1]])
    report.heading(title)
    report.subject(
        ends=list(zip(ends.real, ends.imag)),
        more=[
            ("Heading (°)", round(leg.azimuth_at(float(np.median(leg.across)))) % 360),
            ("Vertical exaggeration", number(figure.exaggeration, 2)),
        ],
    )
    for remark in result.remarks:
        report.paragraph(remark)
    report.picture(figure.png, f"{title}: readings, analytic signals and section")
    if rows:
        records = [dict(zip(columns, row)) for row in rows]
        shown = [name for name in _HEADINGS if any(r.get(name) is not None for r in records)]
        table = [[n, *(_cell(r, name) for name in shown)] for n, r in enumerate(records, 1)]
        report.table(["", *(_HEADINGS[name] for name in shown)], table)


def _cell(record: dict[str, Any], name: str) -> Any:
    value = record[name]
    if name == "strength" and value is not None:
        return f"{number(value)} {_STRENGTH_UNITS[record['model']]}"
    return (value or "") if name == "note" else value
