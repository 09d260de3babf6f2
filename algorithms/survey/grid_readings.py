from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.figures.stretch import Colours
from ...core.gridding import MAX_CELLS, grid_readings
from ...core.gridding.gridder import BYTES_PER_CELL
from ..common import settings
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import (
    DATE,
    INPUT,
    OUTPUT,
    POINTS,
    advanced,
    flag,
    number,
    raster_output,
    vector_input,
)
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.survey_record import survey_parameters, with_survey_record
from ..common.text import Help
from .crs_parameter import chosen_crs, crs_parameter
from .field_dialog import dialog_with_likeliest_field, warn_of_other_role

CELL_SIZE = "CELL_SIZE"
FOLLOW_STRIKE = "FOLLOW_STRIKE"
TENSION = "TENSION"
BLANKING = "BLANKING"
KEEP_ALL_TIES = "KEEP_ALL_TIES"


def cell_size() -> Any:
    hint = (
        "If left empty, it is about a quarter of the line spacing, or the spacing of readings that "
        "already lie on a regular grid."
    )
    return number(CELL_SIZE, "Cell size (m)", minimum=0, optional=True, decimals=3, hint=hint)


def outline_parameters() -> Iterable[Any]:
    """`BLANKING` and `KEEP_ALL_TIES`."""
    hint = "Cells farther from a reading get no value. If left empty, it is 1.5 line spacings."
    yield advanced(number(BLANKING, "Blanking distance (m)", minimum=0, optional=True, hint=hint))
    hint = (
        "If this is off, a tie line is left out when its level clearly differs from that of the "
        "lines that it crosses."
    )
    yield advanced(flag(KEEP_ALL_TIES, "Keep all tie lines", False, hint))


class GridReadings(Algorithm):
    ID = "grid_readings"
    TITLE = "Grid readings"
    TAGS = ("minimum curvature", "interpolate", "surface", "spline", "trend", "strike")
    HELP = Help(
        shows="""This makes a grid from readings. It is the smoothest surface that passes through
        them (minimum curvature). Between the lines it follows the geological strike, so a dike that
        crosses them obliquely stays one ridge, and does not break into separate highs.""",
        reading="""Cells far from any reading are left empty. NULLs, dummies such as -99999 and
        the zeros of a magnetometer that lost its signal are left out and counted in the log. Tie
        lines that were not levelled are left out too, because they would show as false dikes.
        Readings in longitude and latitude are gridded in their UTM zone.""",
        misleads="""Nothing between the lines was measured: smaller cells add no detail there, and
        a row of separate bodies can be joined into one ridge. Turn off following the strike to
        see whether a feature depends on it. Level errors between lines become stripes, and spikes
        become small round anomalies, so run Level lines first. The log warns of clear stripes. The
        readings are taken to lie on one surface. In hills, use Equivalent sources.""",
        limits=f"Up to {MAX_CELLS:,} cells, within the memory budget.",
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Readings", POINTS)
        yield field_parameter(FIELD, "Field to grid")
        yield cell_size()
        yield crs_parameter("CRS of the grid", "If left empty, it is the layer's, or else UTM.")
        yield flag(
            FOLLOW_STRIKE,
            "Follow the strike between lines",
            True,
            "If this is off, the result is plain minimum curvature.",
        )
        hint = (
            "Use 0 for magnetic fields. About 0.25 reduces false highs and lows between the lines, "
            "but makes sharp folds along them."
        )
        yield advanced(number(TENSION, "Tension", 0, minimum=0, maximum=0.99, hint=hint))
        yield from outline_parameters()
        yield from survey_parameters()
        yield raster_output("Grid")

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def perform(self, job: Job) -> None:
        source, target = job.source(INPUT), chosen_crs(job)
        if job.given(DATE):
            job.date()  # A bad date is refused before the work.
        name = field_name(job, source, FIELD)
        warn_of_other_role(name, source.fields().names())
        with progress.stage(0.0, 0.25):
            points = PointLayer(job, INPUT, [name])
            plane, values = points.on_plane(target), points.numbers(name)
        with progress.stage(0.25, 0.95):
            grid = grid_readings(
                plane.x,
                plane.y,
                values,
                # A number box that has been touched shows 0 for "none".
                job.optional_number(CELL_SIZE) or None,
                tension=job.number(TENSION),
                follow_strike=job.flag(FOLLOW_STRIKE),
                keep_all_ties=job.flag(KEEP_ALL_TIES),
                blanking=job.optional_number(BLANKING) or None,
                crs=plane.crs,
                metres_per_unit=plane.metres_per_unit,
                most_cells=settings.memory_budget() // BYTES_PER_CELL,
            )
        with progress.stage(0.95, 1.0):
            job.write_grid(OUTPUT, with_survey_record(job, grid), f"{name} grid", Colours.FIELD)
