from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.depth import source_parameter_imaging
from ..common import grid_features, terrain
from ..common.base import Algorithm
from ..common.grid_features import SIGNIFICANCE, STRUCTURAL_INDEX
from ..common.job import Job
from ..common.parameters import HEIGHT, POINTS, grid_input, number, vector_output
from ..common.text import Help


class SourceParameterImaging(Algorithm):
    ID = "source_parameter_imaging"
    TITLE = "Source parameter imaging"
    TAGS = ("spi", "local wavenumber", "thurston", "contact", "basement", "cover")
    HELP = Help(
        shows="""This estimates depths from the local wavenumber, along the crests of the analytic
        signal. The method assumes long, straight sources of one kind. By default they are contacts
        that reach to a great depth. Dip, remanence and the field's direction do not matter, so the
        grid need not be reduced to the pole.""",
        reading=f"""depth_raw is the depth from the local wavenumber. The shape is then tested by
        fitting blocks, dikes and pipes to the readings, as in Euler deconvolution. Each point lies
        on the source that was fitted, and depth is the depth of that source. If you give the index,
        depth equals depth_raw, and depth_err reaches the fitted depth. Where the two differ by more
        than a fifth, the note says so.

        {grid_features.ON_HILLS}""",
        misleads="""depth_raw is in proportion to the index plus one. Taken as a contact, a thin
        dike comes out at half its depth, and a compact body at a quarter. Corners, ends, crossing
        anomalies and noise make depth_raw too shallow. The fitted depth is that of Euler
        deconvolution, so only depth_raw is a check on it.""",
        fields=grid_features.EDGE_FIELDS,
        limits=grid_features.LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input()
        hint = "0 contact, 1 thin dike, 2 horizontal cylinder. If left empty, the shape is fitted."
        yield number(
            STRUCTURAL_INDEX, "Structural index", minimum=0, maximum=3, optional=True, hint=hint
        )
        yield from terrain.height_parameters()
        yield grid_features.automatic_height()
        yield grid_features.significance()
        yield vector_output("SPI depths", POINTS)

    def perform(self, job: Job) -> None:
        grid = grid_features.grid_for_depths(job)
        heights = terrain.grid_heights(job, grid)
        with progress.stage(0, 0.95):
            points = source_parameter_imaging(
                grid,
                job.optional_number(STRUCTURAL_INDEX),
                height=job.optional_number(HEIGHT),
                significance=job.number(SIGNIFICANCE),
            )
        grid_features.write_edge_depths(job, grid, points, heights, "SPI depths")
