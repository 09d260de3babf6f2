"""Writing grids as GeoTIFF, whole or not at all."""

from __future__ import annotations

import math
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np
from osgeo import gdal

from .. import progress
from ..errors import InputError
from ..grid import Array, Georeference, Grid, GridSource, Layout
from ..history import State
from ..numerics import blocks
from ..numerics.value_sample import Sampler
from . import atomic
from .crs import spatial_reference
from .gdal_access import GdalError, checked, opened
from .metadata import metadata_items

EXTENSIONS = ("tif", "tiff")
_WRITE_CELLS = 2**20
_TILED_FROM_CELLS = 2**26

Block = tuple[int, int, Array]


class BlockGrid(Protocol):
    """A grid too large to hold, which is computed as its blocks are asked for."""

    shape: tuple[int, int]
    dtype: np.dtype
    layout: Layout
    unit: str
    history: tuple[str, ...]
    state: State
    georeference: Georeference | None

    def blocks(self) -> Iterable[Block]:
        """The first row, the first column and the values of each block."""


def require_geotiff(path: str | Path) -> None:
    if Path(path).suffix.lower().lstrip(".") not in EXTENSIONS:
        raise InputError(
            f"MagLens writes GeoTIFF, and {path} is not named as one. End the name with .tif; "
            "Export grid makes other formats from it."
        )


def require_room(path: str | Path, grid: GridSource | BlockGrid) -> None:
    """Refuse an output of the size of `grid` that its disk cannot hold."""
    folder = atomic.nearest_folder(path)
    needed, free = math.prod(grid.shape) * grid.dtype.itemsize, shutil.disk_usage(folder).free
    if needed > free:
        reason = (
            f"the grid is too big: it needs {needed / 1e6:,.0f} MB and {free / 1e6:,.0f} are free"
        )
        raise atomic.write_error(path, reason)


def write_grid(grid: Grid | BlockGrid, path: str | Path) -> Array:
    """Write a grid as a GeoTIFF, with its unit, history and state.

    An earlier file of that name stays intact until the new one is complete and has been checked.

    Parameters
    ----------
    grid
        A grid, or the result of a tiled filter, which is computed as it is written. One with no
        georeference is placed in local metres about its centre.
    path
        The file to write, ending in ``.tif`` or ``.tiff``. Missing folders are made.

    Returns
    -------
    sample
        An even sample of the valid values, with the lowest and the highest, for choosing colours.

    Raises
    ------
    InputError
        If the name is not a GeoTIFF's, or the file cannot be written or replaced.
    """
    require_geotiff(path)
    with atomic.replacing(path) as scratch:
        require_room(path, grid)
        try:
            sample, size = _write(grid, str(scratch))
            _verify(scratch, grid.shape, size)
        except GdalError as error:
            raise atomic.write_error(path, str(error)) from error
        progress.check()
    return sample


def _verify(path: Path, shape: tuple[int, int], size: int) -> None:
    """Raise unless the file opens and, being uncompressed, is larger than its `size` of values."""
    dataset = opened(gdal.OpenEx, str(path), gdal.OF_RASTER, ["GTiff"], sibling_files=[path.name])
    is_whole = (dataset.RasterYSize, dataset.RasterXSize) == shape and path.stat().st_size > size
    del dataset
    if not is_whole:
        raise GdalError("the file came out incomplete")


def _write(grid: Grid | BlockGrid, path: str) -> tuple[Array, int]:
    """Return a sample of the values, and the number of bytes that they all take."""
    height, width = grid.shape
    place = grid.georeference or _centred(grid)
    stored = place.file_geotransform or place.geotransform
    mirror_rows = (stored[2], stored[5]) != (place.geotransform[2], place.geotransform[5])
    mirror_columns = (stored[1], stored[4]) != (place.geotransform[1], place.geotransform[4])
    tiled = not isinstance(grid, Grid) or height * width > _TILED_FROM_CELLS
    options = ["BIGTIFF=IF_SAFER", "TILED=YES" if tiled else f"BLOCKYSIZE={min(height, 16)}"]
    # Otherwise closing after a cancel would first fill the rest of the file. Empty blocks that we
    # do write are kept, since not every program reads a sparse file.
    options += ["SPARSE_OK=YES", "@WRITE_EMPTY_TILES_SYNCHRONOUSLY=YES"]
    kind = gdal.GDT_Float32 if grid.dtype == np.float32 else gdal.GDT_Float64
    # The dataset is held in a list so that it can be closed, by `clear`, under GDAL's error check.
    held = [opened(gdal.GetDriverByName("GTiff").Create, path, width, height, 1, kind, options)]
    sampler, size = Sampler(grid.shape), 0
    try:
        _describe(held[0], grid, stored, place.crs)
        for row, column, values in (
            _strips(grid, tiled) if isinstance(grid, Grid) else grid.blocks()
        ):
            sampler.add(values, row, column)
            if mirror_rows:
                row, values = height - row - values.shape[0], values[::-1]
            if mirror_columns:
                column, values = width - column - values.shape[1], values[:, ::-1]
            checked(_put, held, values, column, row)
            size += values.size * grid.dtype.itemsize
    finally:
        checked(held.clear)
    return sampler.values(), size


def _put(held: list[gdal.Dataset], values: Array, column: int, row: int) -> None:
    held[0].GetRasterBand(1).WriteArray(values, column, row)
    held[0].GetRasterBand(1).FlushCache()


def _strips(grid: Grid, tiled: bool) -> Iterator[Block]:
    for rows in progress.track(blocks.row_blocks(grid.shape, 256 if tiled else 16, _WRITE_CELLS)):
        yield rows.start, 0, grid.values[rows]


def _describe(
    dataset: gdal.Dataset, grid: Grid | BlockGrid, geotransform: tuple[float, ...], crs: str
) -> None:
    dataset.SetGeoTransform(geotransform)
    if crs:
        dataset.SetSpatialRef(spatial_reference(crs))
    dataset.SetMetadata(metadata_items(grid.unit, grid.history, grid.state))
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(math.nan)
    band.SetUnitType(grid.unit)


def _centred(grid: Grid | BlockGrid) -> Georeference:
    """Local metres about the grid's centre, as `Grid.position` counts them."""
    (a, b), (c, d) = grid.layout.matrix.tolist()
    height, width = grid.shape
    return Georeference((-(a * width + b * height) / 2, a, b, -(c * width + d * height) / 2, c, d))
