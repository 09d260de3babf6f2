"""The dock's picture: the profile above, and the section with its sources below."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPalette, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..algorithms.common.text import tr
from ..core.figures.numbers import number
from ..core.figures.section_figure import MODEL_COLOURS
from ..core.profiles.bodies import CYLINDER, DIKE
from .axes import Axes, padded
from .section import Section

_FITTED, _GROUND, _SENSOR = "#d6402b", "#8a6d3b", "#4393c3"
#: The section reaches this much below the deepest source, to show the dips.
_FLOOR = 1.6
#: In heights of the section.
_LONGEST_BODY = 1.5
_LEFT = Qt.AlignmentFlag.AlignLeft


class SectionPlot(QWidget):
    """`pointed` gives the distance under the pointer, or None when it leaves."""

    pointed = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.section: Section | None = None
        self._pointer: float | None = None
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        height = self.fontMetrics().height()
        self.setMinimumSize(20 * height, 16 * height)

    def show_section(self, section: Section | None) -> None:
        self.section, self._pointer = section, None
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        if self.section is not None:
            box = self._boxes()[0]
            self._point_at(np.interp(event.pos().x(), (box.left(), box.right()), self._span()))

    def leaveEvent(self, event: Any) -> None:
        self._point_at(None)

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        try:
            painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.section is not None:
                upper, lower = self._boxes()
                self._paint_profile(painter, upper, self.section)
                self._paint_section(painter, lower, self.section)
        finally:
            painter.end()

    def _point_at(self, distance: Any) -> None:
        self._pointer = None if distance is None else float(distance)
        self.pointed.emit(self._pointer)
        self.update()

    def _span(self) -> tuple[float, float]:
        return padded(self.section.readings.distance if self.section else [0], 0.01)

    def _boxes(self) -> tuple[Any, Any]:
        """Sizes follow the font, and so the screen's resolution."""
        line = self.fontMetrics().height()
        left = 1.8 * line + self.fontMetrics().horizontalAdvance("-00000")
        width, height = self.width() - left - 1.5 * line, (self.height() - 4.9 * line) / 2
        return tuple(QRectF(left, top, width, height) for top in (1.3 * line, 2.6 * line + height))

    def _ink(self) -> Any:
        return self.palette().color(QPalette.ColorRole.Text)

    def _colour(self, name: str) -> Any:
        """Lighter on a dark theme."""
        is_dark = self._ink().lightnessF() > 0.5
        return QColor(name).lighter(165) if is_dark else QColor(name)

    def _paint_profile(self, painter: Any, box: Any, section: Section) -> None:
        readings, unit = section.readings, "" if section.unit == "1" else section.unit
        values = np.concatenate([curve.values for curve in (readings, *section.fitted)])
        axes = Axes(painter, box, self._span(), padded(values), self._ink())
        axes.frame(unit)
        axes.line(*readings, self._ink(), 1.5)
        key = [(tr("Grid"), self._ink())]
        for curve in section.fitted:
            axes.line(*curve, self._colour(_FITTED), 1.5)
        key += [(tr("Fitted"), self._colour(_FITTED))] * bool(section.fitted)
        remark = ""
        if self._pointer is not None:
            axes.line([self._pointer] * 2, axes.y, self._ink(), dashed=True)
            nearest = np.abs(readings.distance - self._pointer).argmin()
            place, value = readings.distance[nearest], readings.values[nearest]
            remark = tr("{} {} at {} m").format(number(value, 4), unit, number(place))
        self._paint_key(axes, key, remark)

    def _paint_section(self, painter: Any, box: Any, section: Section) -> None:
        sensor, ground = section.sensor, section.ground
        found = [source for source in section.sources if source["depth"] is not None]
        first, last = self._span()
        deepest = max((s["depth"] + (s["depth_err"] or 0) for s in found), default=0)
        reach = _FLOOR * deepest if deepest > 0 else (last - first) / 10
        if sensor is None:
            limits, title = (reach, 0.0), tr("Depth (m)")
        else:
            surfaces = np.concatenate([curve.values for curve in (sensor, ground) if curve])
            tops = [s["elevation"] - reach / 3 for s in found if s["elevation"] is not None]
            high = np.nanmax(surfaces)
            low = min(np.nanmin(surfaces) - reach / 3, *tops, high - reach)
            limits, title = (low, high + (high - low) / 20), tr("Elevation (m)")
        axes = Axes(painter, box, (first, last), limits, self._ink())
        axes.frame(title, tr("Distance along the line (m)"))
        key = []
        if ground is not None:
            earth = QColor(_GROUND)
            earth.setAlphaF(0.2)
            axes.fill_below(*ground, earth)
            axes.line(*ground, self._colour(_GROUND), 1.5)
            key.append((tr("Ground"), self._colour(_GROUND)))
        if sensor is not None:
            axes.line(*sensor, self._colour(_SENSOR), dashed=True)
            key.append((tr("Sensor"), self._colour(_SENSOR)))
        for place, source in enumerate(section.sources, 1):
            self._paint_source(axes, str(place), source, sensor is not None)
        models = dict.fromkeys(source["model"] for source in found)
        key += [(tr(model.capitalize()), self._colour(MODEL_COLOURS[model])) for model in models]
        remark = tr("Vertical scale × {}").format(number(axes.exaggeration, 2))
        self._paint_key(axes, key, remark if found else "")

    def _paint_source(
        self, axes: Axes, label: str, source: Mapping[str, Any], by_elevation: bool
    ) -> None:
        x, top = source["distance"], source["elevation" if by_elevation else "depth"]
        size = self.fontMetrics().height() / 4
        if top is None:
            axes.text(axes.at(x, axes.y[1]) + QPointF(0, 2 * size), f"× {label}")
            return
        colour, error = self._colour(MODEL_COLOURS[source["model"]]), source["depth_err"] or 0
        if source["model"] != CYLINDER:
            dip = math.radians(90 if source["dip"] is None else source["dip"])
            # A flat body would otherwise run through the whole section.
            length = _LONGEST_BODY * abs(axes.y[1] - axes.y[0])
            end = x + length * math.cos(dip)
            foot = top + math.copysign(length * math.sin(dip), axes.y[0] - axes.y[1])
            width = 3 if source["model"] == DIKE else 1.5
            axes.line([x, end], [top, foot], colour, width, dashed=source["dip"] is None)
        axes.line([x, x], [top - error, top + error], self._ink())
        centre, painter = axes.at(x, top), axes.painter
        if axes.box.adjusted(-1, -1, 1, 1).contains(centre):
            radius = size * (1.6 if source["model"] == CYLINDER else 0.8)
            painter.setPen(QPen(colour, 1))
            painter.setBrush(colour)
            painter.drawEllipse(centre, radius, radius)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            axes.text(centre + QPointF(radius + 2, -size), label, _LEFT)

    def _paint_key(self, axes: Axes, key: list[tuple[str, Any]], remark: str) -> None:
        """Above the axes: coloured names on the left, and a remark on the right if it fits."""
        metrics = self.fontMetrics()
        at = axes.box.topLeft() - QPointF(0, 0.6 * metrics.height())
        for name, colour in key:
            axes.text(at, f"— {name}", _LEFT, colour)
            at += QPointF(metrics.horizontalAdvance(f"— {name}   "), 0)
        if at.x() + metrics.horizontalAdvance(remark) < axes.box.right():
            axes.text(QPointF(axes.box.right(), at.y()), remark, Qt.AlignmentFlag.AlignRight)
