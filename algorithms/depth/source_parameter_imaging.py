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
        reading=f"""Each point stands for a stretch of source that is about as long as it is deep.
        The structural index is measured at each point. If it is not the one that you gave,
        depth_err reaches the depth for the measured index, and the note says whether that is deeper
        or shallower. Set the index to 1 where the sources are thin dikes.

        {grid_features.ON_HILLS}""",
        misleads="""The depth is in proportion to the index plus one. With the default, a thin dike
        comes out at half its depth, and a compact body at a quarter. Euler deconvolution estimates
        the index. Corners, ends and crossing anomalies make the depth too shallow, and noise makes
        that worse.""",
        fields=grid_features.EDGE_FIELDS,
        limits=grid_features.LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input()
        hint = "Give 0 for contacts, 1 for thin dikes or 2 for horizontal cylinders."
        yield number(STRUCTURAL_INDEX, "Structural index", 0, minimum=0, maximum=3, hint=hint)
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
                job.number(STRUCTURAL_INDEX),
                height=job.optional_number(HEIGHT),
                significance=job.number(SIGNIFICANCE),
            )
        grid_features.write_edge_depths(job, grid, points, heights, "SPI depths")
