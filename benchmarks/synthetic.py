"""Survey-like grids of any size, written a strip at a time."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scipy import fft

CELL = 50.0
_PERIOD = 2304


def fractal(side: int, depth_cells: float = 3, seed: int = 0) -> np.ndarray:
    """A periodic field of 200 nT RMS from sources of all sizes, with 0.1 nT of noise."""
    rng = np.random.default_rng(seed)
    k = 2 * np.pi * np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    k[0, 0] = np.inf
    spectrum = fft.rfft2(rng.standard_normal((side, side))) * np.exp(-k * depth_cells) / k**0.9
    field = fft.irfft2(spectrum, (side, side))
    return (200 * field / field.std() + rng.normal(0, 0.1, field.shape)).astype(np.float32)


def outside(rows: np.ndarray, side: int) -> np.ndarray:
    """True beyond a wavy outline and in two holes: about a quarter of the grid."""
    y, x = 2 * rows[:, None] / side - 1, 2 * np.arange(side) / side - 1
    angle = np.arctan2(y, x)
    radius = 1 + 0.12 * np.cos(3 * angle + 1) + 0.05 * np.cos(7 * angle) + 0.01 * np.cos(61 * angle)
    holes = (np.hypot(x - 0.3, y + 0.2) < 0.08) | (np.hypot(x + 0.4, y - 0.5) < 0.04)
    return (np.hypot(x, y) > radius) | holes


def write_survey(path: Path, side: int, ragged: bool) -> None:
    """An uncompressed float32 GeoTIFF in UTM."""
    texture = fractal(_PERIOD)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((500_000 - side * CELL / 2, CELL, 0, side * CELL, 0, -CELL))
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(32631)
    dataset.SetSpatialRef(reference)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(-99999)
    for start in range(0, side, 256):
        rows = np.arange(start, min(start + 256, side))
        strip = texture[np.ix_(rows % _PERIOD, np.arange(side) % _PERIOD)]
        if ragged:
            strip[outside(rows, side)] = -99999
        band.WriteArray(strip, 0, start)
        band.FlushCache()
