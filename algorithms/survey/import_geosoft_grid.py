from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFile

from ...core import progress
from ...core.figures.stretch import Colours
from ...core.io.geosoft import MAX_CELLS, read_geosoft_grid
from ..common import settings
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import DATE, INPUT, OUTPUT, date, raster_output
from ..common.text import Help, tr
from .crs_parameter import chosen_crs, crs_parameter

_BYTES_PER_CELL = 10


class ImportGeosoftGrid(Algorithm):
    ID = "import_geosoft_grid"
    TITLE = "Import Geosoft grid"
    TAGS = ("grd", "oasis", "montaj", "surfer", "netcdf", "gxf", "convert")
    HELP = Help(
        shows="""Converts a Geosoft (Oasis montaj) .grd file to a GeoTIFF. It reads compressed and
        rotated grids. It also reads Surfer and netCDF grids whose names end in .grd.""",
        reading="""Each node becomes the centre of a cell, and keeps its value. Dummy values, and
        areas that were filled with one value, become no data. The CRS is read from the .grd.xml
        file beside the grid, so copy the two files together.""",
        misleads="""The CRS is never guessed. If there is no .grd.xml file and you give no CRS, the
        result has none. A CRS that you give is only assigned: the grid is not reprojected. A
        Geosoft file does not say what it measures, so the result is labelled nT.""",
        limits=f"""The grid can have up to {MAX_CELLS:,} nodes, and must fit in the memory budget.
        Colour grids, LZRW1 compression and grids that are not stored from the lower left corner
        are refused. The binary .gi file is not read.""",
    )

    def parameters(self) -> Iterable[Any]:
        kinds = tr("Grids (*.grd *.GRD *.gxf *.GXF *.nc);;All files (*.*)")
        yield QgsProcessingParameterFile(INPUT, tr("Grid file"), fileFilter=kinds)
        yield crs_parameter("CRS of the grid", "If left empty, it is read from the .grd.xml file.")
        hint = "It is stored in the result, so that later steps need no date."
        yield date("Survey date, for later steps", optional=True, hint=hint)
        yield raster_output("Imported grid")

    def perform(self, job: Job) -> None:
        path = Path(job.get("File", INPUT))
        most_cells = settings.memory_budget() // _BYTES_PER_CELL
        day = job.date() if job.given(DATE) else None
        with progress.stage(0.0, 0.7):
            grid = read_geosoft_grid(path, chosen_crs(job), most_cells)
            grid.state = grid.state.dated(day)
        with progress.stage(0.7, 1.0):
            job.write_grid(OUTPUT, grid, path.stem, Colours.FIELD)
