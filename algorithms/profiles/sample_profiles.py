from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.profiles import Profile, signals_of
from ..common import terrain
from ..common.base import Algorithm
from ..common.features import Feature
from ..common.job import Job
from ..common.parameters import HEIGHT, OUTPUT, POINTS, advanced, number, vector_output
from ..common.text import Help
from .lines import LIMITS, Line, Lines, line_parameters
from .styles import samples_by_value

SPACING = "SPACING"
_MEASURES = ("distance", "value", "dx", "dz", "as0", "as1", "as2", "sensor", "ground")


class SampleProfiles(Algorithm):
    ID = "sample_profiles"
    TITLE = "Sample profiles"
    TAGS = ("line", "derivative", "analytic signal", "section", "plot", "transect")
    HELP = Help(
        shows="""This gives the field along each line as points, with its derivatives and analytic
        signals. Use them for plotting, or for export to modelling software.""",
        reading="""The analytic signals peak over contacts and dikes, and the peaks get sharper as
        the order rises. Where the grid has no data, there are no points.""",
        misleads="""dz and the analytic signals come from the line alone. They assume a level
        sensor, and long bodies that cross the line at right angles. They are least reliable near
        ends, gaps and bends. as1 and as2 magnify noise, so continue upward by a few station
        spacings.""",
        fields={
            "line": "The name of the line.",
            "distance": "Ground metres from the start of the line.",
            "value": "The reading, in nT.",
            "dx": "The derivative along the line, in nT/m.",
            "dz": "The downward derivative, in nT/m.",
            "as0": "The amplitude of the analytic signal of the field, in nT/m.",
            "as1": "The same for the first vertical derivative, in nT/m².",
            "as2": "The same for the second vertical derivative, in nT/m³.",
            "sensor": "The elevation of the sensor in metres, if it is known.",
            "ground": "The elevation of the ground in metres, if it is known.",
        },
        limits=LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from line_parameters()
        hint = "It suppresses noise in the derivatives. The value stays as it was read."
        yield number(HEIGHT, "Continue upward by (m)", 0, minimum=0, hint=hint)
        hint = "If left empty, there is a point for each row or column of the grid that is crossed."
        yield advanced(number(SPACING, "Spacing (m)", minimum=0, optional=True, hint=hint))
        yield from terrain.height_parameters()
        yield vector_output("Samples", POINTS)

    def perform(self, job: Job) -> None:
        lines, height = Lines(job, job.optional_number(SPACING) or None), job.number(HEIGHT)
        tables = []

        def sample(line: Line) -> None:
            distance, values, resolution = line.samples
            signals = signals_of(Profile(distance, values, resolution))
            derivatives, heights = signals.derivatives(distance, height), line.heights(distance)
            tables.append((line, [distance, values, *derivatives, heights.sensor, heights.ground]))

        lines.each(sample)
        if not tables:
            raise lines.nothing_usable()
        columns = [lines.name_column, *((name, float) for name in _MEASURES)]
        rows = (row for line, table in tables for row in _rows(line, np.array(table)))
        point = QgsWkbTypes.Type.Point
        job.write_features(OUTPUT, columns, point, lines.crs, rows, "Samples", samples_by_value)


def _rows(line: Line, table: np.ndarray) -> Iterator[Feature]:
    for point, measures in zip(line.track.map_point(table[0]).tolist(), table.T.tolist()):
        yield QgsGeometry.fromPointXY(QgsPointXY(point.real, point.imag)), [line.name, *measures]
