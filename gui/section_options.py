"""The dock's form: the grid, the field's direction and the terrain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsDateEdit, QgsDoubleSpinBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ..algorithms.common.dialog import likeliest_grid
from ..algorithms.common.parameters import DATE, DECLINATION, INCLINATION, INPUT
from ..algorithms.common.terrain import CLEARANCE, DEM
from ..algorithms.common.text import tr
from .section import DrawnLine

#: The label, the lowest and the highest value, and the unit.
_NUMBERS = {
    INCLINATION: ("or inclination", -90, 90, "°"),
    DECLINATION: ("and declination", -360, 360, "°"),
    CLEARANCE: ("Sensor height", 0, 100_000, " m"),
}
_DIRECTION_HINT = "Dips need the field's direction. Leave this empty if the grid records it."
_HINTS = {
    INPUT: "The magnetic field in nT. Any other grid gives a profile, but no sources.",
    DEM: "A terrain model. With the sensor's height, it puts the ground in the section.",
    CLEARANCE: "The sensor's height above the ground. It gives the depths below the ground.",
}


class SectionOptions(QWidget):
    changed = pyqtSignal()
    grid_removed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        # Before the lists of layers hear of a removal, and move on to another layer.
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)
        self.grid, self.dem = self._raster_list(), self._raster_list()
        self.dem.setAllowEmptyLayer(True)
        self.dem.setLayer(None)
        self.date = QgsDateEdit()
        self.date.setAllowNull(True)
        self.date.setDisplayFormat("yyyy-MM-dd")
        self.date.setNullRepresentation(tr("Not set"))
        self.date.clear()
        self.date.dateValueChanged.connect(self.changed)
        self.numbers = {name: self._number_box(*rest) for name, (_, *rest) in _NUMBERS.items()}
        rows = {
            INPUT: ("Grid", self.grid),
            DATE: ("Survey date", self.date),
            **{name: (_NUMBERS[name][0], box) for name, box in self.numbers.items()},
            DEM: ("Terrain (DEM)", self.dem),
        }
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for name, (label, widget) in rows.items():
            widget.setToolTip(tr(_HINTS.get(name, _DIRECTION_HINT)))
            form.addRow(tr(label), widget)
        self._is_grid_chosen = False
        self.grid.activated.connect(self._note_choice)
        self._typed: dict[str, dict[str, Any]] = {}
        self._survey = self.grid.currentLayer().id() if self.grid.currentLayer() else ""
        self.grid.layerChanged.connect(self._change_survey)

    def suggest_grid(self, line: DrawnLine | None = None) -> None:
        """Move to the likeliest magnetic field under the line, unless the user chose a grid."""
        if self._is_grid_chosen:
            return
        current = self.grid.currentLayer()
        if line is None:
            layer = likeliest_grid()
        else:
            layer = likeliest_grid(lambda each: each is current and line.crosses(each))
            layer = layer or likeliest_grid(line.crosses)
        if layer is not None:
            with QSignalBlocker(self):
                self.grid.setLayer(layer)

    def parameters(self) -> dict[str, Any]:
        """The algorithm's parameters, with copies of the layers, which outlive the project's."""
        layers = {INPUT: self.grid.currentLayer(), DEM: self.dem.currentLayer()}
        return {
            **{name: _copy(layer) for name, layer in layers.items() if layer is not None},
            **self._values(),
        }

    def release(self) -> None:
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)

    def _values(self) -> dict[str, Any]:
        values = {n: box.value() for n, box in self.numbers.items() if box.value() > box.minimum()}
        return values if self.date.isNull() else {**values, DATE: self.date.date()}

    def _change_survey(self, layer: Any) -> None:
        """What was typed belongs to its grid. It would give another survey wrong dips or depths."""
        self._typed[self._survey] = self._values()
        self._survey = layer.id() if layer is not None else ""
        values = self._typed.get(self._survey, {})
        for name, box in self.numbers.items():
            box.setValue(values.get(name, box.minimum()))
        if DATE in values:
            self.date.setDate(values[DATE])
        else:
            self.date.clear()

    def _note_choice(self) -> None:
        self._is_grid_chosen = True

    def _forget(self, removed: Sequence[str]) -> None:
        grid, dem = (each.currentLayer() for each in (self.grid, self.dem))
        if dem is not None and dem.id() in removed:
            self.dem.setLayer(None)
        if grid is not None and grid.id() in removed:
            self._is_grid_chosen = False
            self.grid_removed.emit()

    def _raster_list(self) -> Any:
        box = QgsMapLayerComboBox()
        box.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(12)
        box.layerChanged.connect(self.changed)
        return box

    def _number_box(self, lowest: Any, highest: Any, unit: Any) -> Any:
        """One step under its range, it is empty."""
        box = QgsDoubleSpinBox()
        box.setDecimals(1)
        box.setRange(lowest - 0.1, highest)
        box.setSuffix(unit)
        box.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, tr("Not set"))
        box.clear()
        box.setKeyboardTracking(False)
        box.valueChanged.connect(self.changed)
        return box


def _copy(layer: Any) -> Any:
    """QGIS's own copy forgets the no-data values that the user set."""
    copy = layer.clone()
    if copy.isValid():
        for band in range(1, layer.bandCount() + 1):
            ranges = layer.dataProvider().userNoDataValues(band)
            copy.dataProvider().setUserNoDataValue(band, ranges)
    return copy
