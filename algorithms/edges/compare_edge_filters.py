from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingOutputFile,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFolderDestination,
)

from ...core import progress
from ...core.errors import InputError
from ...core.figures import comparison_sheet, pictures
from ...core.figures.comparison_sheet import Panel, unit_name
from ...core.figures.map_panel import Overlay
from ...core.figures.numbers import number
from ...core.figures.report import Report
from ...core.figures.stretch import Colours
from ...core.filters.edges import EDGE_FILTERS
from ...core.filters.guards import direction_in_effect
from ...core.filters.speckle import warn_of_speckle
from ...core.geomagnetic import Direction
from ...core.grid import Array
from ...core.history import Reduction, State
from ...core.io import atomic, geotiff
from ...core.io.raster import Raster
from .. import styling
from ..common import layers
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.grid_filter import DENOISE, TILING, denoise, edge_field, layer_title
from ..common.job import Job
from ..common.text import Help, tr
from ..styling import rasters

FILTERS = "FILTERS"
OVERLAY = "OVERLAY"
LAYERS = "LAYERS"
SHEET = "SHEET"
_SHEET_FILE = "comparison.png"
_USUAL = ("tilt", "theta", "stm", "ilp", "largest_eigenvalue")


class CompareEdgeFilters(Algorithm):
    ID = "compare_edge_filters"
    TITLE = "Compare edge filters"
    TAGS = ("sheet", "figure", "panels", "boreholes")
    LIMITS = TILING
    HELP = Help(
        shows="""This runs several edge filters on one grid, and gives them as a group of layers and
        as a sheet of panels. The folder gets a GeoTIFF for each filter, and the sheet as
        comparison.png. You can have boreholes or mapped contacts drawn on every panel.""",
        reading="""Trust an edge if filters of different kinds agree on it, such as the zero contour
        of the tilt and a ridge of STM. Then keep the filter that best matches what you know from
        drilling or mapping.""",
        misleads="""Tilt, theta and TDX show the same angle in three ways, and STM and ILP have the
        same ridges. Agreement within either set therefore proves nothing. Each panel has its own
        colour scale. The sheet shows at most 900 cells across.""",
    )

    def parameters(self) -> Iterable[Any]:
        titles = [tr(entry.title) for entry in EDGE_FILTERS.values()]
        usual = [list(EDGE_FILTERS).index(name) for name in _USUAL]
        yield from p.grid_input("Magnetic grid, reduced to the pole")
        yield QgsProcessingParameterEnum(FILTERS, tr("Filters"), titles, True, usual)
        yield from (denoise(), p.height())
        yield p.vector_input(OVERLAY, "Layer to draw on each panel", p.ANY_GEOMETRY, optional=True)
        yield from (p.style(edges=True), p.padding())
        yield QgsProcessingParameterFolderDestination(p.OUTPUT, tr("Folder for the maps"))
        yield p.report_output("Comparison sheet")
        yield QgsProcessingOutputMultipleLayers(LAYERS, tr("Filtered grids"))
        yield QgsProcessingOutputFile(SHEET, tr("Sheet as a picture"))

    def perform(self, job: Job) -> None:
        raster, folder = job.raster(), Path(job.path(p.OUTPUT))
        names = [list(EDGE_FILTERS)[index] for index in dict.fromkeys(job.get("Enums", FILTERS))]
        if not names:
            raise InputError("No filter is chosen. Tick at least one.")
        paths = {name: str(folder / f"{name}.tif") for name in names}
        for path in paths.values():
            geotiff.require_room(path, raster)
        job.reserve([*paths.values(), folder / _SHEET_FILE])
        overlay = _overlay(job, raster)
        with progress.stage(0, 0.7):
            panels = _write_maps(job, raster, paths)
        job.results.update({p.OUTPUT: str(folder), LAYERS: list(paths.values())})
        if not pictures.available():
            progress.warn("The sheet was not drawn, because this Python lacks Matplotlib.")
            return
        with progress.stage(0.7, 1):
            _write_sheet(job, [Panel("Input", raster, Colours.FIELD), *panels], overlay, folder)


def _write_maps(job: Job, raster: Raster, paths: dict[str, str]) -> list[Panel]:
    most = max(EDGE_FILTERS[name].derivatives for name in paths)
    with progress.stage(0, 0.3):
        field = edge_field(job, most)
    group = styling.Group(tr("Edge filters – {}").format(job.input_name()))
    panels = []
    for done, (name, path) in enumerate(paths.items()):
        entry = EDGE_FILTERS[name]
        with progress.stage(0.3 + 0.7 * done / len(paths), 0.3 + 0.7 * (done + 1) / len(paths)):
            warn_of_speckle(field, entry.order, entry.balanced)
            result = entry.compute(field)
            sample = geotiff.write_grid(result, path)
        styling.load_raster(job.context, path, job.context.project())
        look = rasters.Picture(
            entry.colours, rasters.Look(job.choice(p.STYLE)), sample, result.unit
        )
        rasters.present(job.context, path, layer_title(job, raster, result), look, group)
        with progress.silenced():
            panels.append(Panel(entry.title, Raster(path), entry.colours))
        del result
    return panels


def _write_sheet(job: Job, panels: Sequence[Panel], overlay: Overlay, folder: Path) -> None:
    grid, height = job.raster(), job.number(p.HEIGHT)
    state, place = grid.state, grid.georeference
    field = _survey_direction(state)
    crs_name = layers.qgis_crs(place.crs).description()
    done = [
        *(
            [f"reduced to the {state.reduction.value}"]
            if state.reduction is not Reduction.NONE
            else []
        ),
        *(["noise suppressed"] if job.flag(DENOISE) else []),
        *([f"continued up {number(height)} m"] if height else []),
    ]
    facts = [f"Earth's field: {field or 'not recorded'}", *done, *filter(None, [crs_name])]
    drawn = job.input_name(OVERLAY) if job.given(OVERLAY) else ""
    notes = ["; ".join(facts), *([f"Black points and lines: {drawn}"] if drawn else [])]
    figure = comparison_sheet.sheet(panels, overlay, job.input_name(), notes)
    picture = pictures.png(figure, dpi=130, fitted=True)
    progress.check()
    job.results[SHEET] = str(folder / _SHEET_FILE)
    with atomic.replacing(job.results[SHEET]) as scratch:
        scratch.write_bytes(picture)
    if job.path(p.REPORT):
        report = Report(f"Edge filters: {job.input_name()}")
        more = [("Cell size", f"{number(grid.layout.cell_size)} m"), ("Drawn in black", drawn)]
        report.subject(grid=job.input_name(), crs=crs_name, field=field, more=more)
        report.picture(picture, "The input and its edge filters, side by side")
        report.table(("Panel", "Unit", "An edge is a", "Processing"), map(_row, panels))
        job.write_report(report)


def _survey_direction(state: State) -> Direction | None:
    return direction_in_effect(replace(state, reduction=Reduction.NONE), None)


def _row(panel: Panel) -> tuple[str | None, ...]:
    edge_at = {
        entry.title: "zero contour" if entry.edge_at_zero else "ridge"
        for entry in EDGE_FILTERS.values()
    }
    unit, steps = unit_name(panel.grid.unit), "; ".join(panel.grid.history)
    return panel.title, unit or None, edge_at.get(panel.title), steps or None


def _overlay(job: Job, raster: Raster) -> Overlay:
    if not job.given(OVERLAY):
        return Overlay()
    request = QgsFeatureRequest().setNoAttributes()
    request.setDestinationCrs(
        layers.qgis_crs(raster.georeference.crs), job.context.transformContext()
    )
    points: list[Array] = []
    lines: list[Array] = []
    for feature in job.source(OVERLAY).getFeatures(request, layers.UNCHECKED_GEOMETRY):
        progress.check()
        if not feature.hasGeometry():
            continue
        shape = feature.geometry().constGet().segmentize()
        for part in shape.coordinateSequence():
            for ring in filter(None, part):
                vertices = np.array([(vertex.x(), vertex.y()) for vertex in ring])
                (points if len(ring) == 1 else lines).append(vertices)
    return Overlay(points, lines)
