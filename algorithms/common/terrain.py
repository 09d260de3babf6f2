"""The parameters that say where the ground and the sensor are."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterRasterLayer

from ...core import progress
from ...core.errors import InputError
from ...core.grid import Array, Grid
from ...core.history import State
from ...core.io.crs import is_on_earth
from ...core.io.terrain import Elevations, Terrain
from ...core.terrain import Heights, as_elevations
from ...core.terrain.plausibility import FOOT
from . import parameters as p
from .job import Job
from .text import tr

DEM = "DEM"
DEM_UNIT = "DEM_UNIT"
CLEARANCE = "CLEARANCE"
ELEVATION = "ELEVATION"
SURFACE = "SURFACE"

FIELDS = {
    "depth_gnd": """Metres below the ground. It needs the clearance, or a DEM and the sensor's
    elevation. It is negative for a source in the air.""",
    "elevation": """The elevation of the source in metres. It needs a DEM and the clearance, or the
    sensor's elevation.""",
}

_UNITS = {"As the file says, or else metres": None, "Metres": 1.0, "Feet": FOOT}
#: Of the field's standard deviation. Two ways of interpolating one grid differ by less than this.
_SAME_GRID = 0.05
#: So many cells are enough to compare two grids.
_SAMPLE_CELLS = 2**14


def dem_parameters(optional: bool = True, hint: str = "") -> list[Any]:
    """`DEM` and `DEM_UNIT`, which `read_dem` reads."""
    hint = hint or "The elevation of the ground. It may have any CRS and cell size, and holes."
    advice = "Choose it if the file does not state its unit."
    unit = p.choice(DEM_UNIT, "Unit of the DEM", list(_UNITS), hint=advice)
    unit.setFlags(unit.flags() | unit.Flag.FlagOptional)
    return [_raster(DEM, "Terrain model (DEM)", hint, optional), p.advanced(unit)]


def clearance_parameter(hint: str = "") -> Any:
    hint = hint or "Give the flying height, or about 2 m for a ground survey."
    title = "Sensor height above ground (m)"
    return p.number(CLEARANCE, title, minimum=0, maximum=100_000, optional=True, hint=hint)


def height_parameters() -> list[Any]:
    """`DEM`, `DEM_UNIT`, `CLEARANCE`, `ELEVATION` and `SURFACE`, which `grid_heights` reads."""
    title = "or level sensor elevation (m)"
    hint = "Give it for a survey that was flown at a constant elevation."
    level = p.number(ELEVATION, title, minimum=-11_000, maximum=100_000, optional=True, hint=hint)
    hint = "A raster of the sensor's elevation in metres, as Equivalent sources writes it."
    surface = _raster(SURFACE, "or sensor elevations", hint)
    return [*dem_parameters(), clearance_parameter(), p.advanced(level), p.advanced(surface)]


def read_dem(job: Job) -> Terrain | None:
    """The `DEM`, opened but not read; None if it is not given."""
    if not job.given(DEM):
        return None
    unit = list(_UNITS.values())[job.choice(DEM_UNIT)] if job.given(DEM_UNIT) else None
    return _opened(job, DEM, unit)


def ground_at(dem: Terrain, x: Array, y: Array, crs: str, spacing: float = 0.0) -> Array:
    """The DEM under readings. Holes and missing cover are logged, and no cover is refused."""
    found = dem.sample(x, y, crs, spacing)
    check_cover(dem, found, np.isfinite(x + y), crs)
    return found.values


def ground_under(dem: Terrain, grid: Grid) -> Grid:
    """Like `ground_at`, on the cells of a grid. Refuses a DEM that is the grid itself."""
    return Grid.like(grid, _under(dem, grid).values, "m", (), State())


class StatedHeights(NamedTuple):
    """The opened `DEM` and `SURFACE`, the sensor's level, and its clearance. Each may be None."""

    dem: Terrain | None
    surface: Terrain | None
    level: float | None
    clearance: float | None


def stated_heights(job: Job, state: State, has_own: bool = False) -> StatedHeights:
    """From `height_parameters` and a grid's `state`. With `has_own`, readings have elevations."""
    level, clearance = _stated_surface(job, state)
    dem = read_dem(job)
    if has_own:
        for name in filter(job.given, [ELEVATION, SURFACE, *[CLEARANCE] * job.given(DEM)]):
            progress.warn(f"The readings have heights of their own, so {name} is not used.")
        return StatedHeights(dem, None, None, None if dem else clearance)
    is_placed = (level, clearance) != (None, None)
    surface = _opened(job, SURFACE) if job.given(SURFACE) and not is_placed else None
    if dem and not (is_placed or surface):
        raise InputError(
            "A DEM alone does not say where the sensor was. Give its height above the ground "
            "(CLEARANCE) too, or its level ELEVATION, or leave the DEM out."
        )
    return StatedHeights(dem, surface, level, clearance)


def grid_heights(job: Job, grid: Grid) -> Heights:
    """The ground and the sensor over a grid, from `height_parameters` and what the grid records."""
    dem, surface, level, clearance = stated_heights(job, grid.state)
    ground = holes = None
    if dem:
        ground, holes = (Grid.like(grid, part.astype(np.float32)) for part in _under(dem, grid))
    if surface:
        flown, under = _under(surface, grid).values, ground.values if ground else None
        flown = as_elevations(flown, under, job.input_name(SURFACE))
        return Heights(ground, Grid.like(grid, flown), None, holes)
    if ground and level is not None:
        warn_if_buried(level, ground.values[grid.valid])
    return Heights(ground, level, clearance, holes)


def refuse_if_magnetic(dem: Terrain, ground: Array, field: Array) -> None:
    """Refuse a DEM whose values, `ground`, are the `field` of the magnetic grid itself."""
    known = np.flatnonzero(np.isfinite(ground + field))
    known = known[:: 1 + known.size // _SAMPLE_CELLS]
    ground, field = ground.flat[known] / dem.metres_per_unit, field.flat[known]
    if known.size > 2 and np.std(ground - field) < _SAME_GRID * np.std(field):
        raise InputError(
            f"{dem.raster.path} holds the values of the magnetic grid itself, not elevations. "
            "Choose a terrain model."
        )


def check_cover(dem: Terrain, found: Elevations, wanted: Array, crs: str) -> None:
    """Log what a DEM gave at the `wanted` points in `crs`, and refuse it if it gave nothing."""
    path, values = dem.raster.path, found.values[wanted]
    if not np.isfinite(values).any():
        raise InputError(
            f"{path} gives no elevation anywhere in the survey. Check that it is a terrain model, "
            "that it covers the survey, and that both layers have the right CRS."
        )
    if is_on_earth(crs) != is_on_earth(dem.raster.georeference.crs):
        progress.warn(f"Only one of {path} and the survey has a CRS. They are taken to share it.")
    progress.info(f"{path} runs from {np.nanmin(values):,.0f} to {np.nanmax(values):,.0f} m here.")
    if share := np.mean(found.in_hole[wanted]):
        progress.warn(
            f"{path} has holes under {_share(share)} of the survey. They are interpolated."
        )
    if share := np.mean(np.isnan(values)):
        progress.warn(
            f"{path} does not cover {_share(share)} of the survey: no elevation is known there."
        )


def _share(fraction: float) -> str:
    return f"{fraction:.0%}" if fraction >= 0.01 else "less than 1%"


def _raster(name: str, title: str, hint: str, optional: bool = True) -> Any:
    return p.explained(QgsProcessingParameterRasterLayer(name, tr(title), None, optional), hint)


def _opened(job: Job, name: str, metres_per_unit: float | None = None) -> Terrain:
    with progress.silenced():  # The map's distortion does not matter to single points.
        raster = job.raster(name)
    return Terrain(raster, metres_per_unit)


def _under(dem: Terrain, grid: Grid) -> Elevations:
    found, valid = dem.sample_cells(grid), grid.valid
    if not valid.any():
        raise InputError("The grid holds no data. Check the band and the no-data value.")
    refuse_if_magnetic(dem, found.values, grid.values)
    check_cover(dem, found, valid, grid.georeference.crs if grid.georeference else "")
    return found


def _stated_surface(job: Job, state: State) -> tuple[float | None, float | None]:
    """The level and the clearance. A grid that records its surface has left the survey's own."""
    given = [name for name in (CLEARANCE, ELEVATION, SURFACE) if job.given(name)]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each say where the sensor was. Give only one.")
    stated = job.optional_number(ELEVATION), job.optional_number(CLEARANCE)
    recorded = state.elevation, state.clearance
    if recorded == (None, None):
        return stated
    place = (
        f"{state.clearance:g} m above the ground"
        if state.elevation is None
        else f"level at an elevation of {state.elevation:g} m"
    )
    if given and stated != recorded:
        progress.warn(f"The grid records that it lies {place}, so {given[0]} is not used.")
    else:
        progress.info(f"The grid records that it lies {place}.")
    return recorded


def warn_if_buried(level: float, ground: Array) -> None:
    """Warn if a level sensor would pass under the `ground`."""
    if share := float(np.mean(np.nan_to_num(ground, nan=-np.inf) > level)):
        progress.warn(
            f"At an elevation of {level:g} m, the sensor is under the ground in {_share(share)} of "
            "the survey. If that number is a height above the ground, give it as the CLEARANCE. If "
            "the DEM is in feet, choose that as its unit (DEM_UNIT)."
        )
