from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import progress
from ...core.geomagnetic.main_field import remove_igrf_from_readings
from ...core.io.crs import longitude_latitude, placed_on_earth
from ..common import layers
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import DATE, INPUT, OUTPUT, POINTS, vector_input, vector_output
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.survey_record import SURVEY_DATE, date_of_readings
from ..common.text import Help
from .field_dialog import dialog_with_likeliest_field
from .main_field import ELEVATION, elevation, required_date, survey_date

ELEVATION_FIELD = "ELEVATION_FIELD"


class RemoveIgrfFromReadings(Algorithm):
    ID = "remove_igrf_from_readings"
    TITLE = "Remove IGRF from readings"
    TAGS = ("main field", "total field", "anomaly", "residual", "tmi", "points")
    HELP = Help(
        shows="""Subtracts the Earth's main field (IGRF-14) from readings of the total field. Every
        row and field is kept.""",
        reading="""If the layer already has a field with the name of a new one, the new one gets a
        number, such as anomaly_2. The anomaly is NULL for dummy values, for the zeros of a
        magnetometer that lost its signal, and for rows at the position 0, 0.""",
        misleads="""One date is used for the whole layer, but the field changes by up to about
        100 nT per year. So process each season of a long survey separately. The daily variation
        is not removed here: use Correct diurnal variation for that.""",
        limits="The date must be from 1900 to 2030. The layer needs a CRS.",
        fields={
            "igrf": "The main field at the reading, in nT.",
            "anomaly": "The reading minus the main field, in nT.",
            SURVEY_DATE: "The date that was used. Gridding passes it on to the grid.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Readings", POINTS)
        yield field_parameter(FIELD, "Total field (nT)")
        yield survey_date()
        yield elevation()
        hint = "The elevation of each reading, in metres. It is used in place of the single value."
        yield field_parameter(ELEVATION_FIELD, "or elevation field", optional=True, hint=hint)
        yield vector_output("Readings with their anomaly", POINTS)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def perform(self, job: Job) -> None:
        source = job.source(INPUT)
        day = required_date(job.date() if job.given(DATE) else date_of_readings(source))
        crs = placed_on_earth(layers.wkt(source.sourceCrs()))
        given = [FIELD, ELEVATION_FIELD] if job.given(ELEVATION_FIELD) else [FIELD]
        names = [field_name(job, source, parameter) for parameter in given]
        with progress.stage(0.0, 0.2):
            points = PointLayer(job, INPUT, names, keep_distant=True)
            values, *heights = map(points.numbers, names)
        with progress.stage(0.2, 0.4):
            height = heights[0] if heights else job.number(ELEVATION)
            anomaly, main_field = remove_igrf_from_readings(
                *longitude_latitude(points.x, points.y, crs), values, day, height
            )
        with progress.stage(0.4, 1.0):
            dates = np.full(len(points), day.isoformat(), dtype=object)
            added = {"igrf": main_field, "anomaly": anomaly, SURVEY_DATE: dates}
            points.write(OUTPUT, added, f"{job.input_name()} anomaly")
