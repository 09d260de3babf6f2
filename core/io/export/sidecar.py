"""The file in which GDAL, and so QGIS, finds what a format's own header cannot hold."""

from __future__ import annotations

from html import escape
from pathlib import Path

from ..metadata import metadata_items
from .nodes import Nodes


def write_gdal_sidecar(nodes: Nodes, path: Path) -> None:
    """The exact CRS, and the grid's unit, history and state."""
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
