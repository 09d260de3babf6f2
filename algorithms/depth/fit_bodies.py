from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core import progress
from ...core.bodies import BodyModel, FittedBody, fit_bodies
from ...core.bodies.description import POOR_FIT
from ...core.bodies.fitting import MAX_BODIES as USUAL_MOST
from ...core.figures.body_report import body_report
from ...core.figures.numbers import coordinates
from ...core.figures.stretch import Colours
from ...core.grid import Grid
from ..common import grid_features, terrain
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.features import Column, Feature
from ..common.grid_features import AREAS, MOST_AREAS, POINT, POLYGON
from ..common.grid_filter import with_input_name
from ..common.job import Job
from ..common.text import Help
from ..styling import interpretation

MAX_BODIES = "MAX_BODIES"
BODIES = "BODIES"
RESIDUAL = "RESIDUAL"

_MEASURES = (
    *("depth", "depth_err", "dip", "dip_dir", "strike", "length", "width", "extent"),
    *("mag", "mag_inc", "mag_dec", "amplitude", "misfit"),
)
_POINT_COLUMNS: list[Column] = [
    ("body", int),
    *((name, float) for name in _MEASURES),
    ("area_id", int),
    ("note", str),
    *((name, float) for name in terrain.FIELDS),
]
# All the magnetization is given as remanence, so that the field's intensity does not matter.
_PROPERTIES = "top", "bottom", "dip", "dip_dir", "susceptibility", "remanence", "rem_inc", "rem_dec"
_BODY_COLUMNS: list[Column] = [
    ("body", int),
    *((name, float) for name in _PROPERTIES),
    ("note", str),
    ("elevation", float),
]


class FitBodies(Algorithm):
    ID = "fit_bodies"
    TITLE = "Fit 3D bodies"
    TAGS = ("inversion", "model", "depth", "dip", "remanence", "dike", "pipe", "target", "drill")
    HELP = Help(
        shows="""This fits a three-dimensional body under each anomaly that is clearly stronger than
        the variation of the surrounding rock, or under each one in your areas. A body has a level
        top with a free outline, dipping sides, a bottom, and a magnetization in any direction. Give
        the grid as it was measured. It needs no reduction to the pole, even near the equator.""",
        reading="""Each point lies on the top of a body. A value that the data do not resolve is
        empty, and the note says so. You can give the body polygons directly to Forward model. The
        residual is the grid minus their field. For a contact, which the note names, only one side
        of the polygon is real.

        For depths below the ground, give the sensor's height above it. In hills, give a DEM too.
        The bodies are then fitted at the sensor's true heights, and get an elevation.""",
        misleads="""The top is taken to be level. A domed or weathered body begins above the depth
        that is given. Bodies that lie closer together than their depth may come out as one, and a
        long dike may come out as several. The polygons have a value even where the data do not
        resolve it, so they are one model among many that fit.""",
        fields={
            "body": "The number of the body in the polygons and in the report.",
            **grid_features.DEPTH_FIELDS,
            "dip": "The dip of the sides, in degrees.",
            "dip_dir": "The direction of that dip, clockwise from true north.",
            "strike": "The direction of the top's longer side.",
            "length": "The length of the top, in metres.",
            "width": "The width of the top, in metres.",
            "extent": "Metres from the top to the bottom.",
            "mag": "The magnetization in A/m, induced and remanent together.",
            "mag_inc": "The inclination of the magnetization.",
            "mag_dec": "The declination of the magnetization.",
            "amplitude": "The range of the body's anomaly, in nT.",
            "misfit": f"The share of the anomaly that is left. Above {POOR_FIT} the fit is poor.",
            "area_id": "The feature id of the area in which the body lies.",
            "note": "Cautions, and the fields that the data do not resolve.",
        },
        limits=f"""{grid_features.LIMITS} Each body takes a few seconds. Up to {MOST_AREAS:,} areas
        or bodies.""",
    )

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input()
        yield from p.field_direction()
        hint = "Only the bodies in these polygons are given. If left empty, the whole grid is used."
        yield p.vector_input(AREAS, "Areas", p.POLYGONS, optional=True, hint=hint)
        yield from terrain.height_parameters()
        hint = "The strongest anomalies are fitted first. Each area still gets its body."
        title = "Greatest number of bodies"
        yield p.number(
            MAX_BODIES, title, USUAL_MOST, minimum=1, maximum=MOST_AREAS, whole=True, hint=hint
        )
        yield p.vector_output("Body tops", p.POINTS)
        polygons = p.vector_output(
            "Bodies, for the forward model", p.POLYGONS, BODIES, optional=True
        )
        polygons.setCreateByDefault(True)
        yield polygons
        yield p.raster_output("Residual: the grid less the bodies", RESIDUAL, optional=True)
        yield p.report_output()

    def perform(self, job: Job) -> None:
        field, grid = job.direction(job.raster()), grid_features.whole_grid(job)
        areas = grid_features.read_areas(job, grid) if job.given(AREAS) else {}
        most = max(job.integer(MAX_BODIES), len(areas))
        heights, rings = terrain.grid_heights(job, grid), list(areas.values()) or None
        with progress.stage(0, 0.9):
            model = fit_bodies(grid, field, areas=rings, max_bodies=most, heights=heights)
        report = None
        if job.given(p.REPORT):
            names = job.input_name(), job.get("RasterLayer", p.INPUT).crs().authid()
            with progress.stage(0.9, 0.98):
                report = body_report(grid, field, model, heights, *names)
        depths = np.array([body.depth for body in model.bodies])
        _log(grid, model, depths, most)
        crs = grid_features.crs_of(grid)
        if job.given(RESIDUAL):
            job.write_grid(RESIDUAL, model.residual, "Residual of the fitted bodies", Colours.FIELD)
        polygons = _polygons(grid, model.bodies)
        job.write_features(
            BODIES,
            _BODY_COLUMNS,
            POLYGON,
            crs,
            polygons,
            with_input_name(job, "Fitted bodies"),
            interpretation.footprints,
        )
        points = _points(grid, model.bodies, list(areas))
        job.write_features(
            p.OUTPUT,
            _POINT_COLUMNS,
            POINT,
            crs,
            points,
            with_input_name(job, "Body tops"),
            interpretation.source_depths(depths),
        )
        if report is not None:
            job.write_report(report)


def _log(grid: Grid, model: BodyModel, depths: np.ndarray, most: int) -> None:
    count = np.count_nonzero(np.isfinite(depths))
    if count:
        grid_features.summarize(depths, "body")
    else:
        progress.warn("No anomaly stands out from the country rock as a body.")
    if poor := [str(n) for n, body in enumerate(model.bodies, 1) if body.misfit > POOR_FIT]:
        progress.warn(f"These bodies fit their anomalies poorly: {', '.join(poor)}.")
    if len(model.unexplained):
        places = "; ".join(map(coordinates, *grid.to_map(*model.unexplained.T)))
        cure = (
            "Raise the greatest number of bodies, or draw areas around them."
            if count >= most
            else "No single body within the survey fits them: try a profile across each."
        )
        progress.warn(f"The strongest anomalies that have no body are at {places}. {cure}")


def _points(grid: Grid, bodies: Sequence[FittedBody], area_ids: list[int]) -> Iterable[Feature]:
    for number, body in enumerate(bodies, 1):
        area = None if body.area is None else area_ids[body.area]
        row = [number, *(getattr(body, name) for name in _MEASURES), area, body.note or None]
        row += [getattr(body, name) for name in terrain.FIELDS]
        yield grid_features.point(grid, body.east, body.north), row


def _polygons(grid: Grid, bodies: Sequence[FittedBody]) -> Iterable[Feature]:
    for number, body in enumerate(bodies, 1):
        if (prism := body.prism) and (along := prism.remanence_direction):
            shape = prism.top, prism.bottom, prism.dip, prism.dip_direction
            magnetization = (
                prism.susceptibility,
                prism.remanence,
                along.inclination,
                along.declination,
            )
            yield (
                grid_features.polygon(grid, prism.rings),
                [number, *shape, *magnetization, body.note or None, body.elevation],
            )
