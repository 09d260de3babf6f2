"""The dock's list of the sources under the line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from ..algorithms.common.text import tr
from ..core.figures.numbers import UNKNOWN, number, with_error

_BELOW_GROUND = "Below\nground (m)"
_COLUMNS = {
    "Model": lambda source: tr(source["model"] or UNKNOWN),
    "Distance\n(m)": lambda source: number(source["distance"]),
    "Below\nsensor (m)": lambda source: with_error(source["depth"], source["depth_err"]),
    _BELOW_GROUND: lambda source: number(source.get("depth_gnd")),
    "Dip\n(°)": lambda source: with_error(source["dip"], source["dip_err"]),
}


class SourceTable(QTableWidget):
    """Its rows are numbered like the sources in the section."""

    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.setHorizontalHeaderLabels(list(map(tr, _COLUMNS)))
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.show_sources([])

    def show_sources(self, sources: Sequence[Mapping[str, Any]]) -> None:
        self.setRowCount(len(sources))
        for row, source in enumerate(sources):
            for column, text in enumerate(_COLUMNS.values()):
                self.setItem(row, column, QTableWidgetItem(text(source)))
        has_ground = any(source.get("depth_gnd") is not None for source in sources)
        self.setColumnHidden(list(_COLUMNS).index(_BELOW_GROUND), not has_ground)
        self.resizeColumnsToContents()
        self.resizeRowsToContents()
