from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterExtent, QgsProcessingParameterRasterLayer

from ...core import forward, geomagnetic, progress
from ...core.errors import InputError
from ...core.figures.stretch import Colours
from ...core.filters.guards import Step, admit, direction_in_effect
from ...core.forward.bodies import INTENSITY as USUAL_INTENSITY
from ...core.forward.bodies import MAX_CELLS, MAX_WORK
from ...core.geomagnetic import Direction
from ...core.grid import Grid
from ...core.history import Quantity, Reduction, State
from ...core.io import crs as crs_tools
from ...core.io.model_grid import model_grid
from ...core.terrain import Heights
from ...core.terrain.placement import under_sensor
from ..common import grid_features, layers, terrain
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import (
    DATE,
    HEIGHT,
    INPUT,
    OUTPUT,
    POLYGONS,
    advanced,
    explained,
    field_direction,
    number,
    raster_output,
    vector_input,
)
from ..common.text import Help, tr
from .model_bodies import body_parameters, read_bodies

INTENSITY = "INTENSITY"
GRID = "GRID"
EXTENT = "EXTENT"
CELL_SIZE = "CELL_SIZE"
NOISE = "NOISE"
NOISE_NT = "NOISE_NT"
SEED = "SEED"
RESIDUAL = "RESIDUAL"


class ForwardModel(Algorithm):
    ID = "forward_model"
    TITLE = "Forward model"
    TAGS = ("synthetic", "prism", "polygon", "susceptibility", "remanence", "simulate", "residual")
    HELP = Help(
        shows="""This computes the total-field anomaly of the bodies that you draw. Each polygon is
        the level top of a body. Its fields top and bottom are depths in metres, and susceptibility
        is in SI. It may also have dip and dip_dir, and remanence (A/m) with rem_inc and rem_dec.
        The anomaly is exact for any shape, even one with holes.""",
        reading="""To test an interpretation, give the survey's grid and its date. The model is
        computed on the same cells, and the residual shows what the bodies do not explain. If
        MagLens reduced or continued that grid, it does the same to the model. With no field
        direction, the anomaly is that at the pole. Dip is measured down from dip_dir, so 120°
        towards east is the same as 60° towards west.

        Depths are below the sensor. If yours are below the ground, add the flying height to all
        depths. With a DEM and the sensor's height above the ground, the sensor follows the hills.
        A body with a field named elevation then has its top at that elevation, and keeps its
        thickness. The depths of any other body count from the sensor above its centre.""",
        misleads="""Many models give the same anomaly, so a good match does not prove an
        interpretation. Without a DEM, the sensor moves on a level plane. Bodies that overlap add
        up. Self-demagnetization is left out. Above about 0.1 SI, it makes the real anomaly weaker,
        and turns it towards the body's long axis.""",
        limits=f"""The grid can have up to {MAX_CELLS:,} cells. The number of cells times the number
        of polygon sides can be up to {MAX_WORK:,.0f}.""",
    )

    def parameters(self) -> Iterable[Any]:
        yield vector_input(INPUT, "Bodies", POLYGONS)
        yield from field_direction()
        hint = f"If left empty, it comes from the date, or else it is {USUAL_INTENSITY:,.0f} nT."
        yield number(INTENSITY, "Field intensity (nT)", minimum=0, optional=True, hint=hint)
        yield from body_parameters()
        hint = "It is added to all depths. Give the flying height if they are below the ground."
        yield number(HEIGHT, "Added to all depths (m)", 0, minimum=0, hint=hint)
        template = QgsProcessingParameterRasterLayer(GRID, tr("Grid to match"), optional=True)
        yield explained(template, "The model takes its cells, CRS and outline.")
        extent = QgsProcessingParameterExtent(EXTENT, tr("or extent"), optional=True)
        yield explained(extent, "If left empty, the grid covers the bodies' anomalies.")
        hint = "If left empty, the cells are small enough for the shallowest body."
        yield number(
            CELL_SIZE, "and cell size (m)", minimum=0, optional=True, decimals=3, hint=hint
        )
        yield from terrain.height_parameters()
        hint = "The standard deviation of Gaussian noise that is added to the model."
        yield advanced(number(NOISE, "Noise (% of the largest anomaly)", 0, minimum=0, hint=hint))
        yield advanced(number(NOISE_NT, "Noise (nT)", 0, minimum=0, hint=hint))
        yield advanced(number(SEED, "Seed of the noise", 0, minimum=0, whole=True))
        yield raster_output("Modelled anomaly")
        yield raster_output("Residual: the grid less the model", RESIDUAL, optional=True)

    def perform(self, job: Job) -> None:
        grid, drawn, elevations = _grid_and_bodies(job)
        is_compared = job.given(GRID) and grid.state.quantity is Quantity.FIELD
        bodies = [replace(body, rings=grid_features.on_ground(grid, body.rings)) for body in drawn]
        heights = terrain.grid_heights(job, grid)
        field, intensity = _main_field(job, grid)
        if grid.state.reduction is not Reduction.NONE and is_compared:
            _warn_of_remanence(bodies)
        valid, values = grid.valid, np.full(grid.shape, np.nan)
        with progress.stage(0.05, 0.9):
            east, north = (axis[valid] for axis in grid.coordinates())
            raised = grid.state.height * is_compared
            bodies, up = under_sensor(bodies, elevations, heights, east, north, raised)
            values[valid] = forward.total_field_anomaly(bodies, east, north, field, intensity, up)
        noisy = forward.with_noise(
            values, job.number(NOISE), job.number(NOISE_NT), job.integer(SEED)
        )
        step = f"forward model ({field}, {intensity:.0f} nT)"
        state = _on_surface(heights).continued(raised).dated(job.survey_date())
        if is_compared:
            state = replace(state, reduction=grid.state.reduction)
        state = state.as_anomaly().surveyed_in(field.inclination, field.declination)
        model = Grid.like(grid, noisy, "nT", (step,), state)
        with progress.stage(0.9, 0.95):
            job.write_grid(OUTPUT, model, "Modelled anomaly", Colours.FIELD)
        if is_compared:
            residual = grid.with_values(grid.values - values, step=f"less the {step}")
            before, after = np.nanstd(grid.values, dtype=float), np.nanstd(residual.values)
            progress.info(
                f"Standard deviation: {before:.4g} nT in the grid, {after:.4g} nT less the model."
            )
            if job.given(RESIDUAL):
                with progress.stage(0.95, 1):
                    job.write_grid(RESIDUAL, residual, "Residual", Colours.FIELD)


def _on_surface(heights: Heights) -> State:
    level = heights.surface if isinstance(heights.surface, float) else None
    return State().on_surface(level, heights.clearance)


def _grid_and_bodies(job: Job) -> tuple[Grid, list[forward.Body], list[float | None]]:
    source = job.source(INPUT)
    if job.given(GRID):
        if job.given(EXTENT) or job.optional_number(CELL_SIZE):
            progress.warn("The grid to match is used, and the extent and the cell size are not.")
        grid = job.grid(GRID, bytes_per_cell=80, most_cells=MAX_CELLS)
        if not grid.valid.any():
            raise InputError("The grid to match holds no data. Choose another, or give an extent.")
        # Any other map than the field only lends its cells.
        is_compared = job.given(RESIDUAL) or grid.state.quantity is Quantity.FIELD
        height = admit(grid, Step.MODELLING).height if is_compared else 0.0
        if height:
            progress.info(f"The model is computed {height:g} m above the sensor, as the grid is.")
        middle, _ = grid.to_map(0.0, 0.0)
        crs = grid_features.crs_of(grid)
        return (grid, *read_bodies(job, source, crs, float(middle), height))
    if job.given(RESIDUAL):
        raise InputError("A residual needs a grid to match. Give one, or leave the residual out.")
    crs = layers.wkt(source.sourceCrs())
    extent, centre = None, None
    if job.given(EXTENT):
        box = job.get("Extent", EXTENT, source.sourceCrs())
        extent = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        centre = box.center().x()
    bodies, elevations = read_bodies(job, source, crs, centre)
    return (
        model_grid(bodies, crs, extent, job.optional_number(CELL_SIZE) or None),
        bodies,
        elevations,
    )


def _warn_of_remanence(bodies: Iterable[forward.Body]) -> None:
    if any(body.remanence for body in bodies):
        progress.warn(
            "A reduction turns remanence to another direction, so remanent bodies will not match "
            "this grid. Model them against the grid as surveyed."
        )


def _main_field(job: Job, grid: Grid) -> tuple[Direction, float]:
    x, y = map(float, grid.to_map(0.0, 0.0))
    crs = grid_features.crs_of(grid)
    direction = job.direction_at(x, y, crs)
    if grid.state.quantity is Quantity.FIELD:
        direction = direction_in_effect(grid.state, direction)
        if grid.state.reduction is not Reduction.NONE:
            progress.info(
                f"The grid is reduced to the {grid.state.reduction.value}: so is the model."
            )
    if direction is None:
        progress.warn("No field direction is given, so the anomaly is that at the magnetic pole.")
    intensity = job.optional_number(INTENSITY)
    day = job.survey_date()
    if intensity is None and day and (job.given(DATE) or crs_tools.is_on_earth(crs)):
        intensity = float(geomagnetic.igrf(*crs_tools.longitude_latitude(x, y, crs), day).intensity)
    return direction or Direction(90, 0), USUAL_INTENSITY if intensity is None else intensity
