from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.depth import euler, euler_deconvolution
from ..common import grid_features, terrain
from ..common.base import Algorithm
from ..common.grid_features import SIGNIFICANCE, STRUCTURAL_INDEX, write_points
from ..common.job import Job
from ..common.parameters import (
    HEIGHT,
    OUTPUT,
    POINTS,
    advanced,
    flag,
    grid_input,
    number,
    vector_output,
)
from ..common.text import Help
from ..styling import interpretation

WINDOW = "WINDOW"
TOLERANCE = "TOLERANCE"
REFINE = "REFINE"
MAX_FITS = "MAX_FITS"
SOLUTIONS = "SOLUTIONS"

_SOLUTION_FIELDS: dict[str, type] = dict.fromkeys(
    ("depth", "depth_err", "si", "height", *terrain.FIELDS), float
)
_SOURCE_FIELDS: dict[str, type] = {
    **dict.fromkeys(("depth", "depth_err", "depth_raw", "si", "si_raw", "strike", "height"), float),
    "windows": int,
    "note": str,
    **dict.fromkeys(terrain.FIELDS, float),
}


class EulerDeconvolution(Algorithm):
    ID = "euler_deconvolution"
    TITLE = "Euler deconvolution"
    TAGS = ("structural index", "reid", "source", "target", "dipole", "dike", "contact")
    HELP = Help(
        shows="""This finds the position, depth and kind of each source. A compact body gets one
        point, and a dike or a contact gets a row of points. Euler's equation is solved in moving
        windows of several sizes. Then blocks, dikes and pipes are fitted to the readings around
        each source, and their depths are averaged by how well they fit. Close neighbours whose
        depths agree within their errors are then pooled. The grid need not be reduced to the
        pole.""",
        reading=f"""The symbol shows the structural index. A square (0) is a contact. A diamond (1)
        is a dike or the edge of a sill. A triangle (2) is a pipe or a horizontal cylinder, and a
        circle (3) is a sphere. The depth is to the top of the body. For an ideal cylinder or
        sphere, it is to the centre.

        {grid_features.ON_HILLS}""",
        misleads="""Where anomalies are crowded, the shape is often in doubt, so depth_err is wide.
        Give the index if you know the geology. Sources that are closer together than their depth
        come out as one, which is usually too deep. A body that is much wider than it is deep gives
        points around its edge. If the survey lines are farther apart than such a body is deep, it
        can come out 20% too deep. Tie lines that are not levelled give rows of shallow points.""",
        fields={
            **grid_features.DEPTH_FIELDS,
            "depth_raw": "The depth from Euler's equation alone, for the index si.",
            "si": "The structural index of the shape that fits best, or the one that you gave.",
            "si_raw": "The structural index from Euler's equation alone.",
            "strike": "The direction of a long source, from 0 to 180° clockwise from true north.",
            "height": "The upward continuation at which the source was found, in metres.",
            "windows": "The number of windows that agree on the source.",
            "note": "Any doubt about the shape, and whether the source lies above the ground.",
        },
        limits=grid_features.LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input()
        hint = "0 contact, 1 dike, 2 pipe, 3 compact body. If left empty, it is estimated."
        yield number(
            STRUCTURAL_INDEX, "Structural index", minimum=0, maximum=3, optional=True, hint=hint
        )
        hint = "If left empty, many sizes are tried. A good width is one to two depths."
        yield number(
            WINDOW, "Window width (cells)", minimum=3, optional=True, whole=True, hint=hint
        )
        yield from terrain.height_parameters()
        yield grid_features.automatic_height()
        title, default = "Greatest depth error of a solution (%)", 100 * euler.TOLERANCE
        yield advanced(number(TOLERANCE, title, default, minimum=0.1, maximum=100))
        yield grid_features.significance()
        yield advanced(flag(REFINE, "Refine against the readings", True))
        hint = "The strongest are fitted first. The others keep the depth from Euler's equation."
        title = "Greatest number of fitted sources"
        yield advanced(
            number(MAX_FITS, title, euler.MAX_FITS, minimum=1, optional=True, whole=True, hint=hint)
        )
        yield vector_output("Euler sources", POINTS)
        yield vector_output("Solutions of all windows", POINTS, SOLUTIONS, optional=True)

    def perform(self, job: Job) -> None:
        grid = grid_features.grid_for_depths(job)
        heights = terrain.grid_heights(job, grid)
        with progress.stage(0, 0.9):
            sources, cloud = euler_deconvolution(
                grid,
                job.optional_number(STRUCTURAL_INDEX),
                job.integer(WINDOW) if job.given(WINDOW) else None,
                height=job.optional_number(HEIGHT),
                tolerance=job.number(TOLERANCE) / 100,
                significance=job.number(SIGNIFICANCE),
                refine=job.flag(REFINE),
                max_fits=job.integer(MAX_FITS) if job.given(MAX_FITS) else euler.MAX_FITS,
            )
        sources = grid_features.on_terrain(sources, heights)
        if job.given(SOLUTIONS):
            with progress.silenced():  # The log speaks of the sources only.
                cloud = grid_features.on_terrain(cloud, heights)
        grid_features.summarize(sources.depth, "source")
        style = interpretation.solution_cloud(cloud.depth)
        write_points(job, SOLUTIONS, grid, cloud, _SOLUTION_FIELDS, "Euler solutions", style)
        style = interpretation.source_depths(sources.depth, by_index=True)
        write_points(job, OUTPUT, grid, sources, _SOURCE_FIELDS, "Euler sources", style)
