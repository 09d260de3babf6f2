"""Files in and out: the only part of the core that needs GDAL."""

from .geotiff import write_grid
from .raster import Raster, read_grid

__all__ = ["Raster", "read_grid", "write_grid"]
