"""Reading rasters as people have them, whole or a window at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal

from .. import progress
from ..errors import InputError
from ..geomagnetic.units import nanotesla_per
from ..grid import Array, Georeference, Grid, Pair
from ..history import Quantity
from ..numerics import blocks
from ..numerics.dummies import HUGE
from ..numerics.gaps import Gaps
from ..numerics.resampling import is_nearest_neighbour
from . import crs as crs_tools
from .gdal_access import GdalError, checked, opened
from .netcdf import NetcdfGrid, netcdf_grid, require_sound
from .provenance import WEB_SOURCE, provenance

_READ_CELLS = 2**21
_ALL = slice(None)


class Raster:
    """One band of a raster file, read a window at a time.

    Gaps are NaN whether or not the file declares them, scale and offset are applied, and a field
    in another unit is converted to nT. A cell has the same value in every window that holds it.
    The file is opened anew for each read, so a `Raster` can be shared by threads and sent to other
    processes.

    Parameters
    ----------
    path
        Any file of values that GDAL reads.
    band
        Its number, from 1.
    crs
        WKT or "EPSG:n", which overrides the file's own.
    no_data
        More ranges (lowest, highest) of stored values that mean no data.

    Raises
    ------
    InputError
        If the file is damaged, is not georeferenced, or is a picture or a web layer.
    """

    def __init__(
        self, path: str | Path, band: int = 1, crs: str = "", no_data: Sequence[Pair] = ()
    ) -> None:
        self.path, self.band, self._no_data = str(path), band, list(no_data)
        if WEB_SOURCE.search(self.path):
            raise web_layer_error(self.path)
        require_sound(self.path)
        self._netcdf: NetcdfGrid | None = None
        self._gaps: Gaps | None = None
        try:
            self._describe(crs)
        except (RuntimeError, UnicodeError) as error:
            raise self._damaged(error) from error
        self.layout = crs_tools.ground_layout(self.georeference, self.shape)

    def read(self, rows: slice, columns: slice) -> Array:
        """The values in a window. The slices may have steps."""
        values = self._stored(rows, columns)
        if not values.size:
            return values
        if self._gaps is None and not self._is_filter_map:
            is_whole = values.shape == self.shape
            with progress.held():
                self._gaps = examined(
                    self.shape, (lambda *window: values[window]) if is_whole else self._stored
                )
        if self._gaps is not None:
            self._gaps.blank(values, rows, columns)
        return self._scaled(values)

    def load(self) -> Grid:
        """The whole band."""
        return Grid.like(self, self.read(_ALL, _ALL))

    def read_as_stored(self, rows: slice, columns: slice) -> Array:
        """Like `read`, but only declared gaps are NaN. For terrain, in which a lake is flat."""
        return self._scaled(self._stored(rows, columns))

    def _scaled(self, values: Array) -> Array:
        if (self._scale, self._offset) != (1, 0):
            with np.errstate(over="ignore"):
                values *= self._scale
                values += self._offset
            values[np.isinf(values)] = np.nan
        return values

    def _describe(self, crs: str) -> None:
        dataset = self._open()
        if dataset.GetDriver().ShortName in ("WMS", "WMTS", "WCS"):
            raise web_layer_error(self.path)
        _data_band(dataset, self.band, self.path)
        self.files: list[str] = dataset.GetFileList() or []
        self._threaded = dataset.GetDriver().ShortName == "GTiff"
        unit, self.history, self.state, is_recorded = provenance(dataset, self.band, self.path)
        crs = crs or crs_tools.stated_crs(dataset.GetProjection())
        stored = shown = dataset.GetGeoTransform(can_return_null=True)
        if dataset.GetDriver().ShortName == "netCDF":
            self._netcdf = netcdf_grid(dataset, crs)
        if self._netcdf:
            dataset, stored, crs = self._open(), self._netcdf.geotransform, self._netcdf.crs
            self._no_data += self._netcdf.no_data
        if stored is None:
            raise InputError(
                f"{self.path} is not georeferenced, so its cell size is unknown. Georeference it, "
                "or export it again from the software that gridded it."
            )
        self.shape: tuple[int, int] = dataset.RasterYSize, dataset.RasterXSize
        self._mirrored, geotransform = _from_north_west(stored, self.shape)
        if self._netcdf:
            self.georeference = Georeference(_as_shown(geotransform, shown, crs), crs)
        else:
            restored = stored if any(self._mirrored) else None
            self.georeference = Georeference(geotransform, crs, restored)

        layer = _data_band(dataset, self.band, self.path)
        scale, offset = layer.GetScale() or 1.0, layer.GetOffset() or 0.0
        if not math.isfinite(scale + offset):
            raise GdalError(f"its values have the scale {scale} and the offset {offset}")
        wide = gdal.GetDataTypeSize(layer.DataType) > 16 and layer.DataType != gdal.GDT_Float32
        self.dtype = np.dtype(np.float64 if wide or (scale, offset) != (1, 0) else np.float32)
        with progress.silenced():  # A terrain model or a derivative has a unit of its own.
            factor = nanotesla_per(unit)
        if factor != 1:
            progress.info(f"The values of {self.path} are converted from {unit} to nT.")
        self.unit: str = unit if unit and factor == 1 else "nT"
        #: As the file has it, and empty if it has none. For heights it may come from the CRS.
        self.stated_unit: str = unit or layer.GetUnitType()
        #: How many of `unit` one of the stated unit is.
        self.unit_factor = factor
        self._scale, self._offset = scale * factor, offset * factor
        # Such a map may saturate, or change by a step, and its gaps are all declared.
        is_map = is_recorded and self.state.quantity is Quantity.FILTER_MAP
        self._is_filter_map = is_map and layer.GetNoDataValue() is not None

    def _stored(self, rows: slice, columns: slice) -> Array:
        """The numbers in a window as the file has them, with NaN for its declared gaps."""
        wanted = [range(*part.indices(size)) for part, size in zip((rows, columns), self.shape)]
        values: Array = np.empty([len(part) for part in wanted], self.dtype)
        if not values.size:
            return values
        order = [-1 if mirrored else 1 for mirrored in self._mirrored]
        in_file = [
            range(size)[::way][part][::way]
            for size, way, part in zip(self.shape, order, (rows, columns))
        ]
        parts = blocks.row_blocks(values.shape, 256, _READ_CELLS)

        def work(part: slice) -> None:
            self._read_block(shared or self._open(), in_file[0][part], in_file[1], values[part])

        try:
            shared = None if self._threaded else self._open()
            if self._threaded:
                blocks.run(work, parts)
            else:
                for part in progress.track(parts):
                    work(part)
        except RuntimeError as error:
            raise self._damaged(error) from error
        return values[:: order[0], :: order[1]]

    def _open(self) -> gdal.Dataset:
        try:
            if self._netcdf:
                return self._netcdf.open()
            return opened(gdal.OpenEx, self.path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        except GdalError as error:
            raise InputError(
                f"{self.path} cannot be opened as a raster ({error}). Check the path; a Geosoft "
                ".grd file needs Import Geosoft grid first."
            ) from error

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self.path} is damaged or cut off ({error}). Copy or export it again.")

    def _read_block(self, dataset: gdal.Dataset, rows: range, columns: range, out: Array) -> None:
        band = dataset.GetRasterBand(self.band)
        _fill(band, rows, columns, out)
        flags = checked(band.GetMaskFlags)
        if not flags & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA):
            mask = np.empty(out.shape, np.uint8)
            _fill(band.GetMaskBand(), rows, columns, mask)
            out[mask == 0] = np.nan
        dataset.FlushCache()  # or GDAL keeps a second copy of the grid
        ranges = [(-math.inf, -HUGE), (HUGE, math.inf), *self._no_data]
        if (declared := band.GetNoDataValue()) is not None:
            ranges.append((declared, declared))
        # A float32 band holds its no-data value rounded to float32.
        with np.errstate(over="ignore", invalid="ignore"):
            bounds = np.array(ranges, np.float32 if band.DataType == gdal.GDT_Float32 else float)
            low, high = np.fmin.reduce(out, axis=None), np.fmax.reduce(out, axis=None)
            for start, end in bounds:
                if start <= high and end >= low:
                    np.copyto(out, np.nan, where=(out >= start) & (out <= end))


def examined(shape: tuple[int, int], read: Callable[[slice, slice], Array]) -> Gaps:
    """The undeclared gaps of a grid from a file, with a warning if it was resampled crudely."""
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = Gaps(shape, read)

        def without_gaps(rows: slice, columns: slice) -> Array:
            values = read(rows, columns).copy()
            gaps.blank(values, rows, columns)
            return values

        if is_nearest_neighbour(shape, without_gaps):
            progress.warn(
                "The grid seems to have been reprojected or resampled by nearest neighbour. That "
                "leaves steps, which derivatives turn into stripes and false edges. Use the "
                "original grid, in any CRS, or warp it again with cubic resampling."
            )
    return gaps


def read_grid(path: str | Path, band: int = 1) -> Grid:
    """Read a raster band whole.

    Parameters
    ----------
    path, band
        As for `Raster`.

    Returns
    -------
    Grid
        In nT, with NaN for declared and undeclared gaps, with cells in ground metres and oriented
        to true north. `Raster` reads a window at a time.
    """
    return Raster(path, band).load()


def web_layer_error(name: str) -> InputError:
    return InputError(
        f"{name} is a web or database layer, and MagLens needs the survey's values in a file. "
        "Download or export the grid as a GeoTIFF of raw values, and use that."
    )


def _data_band(dataset: gdal.Dataset, band: int, path: str) -> gdal.Band:
    if not dataset.RasterCount and (parts := dataset.GetSubDatasets()):
        raise InputError(f"{path} holds several grids. Choose one, such as {parts[0][0]}.")
    if not 1 <= band <= dataset.RasterCount:
        raise InputError(f"{path} has no band {band}. Choose one from 1 to {dataset.RasterCount}.")
    layer = dataset.GetRasterBand(band)
    coloured = layer.GetColorInterpretation() in (
        gdal.GCI_PaletteIndex,
        gdal.GCI_RedBand,
        gdal.GCI_GreenBand,
        gdal.GCI_BlueBand,
        gdal.GCI_AlphaBand,
    )
    if coloured or (layer.DataType == gdal.GDT_Byte and dataset.RasterCount in (3, 4)):
        raise InputError(
            f"{path} is a colour (RGB or paletted) picture of a map, not the survey's values. "
            "Use the grid of values in nT from which the picture was made."
        )
    if gdal.DataTypeIsComplex(layer.DataType):
        raise InputError(f"{path} holds complex numbers. Use a grid of real values in nT.")
    return layer


def _from_north_west(
    stored: tuple[float, ...], shape: tuple[int, int]
) -> tuple[tuple[bool, bool], tuple[float, ...]]:
    """Whether to mirror the rows and the columns so that both run south-east, and the result."""
    x0, a, b, y0, c, d = stored
    mirrored = b < d, a < c
    if mirrored[0]:
        x0, y0, b, d = x0 + b * shape[0], y0 + d * shape[0], -b, -d
    if mirrored[1]:
        x0, y0, a, c = x0 + a * shape[1], y0 + c * shape[1], -a, -c
    return mirrored, (x0, a, b, y0, c, d)


def _as_shown(
    geotransform: tuple[float, ...], shown: tuple[float, ...] | None, crs: str
) -> tuple[float, ...]:
    """GDAL's placement of a netCDF grid where that is right, so that outputs lie on the input."""
    if shown is not None:
        moved = float(crs_tools.beside(geotransform[0], shown[0], crs)), *geotransform[1:]
        if np.allclose(moved, shown, 1e-9, 1e-6 * abs(geotransform[1])):
            return shown
    return geotransform


def _fill(band: gdal.Band, rows: range, columns: range, out: Array) -> None:
    width = columns[-1] - columns[0] + 1
    if rows.step == columns.step == 1:
        opened(band.ReadAsArray, columns[0], rows[0], width, len(rows), buf_obj=out)
        return
    for line, row in zip(out, rows):
        line[:] = opened(band.ReadAsArray, columns[0], row, width, 1)[0, :: columns.step]
