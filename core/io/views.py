"""Rasters as they are shown: in the file's own unit, through a virtual raster, or overlaid."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from osgeo import gdal, gdal_array

from .. import progress
from ..errors import InputError
from ..grid import Array, Grid
from ..numerics.blocks import row_blocks
from ..numerics.value_sample import Sampler
from . import atomic
from .crs import is_on_earth, spatial_reference
from .gdal_access import GdalError, opened
from .provenance import provenance
from .raster import Raster

#: Of a larger grid, evenly spread rows are read.
_MOST_CELLS = 2**24
_BLOCK_CELLS = 2**21


class Shown(NamedTuple):
    sample: Array
    unit: str
    #: The values that stand for gaps but are not declared.
    dummies: list[float]


def shown_values(raster: Raster) -> Shown:
    rows, columns = raster.shape
    stride = math.ceil(rows * columns / _MOST_CELLS)
    shape = math.ceil(rows / stride), columns
    sampler, dummies = Sampler(shape), set()
    for block in progress.track(row_blocks(shape, 1, _BLOCK_CELLS)):
        window = slice(block.start * stride, block.stop * stride, stride), slice(None)
        with progress.held():
            values = raster.read(*window)
            if (gaps := np.isnan(values)).any():
                hidden = raster.read_as_stored(*window)[gaps]
                dummies.update(np.unique(hidden[np.isfinite(hidden)]).tolist())
        sampler.add(values, block.start, 0)
    sample, factor = sampler.values(), raster.unit_factor
    if not sample.size:
        raise InputError(f"{raster.path} holds no data. Check the band and the no-data value.")
    unit = raster.unit if factor == 1 else raster.stated_unit
    return Shown(sample / factor, unit, sorted(dummy / factor for dummy in dummies))


def is_rotated(raster: Raster) -> bool:
    _, _, skew, _, other_skew, _ = raster.georeference.geotransform
    return bool(skew or other_skew)


def write_view(raster: Raster, view: str, dummy: float | None = None) -> None:
    """The raster as floats on unrotated cells, so that QGIS can interpolate it smoothly.

    If it lies beside the raster, it moves with it. `dummy` is declared to be no data.
    """
    options = ["-of", "VRT", "-ot", raster.dtype.name.title()]
    if is_rotated(raster):
        make, declare = gdal.Warp, "-srcnodata"
        options += ["-r", "cubic", "-dstnodata", "nan"]
    else:
        make, declare = gdal.Translate, "-a_nodata"
    options += [] if dummy is None else [declare, repr(dummy)]
    with atomic.replacing(view) as scratch:
        try:
            opened(make, str(scratch), raster.path, options=options).FlushCache()
        except GdalError as error:
            raise atomic.write_error(view, str(error)) from error


def history_of(path: str) -> tuple[str, ...]:
    """The processing steps that any raster records, also a colour picture."""
    try:
        return provenance(opened(gdal.OpenEx, path, gdal.OF_RASTER), 1, path).history
    except GdalError as error:
        raise InputError(f"{path} cannot be opened as a raster ({error}). Check it.") from error


def on_cells_of(grid: Grid, other: Grid) -> Array:
    """The values of `other` at the cells of `grid`, by linear interpolation."""
    here, there = grid.georeference, other.georeference
    if here is None or there is None or (here == there and grid.shape == other.shape):
        return other.values
    if is_on_earth(here.crs) != is_on_earth(there.crs):
        raise InputError("Some of the grids have a CRS and some have none. Assign them all one.")
    datasets = []
    for values, place in ((np.full(grid.shape, np.nan), here), (other.values, there)):
        dataset = opened(gdal_array.OpenArray, np.ascontiguousarray(values))
        dataset.SetGeoTransform(place.geotransform)
        dataset.GetRasterBand(1).SetNoDataValue(math.nan)
        if is_on_earth(place.crs):
            dataset.SetSpatialRef(spatial_reference(place.crs))
        datasets.append(dataset)
    try:
        opened(gdal.Warp, *datasets, resampleAlg="bilinear")
    except GdalError as error:
        raise InputError(f"The grids cannot be overlaid ({error}). Check their CRSs.") from error
    return datasets[0].ReadAsArray()
