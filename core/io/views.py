"""A grid as QGIS shows it: its values in the file's unit, and a virtual raster for its shading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from .. import progress
from ..errors import InputError
from ..grid import Array
from ..numerics.blocks import row_blocks
from ..numerics.value_sample import Sampler
from . import atomic
from .gdal_access import GdalError, opened
from .raster import Raster

#: Of a larger grid, evenly spread rows are read.
_MOST_CELLS = 2**24
_BLOCK_CELLS = 2**21


class Shown(NamedTuple):
    """A sample of the data, their unit, and the values that stand for gaps but are not declared."""

    sample: Array
    unit: str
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
            if np.isnan(values).any():
                hidden = raster.read_as_stored(*window)[np.isnan(values)]
                dummies.update(np.unique(hidden[np.isfinite(hidden)]).tolist())
        sampler.add(values, block.start, 0)
    sample, factor = sampler.values(), raster.unit_factor
    if not sample.size:
        raise InputError(f"{raster.path} holds no data. Check the band and the no-data value.")
    unit = raster.unit if factor == 1 else raster.stated_unit
    return Shown(sample / factor, unit, sorted(dummy / factor for dummy in dummies))


def write_view(raster: Raster, view: str, dummy: float | None = None) -> None:
    """The raster as floats on unrotated cells, so that QGIS can interpolate it smoothly.

    The file lies beside the raster, and moves with it. `dummy` is declared to be no data.
    """
    options = ["-of", "VRT", "-ot", raster.dtype.name.title()]
    _, _, skew, _, other_skew, _ = raster.georeference.geotransform
    if skew or other_skew:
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
