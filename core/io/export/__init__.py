"""Writing a grid for other programs: its values in their formats, or a coloured picture."""

from __future__ import annotations

import enum
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ... import progress
from ...errors import InputError
from ...grid import Grid
from .. import atomic, geotiff
from ..gdal_access import GdalError
from . import ers, geosoft, gxf, netcdf, surfer
from .nodes import Nodes


class Format(enum.Enum):
    """A title, and the extensions that it may have. The first format with an extension owns it."""

    GEOSOFT = "Geosoft grid", ".grd"
    SURFER = "Surfer 7 grid", ".grd"
    SURFER_TEXT = "Surfer text grid", ".grd"
    NETCDF = "netCDF", ".nc", ".grd"
    GXF = "GXF", ".gxf"
    ERS = "ER Mapper grid", ".ers"
    COLOURED_GEOTIFF = "Coloured GeoTIFF", ".tif", ".tiff"
    GEOTIFF = "GeoTIFF of values", ".tif", ".tiff"
    KMZ = "KMZ for Google Earth", ".kmz"

    def __init__(self, title: str, *extensions: str) -> None:
        self.title, self.extensions = title, extensions


_WRITERS: dict[Format, Callable[[Nodes, Path], None]] = {
    Format.GEOSOFT: geosoft.write,
    Format.SURFER: surfer.write,
    Format.SURFER_TEXT: surfer.write_text,
    Format.NETCDF: netcdf.write,
    Format.GXF: gxf.write,
    Format.ERS: ers.write,
}


def format_of(path: str | Path, chosen: Format | None = None) -> Format:
    """The chosen format, or else that of the file's extension. The two must agree."""
    extension = Path(path).suffix.lower()
    if chosen is not None and extension not in chosen.extensions:
        raise InputError(
            f"The format is {chosen.title}, but {path} is not named as one. End the name with "
            f"{chosen.extensions[0]}, or choose the format by the extension."
        )
    found = chosen or next((each for each in Format if extension in each.extensions), None)
    if found is None:
        known = ", ".join(dict.fromkeys(each.extensions[0] for each in Format))
        raise InputError(f"The extension of {path} names no format. End the name with {known}.")
    return found


def sidecars(path: str | Path) -> list[Path]:
    """The files beside `path` that an export writes, or deletes because they would be stale."""
    path = Path(path)
    extension = path.suffix.lower()
    if extension not in (".grd", ".gxf", ".ers", ".nc"):
        return []
    files = [path.with_name(path.name + each) for each in (".xml", ".gi", ".aux.xml", ".ovr")]
    if extension != ".ers":
        return files
    values = path.with_suffix("")
    if values.exists() and not path.exists():
        raise InputError(
            f"{path.name} keeps its values in a file named {values.name}, and there is one already "
            "that is not a grid's. Choose another output name."
        )
    return [values, *files]


def export_grid(grid: Grid, path: str | Path, chosen: Format | None = None) -> None:
    """Write a grid's values, with a node at the centre of each cell. Nothing is resampled.

    Parameters
    ----------
    grid
        It must have a georeference. Only a Geosoft grid and a GeoTIFF may be rotated.
    path
        The file to write. It appears with all its sidecars, or not at all.
    chosen
        If it is left out, the extension gives the format: ``.grd`` is Geosoft's.
    """
    is_geotiff = Path(path).suffix.lower() in Format.GEOTIFF.extensions
    kind = format_of(path, chosen or (Format.GEOTIFF if is_geotiff else None))
    if kind is Format.GEOTIFF:
        geotiff.write_grid(grid, path)
        return
    if kind not in _WRITERS:
        raise InputError(f"A {kind.title} holds colours. Choose a format that holds values.")
    if np.isnan(np.fmin.reduce(grid.values, axis=None)):
        raise InputError("The grid holds no data. Check the band and the no-data value.")
    nodes = Nodes.of(grid)
    if nodes.rotation and kind is not Format.GEOSOFT:
        raise InputError(
            f"The grid is rotated by {nodes.rotation:.4g}°, and {kind.title} cannot keep that. "
            "Export a Geosoft grid, or first warp the grid with cubic resampling."
        )
    geotiff.require_room(path, grid)
    with atomic.replacing_with_sidecars(path, sidecars(path)) as scratch:
        try:
            _WRITERS[kind](nodes, scratch)
        except GdalError as error:
            raise atomic.write_error(path, str(error)) from error
        progress.check()
