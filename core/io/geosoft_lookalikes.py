"""The other formats whose files are named .grd: Surfer's, netCDF (GMT's) and a few more."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..grid import Array
from .gdal_access import GdalError, checked, opened
from .geosoft_crs import sidecar_crs
from .raster import Raster

_DRIVERS = ["GSAG", "GSBG", "GS7BG", "netCDF", "GMT", "NWT_GRD", "GXF", "GTiff"]
#: The least bytes that a node takes in the formats that are never compressed.
_BYTES_PER_NODE = {"GSAG": 2, "GSBG": 4, "GS7BG": 8}
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")


def read_lookalike(
    path: Path, head: bytes, crs: str, most_cells: int
) -> tuple[Array, tuple[float, ...], str]:
    """The values, their geotransform and the CRS in the file. `head` is its first four bytes."""
    try:
        dataset = opened(gdal.OpenEx, str(path), gdal.OF_RASTER, _DRIVERS)
    except GdalError:
        raise InputError(
            f"{path.name} is not a Geosoft, Surfer or netCDF grid, or it is cut off or damaged. "
            "Copy or export it again."
        ) from None
    driver, nodes = dataset.GetDriver().ShortName, dataset.RasterXSize * dataset.RasterYSize
    if nodes > most_cells:
        raise InputError(f"{path.name} has {nodes:,} nodes; the limit is {most_cells:,}. Split it.")
    is_short = nodes * _BYTES_PER_NODE.get(driver, 0) > path.stat().st_size
    if is_short or (head in _CLASSIC_NETCDF and not _is_whole_netcdf(path)):
        raise _damaged(path)
    stated = dataset.GetProjection()
    is_placed = dataset.GetGeoTransform(can_return_null=True) is not None
    if driver == "netCDF" and dataset.RasterCount == 1 and not is_placed:
        try:
            return (*checked(_read_by_axes, path, dataset.GetRasterBand(1)), stated)
        except GdalError:
            raise _damaged(path) from None
    grid = Raster(path, crs=crs or stated or sidecar_crs(path)).load()
    return grid.values, grid.georeference.geotransform if grid.georeference else (), stated


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is cut off or damaged. Copy or export the grid again.")


def _is_whole_netcdf(path: Path) -> bool:
    """The netCDF library reads past the end of a classic file as zeros. SciPy's reader does not."""
    from scipy.io import netcdf_file

    with path.open("rb") as file:
        try:
            netcdf_file(file, mmap=False).close()
        except (ValueError, TypeError, IndexError, KeyError, OverflowError, MemoryError):
            return False
    return True


def _read_by_axes(path: Path, band: gdal.Band) -> tuple[Array, tuple[float, ...]]:
    """GDAL places a netCDF grid only if its axes are labelled, which xarray's often are not."""
    dataset = opened(gdal.OpenEx, str(path), gdal.OF_MULTIDIM_RASTER, ["netCDF"])
    array = opened(dataset.GetRootGroup().OpenMDArray, band.GetMetadataItem("NETCDF_VARNAME"))
    dimensions = array.GetDimensions()
    axes = [dimension.GetIndexingVariable() for dimension in dimensions]
    if len(axes) != 2 or any(axis is None for axis in axes):
        raise InputError(f"{path.name} has no coordinates for its grid. Export it with them.")
    stored = opened(array.ReadAsArray)
    values = np.where(stored == band.GetNoDataValue(), np.nan, stored)
    values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
    y, x = (opened(axis.ReadAsArray).astype(float) for axis in axes)
    if dimensions[0].GetName().lower().startswith(("x", "east", "lon")):
        values, x, y = values.T, y, x
    width, height = (_step(path, axis) for axis in (x, y))
    values = values[:: -1 if height > 0 else 1, :: 1 if width > 0 else -1]
    width, height = abs(width), abs(height)
    return values, (x.min() - width / 2, width, 0.0, y.max() + height / 2, 0.0, -height)


def _step(path: Path, axis: Array) -> float:
    step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if not (step and np.allclose(np.diff(axis), step, rtol=0.01, atol=0)):
        raise InputError(f"The nodes of {path.name} are not evenly spaced. Resample the grid.")
    return float(step)
