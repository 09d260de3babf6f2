"""The map tool with which a line is drawn, and the marks that show it on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from .section import DrawnLine


class LineTool(QgsMapTool):
    """Drag from one end to the other, or click on each. Escape or a right click gives up."""

    begun = pyqtSignal()
    moved = pyqtSignal(object)
    drawn = pyqtSignal(object)
    given_up = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._start: Any = None

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            self._give_up()
        elif self._start is None:
            self._start = event.mapPoint()
            self.begun.emit()

    def canvasMoveEvent(self, event: Any) -> None:
        if line := self._line_to(event):
            self.moved.emit(line)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (line := self._line_to(event)):
            self._start = None
            self.drawn.emit(line)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._give_up()

    def deactivate(self) -> None:
        self._give_up()
        super().deactivate()

    def _give_up(self) -> None:
        if self._start is not None:
            self._start = None
            self.given_up.emit()

    def _line_to(self, event: Any) -> DrawnLine | None:
        """None until the pointer has clearly left the start."""
        if self._start is None:
            return None
        moved = event.pixelPoint() - self.toCanvasCoordinates(self._start)
        if moved.manhattanLength() < QApplication.startDragDistance():
            return None
        crs = self.canvas().mapSettings().destinationCrs()
        return DrawnLine([self._start, event.mapPoint()], crs)


class MapMarks:
    """The line, its start, its sources and the pointer. Black on white shows over every colour."""

    def __init__(self, canvas: Any) -> None:
        self._canvas, icons = canvas, QgsRubberBand.IconType
        self._bands = {
            "line": self._band(),
            "start": self._band(icons.ICON_FULL_BOX, 8),
            "sources": self._band(icons.ICON_FULL_DIAMOND, 12),
            "pointer": self._band(icons.ICON_X, 14),
        }
        self._shown: dict[str, tuple[Any, Any]] = {}
        canvas.destinationCrsChanged.connect(self._redraw)

    def show(self, name: str, geometry: Any, crs: Any) -> None:
        self._shown[name] = geometry, crs
        self._bands[name].setToGeometry(geometry, crs)
        self._bands[name].setOpacity(1)
        self._bands[name].show()

    def fade(self, name: str) -> None:
        self._bands[name].setOpacity(0.3)

    def hide(self, *names: str) -> None:
        """Without names, hide all."""
        for name in names or self._bands:
            self._shown.pop(name, None)
            self._bands[name].hide()

    def remove(self) -> None:
        self._canvas.destinationCrsChanged.disconnect(self._redraw)
        for band in self._bands.values():
            self._canvas.scene().removeItem(band)
        self._bands, self._shown = {}, {}

    def _redraw(self) -> None:
        for name, (geometry, crs) in list(self._shown.items()):
            self.show(name, geometry, crs)

    def _band(self, icon: Any = None, size: int = 0) -> Any:
        kinds = QgsWkbTypes.GeometryType
        band = QgsRubberBand(self._canvas, kinds.PointGeometry if size else kinds.LineGeometry)
        band.setStrokeColor(QColor("black"))
        band.setFillColor(QColor("white"))
        band.setSecondaryStrokeColor(QColor("white"))
        band.setWidth(2)
        if size:
            band.setIcon(icon)
            band.setIconSize(size)
        return band
