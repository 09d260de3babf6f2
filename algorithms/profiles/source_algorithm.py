"""What the two algorithms that find sources along lines share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Callable, Optional

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import progress
from ...core.figures.numbers import coordinates
from ...core.filters.guards import Step, admit
from ...core.geomagnetic import Direction
from ...core.grid import Array
from ...core.io.nearby_cells import nearby_cells
from ...core.io.raster import Raster
from ...core.profiles import Interpretation, Profile, Source
from ...core.profiles.survey import Survey
from ...core.profiles.track import Leg, legs
from ...core.terrain.heights import log_depths_below_ground
from ..common import terrain
from ..common.base import Algorithm
from ..common.features import Column, Feature
from ..common.grid_features import DEPTH_FIELDS
from ..common.job import Job
from ..common.parameters import HEIGHT, INPUT, OUTPUT, POINTS, REPORT, flag, number, vector_output
from .lines import Line, Lines
from .report import Section, profile_report
from .styles import sources_by_model

REFINE = "REFINE"
STRIKE = "STRIKE"
#: Of the time of a run with a report.
_SHARE_OF_FITTING = 0.6

MISLEADS = """Both profile algorithms refine to the same depth, so one cannot be used to check the
other. Compare their depth_raw, or use a method for grids.

Over a grid, the strike and the length of each body are measured. Readings alone cannot show them.
An oblique line then makes a body too deep and too wide, so give the strike. A body beside the line
also comes out too deep. A body of small depth extent looks like a cylinder, whose depth is to its
centre. Gridding smooths anomalies, so use the readings where the sources are shallower than the
line spacing."""

READING = """The symbol shows the model. The depth is to the top of a contact (square) or a dike
(diamond), or to the axis of a cylinder (triangle). A cross marks a clear anomaly that has no
source, and the log names it. A value that the data do not resolve is empty. Look at the fit in the
report.

In hills, give a DEM and the sensor's height above the ground, or use lines whose Z values are the
sensor's elevations. The bodies are then fitted at the sensor's true positions."""

FIELDS = {
    "line": "The name of the line.",
    "distance": "Ground metres from the start of the line.",
    "model": "The kind of source: contact, dike or cylinder.",
    **DEPTH_FIELDS,
    "depth_raw": "The direct estimate by the published method, which takes the sensor as level.",
    "strike": "From 0 to 180° clockwise from true north. It is measured from the grid, or given.",
    "length": "Metres along the strike, measured from the grid.",
    "note": "Why a value is empty, other models that fit, and whether it is above the ground.",
}

#: Takes the survey of a leg, and the direction of the field in which its anomalies appear.
Method = Callable[[Leg, Survey, Optional[Direction]], Interpretation]


class SourceAlgorithm(Algorithm):
    """A subclass names the `MEASURES` of a `Source` that it reports, and what its method sweeps."""

    MEASURES: Sequence[str] = ()
    SWEPT = ""

    def method_parameters(self) -> Iterable[Any]:
        hint = (
            "For the direct estimate. If left empty, it is chosen for each anomaly, from the noise."
        )
        yield number(HEIGHT, "Continue upward by (m)", minimum=0, optional=True, hint=hint)
        hint = "Fits bodies to the readings. If it is off, the published method is used alone."
        yield flag(REFINE, "Refine against the readings", True, hint)
        hint = """Clockwise from true north. If left empty, it is measured from the grid; without a
        grid, bodies are taken to cross the line at right angles."""
        title = "Strike of the bodies, for oblique lines (°)"
        yield number(STRIKE, title, minimum=-360, maximum=360, optional=True, decimals=1, hint=hint)
        yield from terrain.height_parameters()
        yield vector_output("Sources", POINTS)

    def interpret(
        self, job: Job, lines: Lines, method: Method, field: Direction | None = None
    ) -> list[tuple[Line, Leg, Interpretation]]:
        """Apply `method` to each straight leg of each line, and write the points and the report."""
        raster, height = job.raster() if job.given(INPUT) else None, 0.0
        if raster is not None:
            field, height = admit(raster, Step.DEPTH, field)
        if height:
            progress.info(
                f"The grid was continued {'up' if height > 0 else 'down'} {abs(height):g} m. The "
                "depths allow for that, and are below the sensor."
            )
        strike = job.optional_number(STRIKE)
        results: list[tuple[Line, Leg, Interpretation]] = []
        sections: list[Section] = []
        rows: list[Feature] = []

        def interpret_line(line: Line) -> None:
            distance, values, _ = line.samples
            parts = legs(line.track, distance, values, strike)
            for leg in parts:
                span = f", {leg.distance[0]:.0f} to {leg.distance[-1]:.0f} m"
                title = line.title + span * (len(parts) > 1)
                with lines.skipping(title):
                    survey = _survey(line, leg, raster, lines.wkt, strike is not None)
                    result = method(leg, survey, field).below_sensor(height)
                    places = np.array([leg.distance_at(s.distance) for s in result.sources])
                    result = result.on_terrain(
                        line.heights(places), line.altimetry.gives_elevations
                    )
                    results.append((line, leg, result))
                    table = self._table(title, line, leg, result)
                    sections.append(Section(title, line, leg, result, table))
                    ordered = sorted(table, key=lambda row: row[0])
                    rows.extend((line.point_at(row[0]), [line.name, *row]) for row in ordered)

        share = _SHARE_OF_FITTING if job.given(REPORT) else 1.0
        with progress.stage(0, share):
            lines.each(interpret_line)
        if not results:
            raise lines.nothing_usable()
        sources = [source for *_, result in results for source in result.sources]
        progress.info(
            f"Sources found: {len(sources)}." if sources else "No source stands above the noise."
        )
        below = np.array([source.depth_gnd for source in sources], dtype=float)
        log_depths_below_ground(below, [source.depth_err for source in sources])

        report = None
        if job.given(REPORT):
            with progress.stage(share, 1):
                names = [name for name, _ in self._columns()]
                report = profile_report(job, lines, sections, names, self.SWEPT, field, strike)
        columns = [lines.name_column, *self._columns()]
        depths = [source.depth for source in sources]
        style = sources_by_model(depths)
        job.write_features(
            OUTPUT, columns, QgsWkbTypes.Type.Point, lines.crs, rows, self.TITLE, style
        )
        if report:
            job.write_report(report)
        return results

    def _columns(self) -> list[Column]:
        measures, below = ([(n, float) for n in names] for names in (self.MEASURES, terrain.FIELDS))
        return [("distance", float), ("model", str), *measures, ("note", str), *below]

    def _table(self, title: str, line: Line, leg: Leg, result: Interpretation) -> list[list[Any]]:
        """A row for each source, and then for each anomaly without one. Logs what is amiss."""
        for remark in result.remarks:
            progress.warn(f"{title}: {remark}")
        table = [self._row(leg.placed(source)) for source in result.sources]
        for anomaly in result.unexplained:
            distance = leg.distance_at(anomaly.distance)
            point, size = complex(line.track.map_point(distance)), f"{anomaly.amplitude:.0f} nT"
            progress.warn(
                f"{title}: the anomaly of {size} at {distance:.0f} m "
                f"({coordinates(point.real, point.imag)}) has no source: {anomaly.reason}."
            )
            note = f"an anomaly of {size} without a source: {anomaly.reason}"
            table.append([distance, None, *[None] * len(self.MEASURES), note, None, None])
        return table

    def _row(self, source: Source) -> list[Any]:
        measures = [getattr(source, name) for name in self.MEASURES]
        note = "; ".join(source.notes) or None
        return [source.distance, source.model, *measures, note, source.depth_gnd, source.elevation]


def _survey(line: Line, leg: Leg, raster: Raster | None, crs: str, strike_known: bool) -> Survey:
    sensor = line.heights(leg.distance).sensor
    profile = Profile(leg.across, leg.values, line.samples.resolution, sensor)
    if raster is None:
        return Survey(profile, None, strike_known)

    def over_cells(x: Array, y: Array) -> Array:
        return line.altimetry.at(x, y, crs=raster.georeference.crs).sensor

    is_known = np.isfinite(sensor).any()
    grid = nearby_cells(raster, line.track, leg, crs, over_cells if is_known else None)
    return Survey(profile, grid, strike_known)
