from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import progress
from ...core.geomagnetic import Direction, igrf
from ...core.io.crs import is_on_earth, longitude_latitude
from ...core.profiles import Interpretation, euler_sources
from ...core.profiles.survey import Survey
from ...core.profiles.track import Leg
from ..common.features import Feature
from ..common.job import Job
from ..common.parameters import HEIGHT, INPUT, POINTS, field_direction, report_output, vector_output
from ..common.survey_record import date_of_readings
from ..common.text import Help
from ..styling.interpretation import solution_cloud
from .lines import LIMITS, PROFILES, Lines, line_parameters
from .source_algorithm import FIELDS, MISLEADS, READING, REFINE, SourceAlgorithm

SOLUTIONS = "SOLUTIONS"


class ProfileEuler(SourceAlgorithm):
    ID = "profile_euler"
    TITLE = "Depth, dip and strength along profiles"
    TAGS = (
        "Euler",
        "AN-EUL",
        "Hsu",
        "structural index",
        "magnetization",
        "dike",
        "dyke",
        "section",
    )
    HELP = Help(
        shows="""This gives one point for each buried source under a line, with its model, depth,
        dip and strength. Euler's equation is solved in windows of many sizes at the peaks of the
        analytic signal, which gives a direct estimate. Then bodies of several shapes are fitted to
        the readings, allowing for the variation of the country rock. Dip and strength need the
        direction of the Earth's field, but depth does not.""",
        reading=READING,
        misleads=f"""{MISLEADS}

        Remanence makes dip and strength wrong, but not depth. If another program reduced the grid
        to the pole, give an inclination of 90°.""",
        fields={
            **FIELDS,
            "si": "The structural index: 0 for a contact, 1 for a dike and 2 for a cylinder.",
            "si_raw": "The direct estimate of the structural index.",
            "dip": """From 0 to 180°, down from the direction in which the line is drawn. If the
            strike is known, the dip is at right angles to it.""",
            "dip_err": "One standard deviation of the dip.",
            "strength": """For a contact it is in A/m, and positive if the rock ahead is more
            magnetic. For a dike it is A/m times the thickness, and for a cylinder A/m times the
            area.""",
        },
        limits=LIMITS,
    )
    MEASURES = (
        "si",
        "depth",
        "depth_err",
        "depth_raw",
        "si_raw",
        "dip",
        "dip_err",
        "strength",
        "strike",
        "length",
    )
    SWEPT = "Window size (m)"

    def parameters(self) -> Iterable[Any]:
        yield from line_parameters()
        yield from field_direction()
        yield from self.method_parameters()
        yield vector_output("Solutions of each window", POINTS, SOLUTIONS, optional=True)
        yield report_output()

    def perform(self, job: Job) -> None:
        lines = Lines(job)
        field = _direction(job, lines)
        height, refine = job.optional_number(HEIGHT), job.flag(REFINE)

        def method(leg: Leg, survey: Survey, field: Direction | None) -> Interpretation:
            return euler_sources(
                survey.profile,
                field,
                leg.azimuth_at,
                height,
                refine,
                survey.grid,
                survey.strike_known,
            )

        results = self.interpret(job, lines, method, field)
        solutions: list[Feature] = []
        for line, leg, result in results if job.given(SOLUTIONS) else ():
            for across, *measures in (each for e in result.estimates for each in e.solutions):
                distance = leg.distance_at(across)
                solutions.append((line.point_at(distance), [line.name, distance, *measures]))
        columns = [lines.name_column, *((n, float) for n in ("distance", "depth", "si", "window"))]
        point, title = QgsWkbTypes.Type.Point, "Euler solutions along profiles"
        style = solution_cloud(np.array([attributes[2] for _, attributes in solutions]))
        job.write_features(SOLUTIONS, columns, point, lines.crs, solutions, title, style)


def _direction(job: Job, lines: Lines) -> Direction | None:
    """The one that is given or that the grid records, or else that for the date of the readings."""
    x, y = lines.centre
    direction = job.direction_at(x, y, lines.wkt)
    if direction or job.given(INPUT) or not is_on_earth(lines.wkt):
        return direction
    if date := date_of_readings(job.source(PROFILES)):
        direction = igrf(*longitude_latitude(x, y, lines.wkt), date).direction()
        progress.info(f"IGRF-14 on {date}: {direction}.")
    return direction
