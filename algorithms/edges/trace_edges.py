from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessingParameterString

from ...core import progress
from ...core.errors import InputError
from ...core.filters.edges import EDGE_FILTERS
from ...core.filters.guards import Step
from ...core.outlines import trace_edges
from ..common import grid_features
from ..common.base import Algorithm
from ..common.features import Column
from ..common.grid_features import LINE, SIGNIFICANCE, SMOOTHING
from ..common.grid_filter import DENOISE, denoise, with_input_name
from ..common.job import Job
from ..common.parameters import (
    HEIGHT,
    LINES,
    OUTPUT,
    advanced,
    choice,
    explained,
    height,
    number,
    vector_output,
)
from ..common.text import Help, tr
from ..styling import interpretation

FILTER = "FILTER"
HEIGHTS = "HEIGHTS"
MIN_LENGTH = "MIN_LENGTH"

_MOST_HEIGHTS = 20
_COLUMNS: list[Column] = [
    (name, float) for name in ("strength", "length", "strike", "height", "shift", "dip_dir")
]


class TraceEdges(Algorithm):
    ID = "trace_edges"
    TITLE = "Trace edges"
    TAGS = ("worms", "lineament", "contact", "fault", "ridge", "multiscale", "vectorize")
    HELP = Help(
        shows="""This draws contacts as lines, along the ridges or the zero contour of an edge
        filter. Give it the magnetic grid, because it computes the filter itself. If you give
        further heights, it traces the edges again at each one.""",
        reading="""Use strength to select the main contacts. An edge moves down its dip as the
        height grows, so shift and dip_dir show which way a contact dips.""",
        misleads="""A body that is narrower than its depth gets a line on each side, and the two lie
        too far apart. The analytic signal draws one line along its middle instead. The edges of a
        narrow body move outward with height whatever their dip, so read dip_dir only on long
        contacts. Filters of second derivatives add weak false lines beside strong edges.""",
        fields={
            "strength": "The field's mean gradient along the line in nT/m, for any filter.",
            "length": "The line's length in metres.",
            "strike": "The line's azimuth in degrees. It is NULL if the line curves too much.",
            "height": "The height above the sensor at which the line was traced, in metres.",
            "shift": "How far a line of the lowest height has moved at the highest, in metres.",
            "dip_dir": "The azimuth in degrees toward which it has moved.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_features.pole_reduced_input()
        yield choice(FILTER, "Edge filter", [each.title for each in EDGE_FILTERS.values()])
        yield from (denoise(), height())
        heights = QgsProcessingParameterString(HEIGHTS, tr("Further heights (m)"), optional=True)
        yield explained(
            heights, "Give heights above the sensor, such as 100, 200, 400, to show dips."
        )
        hint = "If left empty, it is about eight cells."
        yield advanced(number(MIN_LENGTH, "Shortest line (m)", minimum=0, optional=True, hint=hint))
        yield grid_features.smoothing()
        yield grid_features.significance()
        yield vector_output("Edges", LINES)

    def perform(self, job: Job) -> None:
        heights = [job.number(HEIGHT), *_further_heights(job)]
        with progress.stage(0, 0.1):
            grid = grid_features.reduced_to_pole(job, grid_features.whole_grid(job), Step.OUTLINES)
        filter_id = list(EDGE_FILTERS)[job.choice(FILTER)]
        with progress.stage(0.1, 0.95):
            traces = trace_edges(
                grid,
                filter_id,
                heights,
                smoothing=job.optional_number(SMOOTHING),
                min_length=job.optional_number(MIN_LENGTH),
                significance=job.number(SIGNIFICANCE),
                denoise=job.flag(DENOISE),
            )
        grid_features.report_count(len(traces), "edge", "Lines traced")
        rows = (
            (
                grid_features.line(grid, t.line),
                (t.strength, t.length, t.strike, t.height, t.shift, t.shift_direction),
            )
            for t in traces
        )
        style = interpretation.edges(
            heights, [t.strength for t in traces if t.height == min(heights)]
        )
        title = with_input_name(job, f"Edges ({EDGE_FILTERS[filter_id].title})")
        job.write_features(OUTPUT, _COLUMNS, LINE, grid_features.crs_of(grid), rows, title, style)


def _further_heights(job: Job) -> list[float]:
    heights = job.numbers(HEIGHTS)
    if len(heights) > _MOST_HEIGHTS or min(heights, default=0) < 0:
        raise InputError(
            f"These heights cannot be used. Give up to {_MOST_HEIGHTS} numbers of metres, none "
            "negative, such as 100, 200, 400."
        )
    return heights
