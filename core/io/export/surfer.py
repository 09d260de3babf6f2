"""Writing Surfer's grids, through GDAL."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ... import progress
from ..gdal_access import GdalError, checked, opened
from .nodes import Nodes
from .sidecar import write_gdal_sidecar

_BLANK = 1.70141e38


def write(nodes: Nodes, path: Path) -> None:
    _write(nodes, path, "GS7BG")


def write_text(nodes: Nodes, path: Path) -> None:
    _write(nodes, path, "GSAG")


def _write(nodes: Nodes, path: Path, driver: str) -> None:
    rows, columns = nodes.values.shape
    source = opened(gdal.GetDriverByName("MEM").Create, "", columns, rows, 1, gdal.GDT_Float64)
    left, top = nodes.top_left
    source.SetGeoTransform((left, nodes.width, 0, top, 0, -nodes.height))
    band, row = source.GetRasterBand(1), rows
    band.SetNoDataValue(_BLANK)
    with progress.stage(0, 0.3):
        for block in nodes.blocks(_BLANK, float):
            row -= len(block)
            checked(band.WriteArray, block[::-1].copy(), 0, row)
    # The copy is held in a list so that it can be closed, by `clear`, under GDAL's error check.
    held = [opened(gdal.GetDriverByName(driver).CreateCopy, str(path), source)]
    checked(held.clear)
    write_gdal_sidecar(nodes, path)
    _verify(nodes, path, driver)


def _verify(nodes: Nodes, path: Path, driver: str) -> None:
    dataset = opened(gdal.OpenEx, str(path), gdal.OF_RASTER, [driver])
    try:
        stored = opened(dataset.ReadAsArray)[::-1]
    finally:
        del dataset
    known = np.isfinite(nodes.values)
    if stored.shape != known.shape or not np.allclose(stored[known], nodes.values[known], 1e-6, 0):
        raise GdalError("the file came out incomplete")
