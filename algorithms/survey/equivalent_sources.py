from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import progress
from ...core.figures.stretch import Colours
from ...core.filters.guards import direction_in_effect
from ...core.geomagnetic import Direction, igrf
from ...core.grid import Grid
from ...core.gridding import MAX_CELLS, equivalent_sources
from ...core.gridding.sources.readings import check_target, known_elevations, surface_name
from ...core.history import State
from ...core.io.crs import ground_matrix, longitude_latitude, placed_on_earth
from ...core.io.map_plane import MapPlane
from ...core.terrain import as_elevations
from ..common import parameters as p
from ..common import settings, terrain
from ..common.arguments import required_direction
from ..common.base import Algorithm
from ..common.job import Job
from ..common.point_layers import FIELD, PointLayer, field_name, field_parameter
from ..common.survey_record import with_survey_record
from ..common.terrain import CLEARANCE, ELEVATION, SURFACE
from ..common.text import Help, tr
from .crs_parameter import chosen_crs, crs_parameter
from .elevation_field import ELEVATION_FIELD, elevation_field, heights_of
from .field_dialog import dialog_with_likeliest_field, warn_of_other_role
from .grid_readings import BLANKING, CELL_SIZE, KEEP_ALL_TIES, cell_size, outline_parameters

POLE = "POLE"
CROSS_VALIDATION_ERROR = "CROSS_VALIDATION_ERROR"
SOURCE_DEPTH = "SOURCE_DEPTH"

_GIVE_ANGLES = "Assign its CRS, or give both INCLINATION and DECLINATION."


class EquivalentSources(Algorithm):
    ID = "equivalent_sources"
    TITLE = "Equivalent sources"
    TAGS = ("equivalent layer", "grid", "drape", "level", "terrain", "rtp", "pole", "equator")
    HELP = Help(
        shows="""This makes a grid from readings at their true heights. The grid lies at one
        elevation (a level), at one height above the ground (a drape), or on the survey's own
        surface. Layers of dipoles are fitted to the readings, and their field is computed there.
        The same readings can be reduced to the pole, also near the magnetic equator.""",
        reading="""Use it in hills, and where lines were flown at different heights. Over flat
        ground, Grid readings is better, because it follows the strike. The depth and the damping of
        the layers are chosen by leaving out some lines and predicting them from the others. The log
        gives the error of those predictions. The grid itself is better than that, because it has
        all the lines. The base level and a regional slope are kept.""",
        misleads="""The dipoles are not geology, and their depth is not that of any body. Near the
        survey boundary, a surface high above the readings depends on ground that was not surveyed.
        A surface below the readings is smoother than the truth. Spikes and level errors are fitted
        like anomalies, so run Level lines first. Pole reduction takes the magnetization to lie
        along the Earth's field.""",
        limits=f"""Up to {MAX_CELLS:,} cells, within the memory budget. A very large or steep survey
        gets deeper sources, with a warning.""",
    )

    def parameters(self) -> Iterable[Any]:
        yield p.vector_input(p.INPUT, "Readings", p.POINTS)
        yield field_parameter(FIELD, "Field to grid")
        hint = (
            "The sensor's elevation in metres. If left empty, a field with a name like elevation "
            "or altitude is used, or else the points' Z values."
        )
        yield field_parameter(ELEVATION_FIELD, "Field with the elevations", True, hint)
        hint = "With no elevation and no clearance, the grid lies on the survey's own surface."
        yield p.number(ELEVATION, "Level elevation of the grid (m)", optional=True, hint=hint)
        hint = "The grid is draped this far above the DEM."
        yield p.number(CLEARANCE, "or its height above ground (m)", optional=True, hint=hint)
        yield from terrain.dem_parameters(
            hint="A drape needs it. It also checks the readings' heights, and turns heights above "
            "the ground into elevations."
        )
        yield cell_size()
        yield crs_parameter("CRS of the grid", "If left empty, it is the layer's, or else UTM.")
        yield from p.field_direction(
            "Survey date, for the pole",
            "The field's angles are taken from IGRF-14 at the centre of the survey. If left empty, "
            "a field of dates in the readings is used.",
        )
        yield from outline_parameters()
        yield p.raster_output("Grid")
        yield p.raster_output("Grid reduced to the pole", POLE, optional=True)
        yield p.raster_output("Elevation of the grid", SURFACE, optional=True)
        yield QgsProcessingOutputNumber(CROSS_VALIDATION_ERROR, tr("Error on withheld lines (nT)"))
        yield QgsProcessingOutputNumber(SOURCE_DEPTH, tr("Depth of the top layer (m)"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_with_likeliest_field(self, parent)

    def perform(self, job: Job) -> None:
        source, target, dem = job.source(p.INPUT), chosen_crs(job), terrain.read_dem(job)
        level, clearance = job.optional_number(ELEVATION), job.optional_number(CLEARANCE)
        check_target(level, clearance, dem is not None)
        name = field_name(job, source, FIELD)
        warn_of_other_role(name, source.fields().names())
        height_name = elevation_field(job, source, name)
        # An empty grid takes the record now, so that a bad date is refused before the work.
        record = with_survey_record(job, Grid(np.zeros((1, 1)), 1)).state
        with progress.stage(0.0, 0.15):
            points = PointLayer(job, p.INPUT, [name, *filter(None, [height_name])])
            plane, values = points.on_plane(target), points.numbers(name)
            heights = known_elevations(heights_of(points, height_name))
        direction = _direction(job, record, plane) if job.path(POLE) else None
        under = terrain.ground_at(dem, plane.x, plane.y, plane.crs) if dem else None
        east, north = ground_matrix(*_centre(plane), plane.crs)[:, 1]
        with progress.stage(0.15, 0.95):
            grids = equivalent_sources(
                plane.x,
                plane.y,
                as_elevations(heights, under, height_name),
                values,
                job.optional_number(CELL_SIZE) or None,
                level=level,
                ground=partial(dem.at, crs=plane.crs) if dem else None,
                clearance=clearance,
                direction=direction,
                keep_all_ties=job.flag(KEEP_ALL_TIES),
                blanking=job.optional_number(BLANKING) or None,
                crs=plane.crs,
                metres_per_unit=plane.metres_per_unit,
                convergence=math.degrees(math.atan2(east, north)),
                memory=settings.memory_budget(),
            )
        job.results.update({CROSS_VALIDATION_ERROR: grids.error, SOURCE_DEPTH: grids.depth})
        where = surface_name(level, clearance)
        with progress.stage(0.95, 1.0), progress.held():
            job.write_grid(
                p.OUTPUT, _recorded(grids.field, record), f"{name}, {where}", Colours.FIELD
            )
            if grids.pole:
                title = f"{name} reduced to the pole, {where}"
                job.write_grid(POLE, _recorded(grids.pole, record), title, Colours.FIELD)
            if job.path(SURFACE):
                job.write_grid(SURFACE, grids.surface, "Elevation of the grid", Colours.FIELD)


def _centre(plane: MapPlane) -> tuple[float, float]:
    return float(np.nanmedian(plane.x)), float(np.nanmedian(plane.y))


def _direction(job: Job, record: State, plane: MapPlane) -> Direction:
    direction = direction_in_effect(record, None)
    if direction is None and record.date:
        place = longitude_latitude(*_centre(plane), placed_on_earth(plane.crs, _GIVE_ANGLES))
        direction = igrf(*place, record.date).direction()
        progress.info(f"IGRF-14 on {record.date}: {direction}.")
    return required_direction(direction)


def _recorded(grid: Grid, record: State) -> Grid:
    state = grid.state.dated(record.date)
    if state.inclination is None:
        state = replace(state, inclination=record.inclination, declination=record.declination)
    return grid.with_values(grid.values, state=state)
