from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ...core import progress
from ...core.corrections import merging
from ...core.errors import InputError
from ...core.figures.levelling_reports import merging_report
from ...core.figures.stretch import Colours
from ...core.io.common_cells import CommonCells
from ..common import layers, settings
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.job import Job
from ..common.text import Help, tr
from .grid_readings import CELL_SIZE

INPUTS = "INPUTS"


class MergeGrids(Algorithm):
    ID = "merge_grids"
    TITLE = "Merge grids"
    TAGS = ("mosaic", "stitch", "knit", "suture", "join", "combine", "blend")
    HELP = Help(
        shows="""This joins adjacent or overlapping surveys into one grid, with no step or kink at
        the seams. The surveys may differ in level, cell size and CRS. The result has the level of
        the first grid, and the cells and CRS of the finest one.""",
        reading="""Each grid is shifted by a constant, which the log gives. The misfit that remains
        along a seam is spread smoothly to both sides. Where surveys overlap, the finer one is kept.
        The report shows the mosaic of the shifted grids, the result, and their difference.""",
        misleads="""Surveys at different heights or line spacings show different detail, and merging
        does not change that: continue the lower one upward to compare anomalies across a seam.
        Remove the IGRF from each survey first if they are years apart. Anomalies on a seam with a
        large misfit are distorted, so take their depths from the original grids.""",
        limits=f"""Up to {merging.MOST_GRIDS} grids, and {merging.MOST_CELLS:,} cells in the result,
        within the memory budget. Band 1 of each grid is used.""",
    )

    def parameters(self) -> Iterable[Any]:
        kind = QgsProcessing.SourceType.TypeRaster
        inputs = QgsProcessingParameterMultipleLayers(INPUTS, tr("Grids"), kind)
        yield p.explained(inputs, "The first one keeps its level.")
        hint = "If left empty, the finest grid's cells are used."
        yield p.number(CELL_SIZE, "Cell size (m)", minimum=0, optional=True, decimals=3, hint=hint)
        yield p.style()
        yield p.raster_output("Merged grid")
        yield p.report_output()

    def perform(self, job: Job) -> None:
        inputs = job.get("LayerList", INPUTS)
        layers_given = job.parameters.get(INPUTS)
        if isinstance(layers_given, list) and len(layers_given) > len(inputs):
            raise InputError("One of the grids could not be opened. Check each path.")
        rasters = [layers.open_raster(layer, 1) for layer in inputs]
        for raster in rasters:
            job.protect(raster.files)
        with progress.silenced():
            merging.merged_state(rasters)
        # A number box that has been touched shows 0 for "none".
        cells = CommonCells(rasters, job.optional_number(CELL_SIZE) or None)
        in_budget = settings.memory_budget() // merging.BYTES_PER_CELL
        merging.require_size(cells.shape, min(in_budget, merging.MOST_CELLS))
        grids = []
        for number, raster in enumerate(rasters):
            layers.require_fit(raster.shape, in_budget, None)
            with progress.stage(0.3 * number / len(rasters), 0.3 * (number + 1) / len(rasters)):
                grids.append(cells.resampled(number, raster.load()))
        sizes, names = [one.layout.cell_size for one in rasters], [one.name() for one in inputs]
        with progress.stage(0.3, 0.8):
            result = merging.merge_grids(grids, sizes)
        for name, join in zip(names[1:], result.joins[1:]):
            progress.info(f"{name} was shifted by {join.shift:+.2f} {result.grid.unit}.")
        with progress.stage(0.8, 0.9):
            place = result.grid.georeference
            crs = layers.qgis_crs(place.crs if place else "").authid()
            report = (
                merging_report(result, grids, names, sizes, crs) if job.given(p.REPORT) else None
            )
        with progress.stage(0.9, 1.0):
            job.write_grid(p.OUTPUT, result.grid, "Merged grid", Colours.FIELD)
        if report is not None:
            job.write_report(report)
