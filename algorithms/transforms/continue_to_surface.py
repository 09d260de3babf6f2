from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.gridding import continue_to_surface
from ...core.gridding.sources import grids
from ...core.gridding.sources.readings import surface_name
from ...core.history import State
from ..common import parameters as p
from ..common import settings, terrain
from ..common.grid_filter import WholeGridFilter
from ..common.job import Job
from ..common.terrain import CLEARANCE, ELEVATION
from ..common.text import Help

NEW_CLEARANCE = "NEW_CLEARANCE"


class ContinueToSurface(WholeGridFilter):
    ID = "continue_to_surface"
    TITLE = "Continue to a level or a drape"
    TAGS = ("drape to level", "level to drape", "terrain", "dem", "equivalent sources", "height")
    MOST_CELLS = grids.MOST_CELLS
    BYTES_PER_CELL = grids.BYTES_PER_CELL
    HELP = Help(
        shows="""This gives the field as it would have been measured on another surface. A level has
        one elevation, and a drape has one height above the ground. Layers of dipoles are fitted to
        the grid, and their field is computed on the new surface.""",
        reading="""Give two of the three heights. From a drape to a level, give the sensor height
        and the level elevation. From a level to a drape, give the level elevation and the new
        height. From one drape to another, give the sensor height and the new height. If the grid
        records its own surface, give only the new one. The base level is kept.

        The Fourier filters assume that a grid is level, so in hills they are more exact on a level.
        A drape shows the sources in valleys as sharply as those on ridges.""",
        misleads="""Continuing downward cannot restore detail that is lost in the noise, so
        anomalies are too smooth where the new surface is far below the old. Aircraft do not follow
        steep ground, so a constant height above it is only roughly true. If you have the readings
        and their elevations, Equivalent sources is more exact. Cells are left empty where the DEM
        is missing, and where a level is under the ground.""",
        limits=f"Up to {MOST_CELLS:,} cells, within the memory budget.",
    )

    def options(self) -> Iterable[Any]:
        yield from terrain.dem_parameters(optional=False)
        yield terrain.clearance_parameter("Give it for a draped survey, and not for a level one.")
        hint = "The level to continue to. With a new clearance, it is the level of the survey."
        yield p.number(ELEVATION, "Level elevation (m)", optional=True, hint=hint)
        hint = "The result is draped this far above the DEM."
        yield p.number(NEW_CLEARANCE, "New height above ground (m)", optional=True, hint=hint)

    def apply(self, job: Job, grid: Grid) -> Grid:
        clearance, level, new_clearance = map(
            job.optional_number, (CLEARANCE, ELEVATION, NEW_CLEARANCE)
        )
        if new_clearance is None and level is None:
            raise InputError("The new surface is missing. Give an ELEVATION or a NEW_CLEARANCE.")
        old_level, level = (None, level) if new_clearance is None else (level, None)
        old_level, clearance = _old_surface(grid.state, old_level, clearance)
        dem = terrain.read_dem(job)
        if dem is None:
            raise InputError("The DEM is missing. Choose a raster of the ground's elevation.")
        ground = terrain.ground_under(dem, grid).values
        return continue_to_surface(
            grid,
            old_level if clearance is None else ground + clearance,
            level=level,
            ground=ground,
            clearance=new_clearance,
            memory=settings.memory_budget(),
        )


def _old_surface(
    state: State, level: float | None, clearance: float | None
) -> tuple[float | None, float | None]:
    """The level and the clearance of the input, of which one is None."""
    if level is not None and clearance is not None:
        raise InputError("CLEARANCE, ELEVATION and NEW_CLEARANCE are all given. Give only two.")
    recorded = state.elevation, state.clearance
    if recorded != (None, None):
        text = f"The grid records that it lies {surface_name(*recorded)}"
        if (level, clearance) in (recorded, (None, None)):
            progress.info(f"{text}.")
        else:
            progress.warn(f"{text}, so {CLEARANCE if level is None else ELEVATION} is not used.")
        return recorded
    if level is None and clearance is None:
        raise InputError(
            "The surface of the survey is missing. Give its CLEARANCE above the ground or, to "
            "drape a level survey, its ELEVATION."
        )
    return level, clearance
