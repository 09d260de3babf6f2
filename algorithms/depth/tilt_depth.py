from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.depth import tilt_depth
from ...core.filters.guards import Step
from ..common import grid_features, terrain
from ..common.base import Algorithm
from ..common.grid_features import SIGNIFICANCE
from ..common.job import Job
from ..common.parameters import HEIGHT, POINTS, vector_output
from ..common.text import Help


class TiltDepth(Algorithm):
    ID = "tilt_depth"
    TITLE = "Tilt-depth"
    TAGS = ("salem", "contact", "basement", "cover")
    HELP = Help(
        shows="""This estimates the depths to the tops of contacts, along the zero contour of the
        tilt. The method assumes a vertical contact that reaches to a great depth, in a field that
        is reduced to the pole. Over such a contact, the tilt contours of +26.6° and -26.6° lie one
        depth apart.""",
        reading=f"""depth_raw is the depth from the contours. The shape is then tested by fitting
        blocks, dikes and pipes to the readings, as in Euler deconvolution. Each point lies on the
        source that was fitted, and depth is the depth of that source. Where the two differ by more
        than a fifth, the note says so.

        {grid_features.ON_HILLS}""",
        misleads="""depth_raw is too shallow if a body's bottom is less than about ten times as deep
        as its top: by 30 to 50% for real dikes and pipes. Dip, remanence, a regional slope and
        close neighbours move the contours. depth comes from the same fit as that of Euler
        deconvolution, so only depth_raw is a check on it.""",
        fields=grid_features.EDGE_FIELDS,
        limits=grid_features.LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_features.pole_reduced_input()
        yield from terrain.height_parameters()
        yield grid_features.automatic_height()
        yield grid_features.significance()
        yield vector_output("Tilt depths", POINTS)

    def perform(self, job: Job) -> None:
        with progress.stage(0, 0.1):
            grid = grid_features.grid_for_depths(job)
            heights = terrain.grid_heights(job, grid)
            grid = grid_features.reduced_to_pole(job, grid, Step.DEPTH_AT_POLE)
        with progress.stage(0.1, 0.95):
            height, significance = job.optional_number(HEIGHT), job.number(SIGNIFICANCE)
            points = tilt_depth(grid, height=height, significance=significance)
        grid_features.write_edge_depths(job, grid, points, heights, "Tilt depths")
