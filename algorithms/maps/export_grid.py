from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsColorRampShader, QgsProcessingParameterFileDestination

from ...core import progress
from ...core.errors import InputError
from ...core.figures import colour_images, stretch
from ...core.figures.stretch import Colours, Stop
from ...core.io import export
from ...core.io.export import Format, pictures
from ...core.io.raster import Raster
from ...core.numerics.value_sample import sample_of
from ..common import layers, settings
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.job import Job
from ..common.text import Help, tr
from ..styling import rasters, with_saved_style
from ..styling.style_files import save_style
from .shared_parameters import read_sun, sun_parameters

FORMAT = "FORMAT"

_MOST_CELLS = 150_000_000
_BYTES_PER_VALUE, _BYTES_PER_COLOUR = 40, 100


class ExportGrid(Algorithm):
    ID = "export_grid"
    TITLE = "Export grid"
    TAGS = ("geosoft", "oasis", "grd", "gxf", "ers", "netcdf", "gmt", "surfer", "kmz", "convert")
    TAKES_FIELD = False
    HELP = Help(
        shows="""This saves a grid in the format of another program. The file's extension gives the
        format: .grd is a Geosoft grid, .gxf is GXF, .ers is ER Mapper and .nc is netCDF. A .tif is
        a coloured GeoTIFF, and a .kmz is for Google Earth. For a Surfer grid, end the name with
        .grd and choose the format.""",
        reading="""The centre of each cell becomes a node, with its value unchanged. Gaps become the
        format's dummies. When you copy the output, copy the small files beside it too, because they
        hold the CRS. The two coloured formats take the layer's own colour scale if it has one.""",
        misleads="""A coloured file is a picture, and no filter can use it. A Geosoft, GXF or netCDF
        file does not tell MagLens that the grid was reduced or continued. Keep the GeoTIFF for
        further work.""",
        limits=f"""Up to {_MOST_CELLS:,} cells, within the memory budget. A rotated grid can be
        written only as a Geosoft grid, a GeoTIFF or a KMZ.""",
    )

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input("Grid")
        titles = ["By the file's extension", *(each.title for each in Format)]
        hint = "It is needed only where an extension has several formats, as .grd has."
        yield p.choice(FORMAT, "Format", titles, hint=hint)
        shading, *sun = sun_parameters("It is used only for a coloured GeoTIFF and a KMZ.")
        yield from (shading, *map(p.advanced, sun))
        files = (
            "Geosoft or Surfer grid (*.grd);;GXF (*.gxf);;ER Mapper grid (*.ers);;netCDF (*.nc);;"
            "Coloured GeoTIFF (*.tif *.tiff);;Google Earth (*.kmz)"
        )
        yield QgsProcessingParameterFileDestination(p.OUTPUT, tr("Exported grid"), tr(files))

    def perform(self, job: Job) -> None:
        path = job.path(p.OUTPUT)
        kind = export.format_of(path, [None, *Format][job.choice(FORMAT)])
        job.reserve(export.sidecars(path))
        if kind in (Format.COLOURED_GEOTIFF, Format.KMZ):
            _export_picture(job, path, kind)
        else:
            with progress.stage(0, 0.3):
                grid = job.grid(bytes_per_cell=_BYTES_PER_VALUE, most_cells=_MOST_CELLS)
            with progress.stage(0.3, 1):
                export.export_grid(grid, path, kind)
        progress.info(f"Format written: {kind.title}.")
        job.results[p.OUTPUT] = path


def _export_picture(job: Job, path: str, kind: Format) -> None:
    layer, key = with_saved_style(job.raster_layer(), job.context), []
    most_cells = min(_MOST_CELLS, settings.memory_budget() // _BYTES_PER_COLOUR)
    if picture := pictures.read_picture(layer.source(), most_cells):
        colours, place = picture[0], replace(picture[1], crs=layers.wkt(layer.crs()))
    else:
        with progress.stage(0, 0.3):
            grid = job.grid(bytes_per_cell=_BYTES_PER_COLOUR, most_cells=_MOST_CELLS)
        raster = job.raster()
        sample = sample_of(grid.values)
        if not sample.size:
            raise InputError("The grid holds no data. Check the band and the no-data value.")
        stops = _layer_stops(layer, raster) or stretch.colour_scale(sample, Colours.FIELD)
        with progress.stage(0.3, 0.7):
            colours, place = colour_images.coloured(grid, stops, read_sun(job)), raster.georeference
        labels = stretch.scale_labels(stops, sample, grid.unit)
        key = [(stop.colour, label) for stop, label in zip(stops, labels)]
    if kind is Format.KMZ:
        pictures.write_kmz(path, colours, place, layer.name(), key)
    else:
        bar = "; ".join(f"{colour} = {label}" for colour, label in key)
        has_style = Path(path).exists() and Path(path).with_suffix(".qml").exists()
        pictures.write_geotiff(path, colours, place, {"COLOUR_SCALE": bar} if bar else {})
        rasters.remove_shading(path)
        if has_style:  # That of the grid of values which the picture has replaced.
            save_style(rasters.picture_style(has_alpha=True), path)


def _layer_stops(layer: Any, raster: Raster) -> list[Stop]:
    """The layer's scale in the raster's unit, if it draws this band with a smooth one."""
    renderer = layer.renderer()
    if renderer is None or renderer.type() != "singlebandpseudocolor":
        return []
    ramp = renderer.shader() and renderer.shader().rasterShaderFunction()
    is_smooth = ramp and ramp.colorRampType() == QgsColorRampShader.Type.Interpolated
    if not is_smooth or renderer.usesBands() != [raster.band]:
        progress.warn("The layer has no smooth colour scale for this band, so MagLens's is used.")
        return []
    return sorted(
        Stop(item.value * raster.unit_factor, item.color.name(), item.color.alphaF())
        for item in ramp.colorRampItemList()
        if np.isfinite(item.value)
    )
