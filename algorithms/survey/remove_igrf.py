from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core import progress
from ...core.figures.stretch import Colours
from ...core.filters.main_field import remove_igrf
from ...core.io.crs import longitude_latitude, placed_on_earth
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import OUTPUT, grid_input, raster_output
from ..common.text import Help
from .main_field import ELEVATION, elevation, required_date, survey_date


class RemoveIgrf(Algorithm):
    ID = "remove_igrf"
    TITLE = "Remove IGRF from a grid"
    TAGS = ("main field", "total field", "anomaly", "residual", "tmi")
    HELP = Help(
        shows="""Subtracts the Earth's main field (IGRF-14) from a grid of the total field. What is
        left is the magnetic anomaly. The main field is computed for each cell, on the survey
        date.""",
        reading="""Values of tens of thousands of nT become values near zero. The slope of the main
        field, a few nT per kilometre, is removed too. The result is ready for reduction to the
        pole. It records the date, so later steps do not need it.""",
        misleads="""A wrong date shifts the whole map by up to about 100 nT per year. A wrong
        elevation shifts it by about 25 nT per kilometre. Neither changes its shape much. In many
        published grids the IGRF is removed already. The log warns you if the values suggest
        this.""",
        limits="""The date must be from 1900 to 2030. The grid needs a CRS, and must fit in the
        memory budget.""",
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input("Total-field grid")
        yield survey_date()
        yield elevation()
        yield raster_output("Magnetic anomaly")

    def perform(self, job: Job) -> None:
        day = required_date(job.survey_date())
        with progress.stage(0.0, 0.3):
            grid = job.grid(bytes_per_cell=20)
        crs = placed_on_earth(grid.georeference.crs if grid.georeference else "")
        with progress.stage(0.3, 0.7):
            locate = partial(longitude_latitude, crs=crs)
            anomaly = remove_igrf(grid, locate, day, job.number(ELEVATION))
        with progress.stage(0.7, 1.0):
            job.write_grid(OUTPUT, anomaly, f"{job.input_name()} anomaly", Colours.FIELD)
