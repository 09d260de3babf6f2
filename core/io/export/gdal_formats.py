"""Writing the formats that GDAL knows: Surfer's and ER Mapper's."""

from __future__ import annotations

from html import escape
from pathlib import Path

import numpy as np
from osgeo import gdal

from ... import progress
from ..gdal_access import GdalError, checked, opened
from ..metadata import metadata_items
from .nodes import Nodes

_SURFER_BLANK = 1.70141e38
#: It is the same number in single precision, in double precision and as text.
_ERS_NULL = -1e10


def write_surfer(nodes: Nodes, path: Path) -> None:
    _write(nodes, path, "GS7BG", _SURFER_BLANK)


def write_surfer_text(nodes: Nodes, path: Path) -> None:
    _write(nodes, path, "GSAG", _SURFER_BLANK)


def write_ers(nodes: Nodes, path: Path) -> None:
    _write(nodes, path, "ERS", _ERS_NULL)


def _write(nodes: Nodes, path: Path, driver: str, dummy: float) -> None:
    rows, columns = nodes.values.shape
    is_single = nodes.values.dtype == np.float32 and driver == "ERS"
    kind = gdal.GDT_Float32 if is_single else gdal.GDT_Float64
    source = opened(gdal.GetDriverByName("MEM").Create, "", columns, rows, 1, kind)
    left, top = nodes.x - nodes.width / 2, nodes.y + nodes.height * (rows - 0.5)
    source.SetGeoTransform((left, nodes.width, 0, top, 0, -nodes.height))
    if (reference := nodes.reference()) is not None:
        source.SetSpatialRef(reference)
    band, row = source.GetRasterBand(1), rows
    band.SetNoDataValue(dummy)
    with progress.stage(0, 0.3):
        for block in nodes.blocks(dummy, float):
            row -= len(block)
            checked(band.WriteArray, block[::-1].copy(), 0, row)
    # The copy is held in a list so that it can be closed, by `clear`, under GDAL's error check.
    held = [opened(gdal.GetDriverByName(driver).CreateCopy, str(path), source)]
    checked(held.clear)
    _write_sidecar(nodes, path)
    _verify(nodes, path, driver)


def _write_sidecar(nodes: Nodes, path: Path) -> None:
    """GDAL's own, for what the header cannot hold: the exact CRS, the unit and the history."""
    grid, reference = nodes.grid, nodes.reference()
    items = metadata_items(grid.unit, grid.history, grid.state)
    parts = [
        "<PAMDataset>",
        *([f"<SRS>{escape(reference.ExportToWkt(), False)}</SRS>"] if reference else []),
        "<Metadata>",
        *(f'<MDI key="{key}">{escape(value, False)}</MDI>' for key, value in items.items()),
        "</Metadata></PAMDataset>\n",
    ]
    path.with_name(f"{path.name}.aux.xml").write_text("\n".join(parts), encoding="utf-8")


def _verify(nodes: Nodes, path: Path, driver: str) -> None:
    dataset = opened(gdal.OpenEx, str(path), gdal.OF_RASTER, [driver])
    try:
        stored = opened(dataset.ReadAsArray)[::-1]
    finally:
        del dataset
    known = np.isfinite(nodes.values)
    if stored.shape != known.shape or not np.allclose(stored[known], nodes.values[known], 1e-6, 0):
        raise GdalError("the file came out incomplete")
