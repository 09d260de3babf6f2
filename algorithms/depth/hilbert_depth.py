from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import progress
from ...core.depth import PlateSource, hilbert, hilbert_depth
from ...core.figures import depth_reports as reports
from ...core.filters import guards
from ...core.grid import Array
from ...core.terrain import Heights, Placed, joined_notes, under_drape
from ..common import grid_features, terrain
from ..common.base import Algorithm
from ..common.features import Column
from ..common.grid_features import AREAS, MOST_AREAS, POINT, POLYGON, SIGNIFICANCE
from ..common.grid_filter import with_input_name
from ..common.job import Job
from ..common.parameters import (
    INPUT,
    OUTPUT,
    POINTS,
    POLYGONS,
    REPORT,
    advanced,
    field_direction,
    grid_input,
    number,
    report_output,
    vector_input,
    vector_output,
)
from ..common.text import Help
from ..styling import interpretation

MAGNETIZATION = "MAGNETIZATION"
MAX_SOURCES = "MAX_SOURCES"
FOOTPRINTS = "FOOTPRINTS"

#: On a steeper slope a level plate seems to dip, and a thick box fits it better.
_STEEP = 0.03
_SEEMS_THICK = "on this slope a thin plate looks thick too, so depth_top may be too shallow"
_MEASURES = (
    "depth",
    "depth_err",
    "depth_raw",
    "thickness",
    "depth_top",
    "length",
    "width",
    "strike",
    "strength",
    "misfit",
)
_COLUMNS: list[Column] = [
    ("source", int),
    *((name, float) for name in _MEASURES),
    ("is_plate", int),
    ("area_id", int),
    ("note", str),
    *((name, float) for name in terrain.FIELDS),
]


class HilbertDepth(Algorithm):
    ID = "hilbert_depth"
    TITLE = "Hilbert-transform depth (thin plate)"
    TAGS = ("sill", "lens", "plate", "talwani", "thickness", "target")
    HELP = Help(
        shows="""This finds the depth and the outline of a level, thin, rectangular plate under each
        significant anomaly, or under each of your areas. The roots of the Hilbert transform locate
        the plate and give a direct depth. The plate is then fitted to the observed field, with its
        neighbours taken out. Give the grid as it was measured, not reduced to the pole.""",
        reading=f"""The depths are to the middle of the plate. A cross marks an anomaly that no thin
        plate explains, so its depth is rough.

        {grid_features.ON_HILLS}""",
        misleads="""A steep or thick body is fitted by a plate that lies well below its top.
        depth_top is then the top of a thick box, and depth_err reaches up to it. Dip is not
        modelled. A plate that is much narrower than it is deep has a depth, but no width or
        thickness.""",
        fields={
            "source": "The number of the source in the report.",
            **grid_features.DEPTH_FIELDS,
            "depth_raw": "The direct estimate from the Hilbert transform.",
            "thickness": "The thickness in metres. It needs a magnetization.",
            "depth_top": "Metres from the sensor to the top. A thin plate needs a magnetization.",
            "length": "The longer side in metres.",
            "width": "The shorter side in metres.",
            "strike": "The direction of the longer side, clockwise from true north.",
            "strength": "The magnetization times the thickness, in amperes.",
            "misfit": "The share of the anomaly that the plate does not explain.",
            "is_plate": "0 if the misfit is over 0.25 or the body is thick, and otherwise 1.",
            "area_id": "The feature id of the area in which the plate lies.",
            "note": "Why a value is empty, and whether the source lies above the ground.",
        },
        limits=f"{grid_features.LIMITS} Up to {MOST_AREAS:,} areas or sources.",
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input()
        yield from field_direction()
        hint = "Each polygon gets one plate. If left empty, the whole grid is searched."
        yield vector_input(AREAS, "Areas", POLYGONS, optional=True, hint=hint)
        hint = "It gives the thickness. A susceptibility of 0.1 SI in 50,000 nT makes 4 A/m."
        yield number(MAGNETIZATION, "Magnetization (A/m)", optional=True, decimals=3, hint=hint)
        yield from terrain.height_parameters()
        title = "Greatest number of sources, without areas"
        yield advanced(
            number(
                MAX_SOURCES, title, hilbert.MAX_SOURCES, minimum=1, maximum=MOST_AREAS, whole=True
            )
        )
        yield grid_features.significance()
        yield vector_output("Plate depths", POINTS)
        footprints = vector_output("Plate footprints", POLYGONS, FOOTPRINTS, optional=True)
        footprints.setCreateByDefault(True)
        yield footprints
        yield report_output(by_default=False)

    def perform(self, job: Job) -> None:
        grid = grid_features.grid_for_depths(job)
        field = job.direction(grid)
        field = guards.direction_in_effect(grid.state, field) or field
        areas = grid_features.read_areas(job, grid) if job.given(AREAS) else None
        heights = terrain.grid_heights(job, grid)
        with progress.stage(0, 0.9):
            found = hilbert_depth(
                grid,
                field,
                areas=None if areas is None else list(areas.values()),
                magnetization=job.optional_number(MAGNETIZATION),
                max_sources=job.integer(MAX_SOURCES),
                significance=job.number(SIGNIFICANCE),
            )
        sources, columns = _on_terrain(found, heights)
        report = None
        if job.given(REPORT):
            names = job.input_name(), job.get("RasterLayer", INPUT).crs().authid()
            report = reports.plate_report(grid, field, sources, columns, *names)
        depths = np.array([source.depth for source in sources])
        grid_features.summarize(depths, "anomaly")
        if poor := sum(not source.fits for source in sources if source.plate):
            progress.warn(
                f"{poor} of {np.isfinite(depths).sum()} anomalies are not thin plates, so their "
                "depths are rough. They have is_plate = 0, and are drawn as crosses. For such "
                "bodies, use Fit bodies or Euler deconvolution."
            )

        ids: list[Any] = list(areas) if areas else [None] * len(sources)
        points, plates = [], []
        for count, (source, seen) in enumerate(zip(sources, found)):
            row = _attributes(count, source, ids[count])
            row += [float(columns[name][count]) for name in terrain.FIELDS]
            points.append((grid_features.point(grid, source.east, source.north), row))
            if source.plate:
                shift = np.array([source.east - seen.east, source.north - seen.north])
                ring = source.plate.footprint() + shift
                plates.append((grid_features.polygon(grid, [ring]), row))
        crs = grid_features.crs_of(grid)
        job.write_features(
            FOOTPRINTS,
            _COLUMNS,
            POLYGON,
            crs,
            plates,
            with_input_name(job, "Plate footprints"),
            interpretation.plates,
        )
        job.write_features(
            OUTPUT,
            _COLUMNS,
            POINT,
            crs,
            points,
            with_input_name(job, "Plate depths"),
            interpretation.source_depths(depths, doubtful='"is_plate" = 0'),
        )
        if report is not None:
            job.write_report(report)


def _on_terrain(
    found: list[PlateSource], heights: Heights
) -> tuple[list[PlateSource], dict[str, Array]]:
    """The sources corrected for the sensor's drape, and their `depth_gnd` and `elevation`."""
    seen = Placed(*(np.array([getattr(s, name) for s in found]) for name in Placed._fields))
    placed = under_drape(heights, seen)
    is_steep = np.hypot(placed.east - seen.east, placed.north - seen.north) > _STEEP * seen.depth
    doubts = [_SEEMS_THICK if steep and s.thick else "" for s, steep in zip(found, is_steep)]
    columns = heights.columns(*placed, joined_notes([source.note for source in found], doubts))
    sources = []
    for source, east, north, depth, error, note in zip(found, *placed, columns["note"]):
        top = source.depth_top + depth - source.depth
        moved = replace(source, east=east, north=north, depth=depth, depth_err=error)
        sources.append(replace(moved, depth_top=top, note=note))
    return sources, columns


def _attributes(count: int, source: PlateSource, area: int | None) -> list[Any]:
    measures = (float(getattr(source, name)) for name in _MEASURES)
    return [count + 1, *measures, int(source.fits), area, source.note or None]
