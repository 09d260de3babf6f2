"""A pair of axes, painted by Qt in the colours and the font of the user's theme."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPen, QPolygonF

from ..core.figures.numbers import number
from ..core.grid import Array, Pair

#: Steps longer than this many of the usual ones are gaps in the data.
_GAP = 10
_ALIGN = Qt.AlignmentFlag


class Axes:
    """`x` is the values at the left and the right of the `box`, and `y` at its bottom and top."""

    def __init__(self, painter: Any, box: Any, x: Pair, y: Pair, ink: Any) -> None:
        self.painter, self.box, self.x, self.y, self._ink = painter, box, x, y, ink
        self._line_height = painter.fontMetrics().height()

    def at(self, x: float, y: float) -> Any:
        across, up = (float((v - a) / (b - a)) for v, (a, b) in ((x, self.x), (y, self.y)))
        box = self.box
        return QPointF(box.left() + across * box.width(), box.bottom() - up * box.height())

    @property
    def exaggeration(self) -> float:
        """How much larger the vertical scale is than the horizontal one."""
        return float(self.box.height() / np.ptp(self.y) * np.ptp(self.x) / self.box.width())

    def frame(self, y_title: str, x_title: str = "") -> None:
        """The grid lines and the labels. Without a title, the x axis has no labels."""
        painter, box, height = self.painter, self.box, self._line_height
        faint = QColor(self._ink)
        faint.setAlphaF(0.15)
        for value in ticks(*self.x, box.width() / (4 * height)):
            self.line([value] * 2, self.y, faint)
            if x_title:
                below = self.at(value, self.y[0]) + QPointF(0, 0.6 * height)
                self.text(below, number(value, 7))
        for value in ticks(*self.y, box.height() / (1.5 * height)):
            self.line(self.x, [value] * 2, faint)
            beside = self.at(self.x[0], value) - QPointF(height / 4, 0)
            self.text(beside, number(value, 7), _ALIGN.AlignRight)
        painter.setPen(QPen(self._ink, 1))
        painter.drawRect(box)
        self.text(QPointF(box.center().x(), box.bottom() + 1.6 * height), x_title)
        painter.save()
        painter.translate(0.7 * height, box.center().y())
        painter.rotate(-90)
        self.text(QPointF(0, 0), y_title)
        painter.restore()

    def text(self, at: Any, text: str, side: Any = _ALIGN.AlignHCenter, colour: Any = None) -> None:
        """`side` is the side of the text that lies at the point."""
        width = self.painter.fontMetrics().horizontalAdvance(text) + 2
        shift = 0 if side == _ALIGN.AlignLeft else 1 if side == _ALIGN.AlignRight else 0.5
        height = self._line_height
        self.painter.setPen(self._ink if colour is None else colour)
        place = QRectF(at.x() - shift * width, at.y() - height / 2, width, height)
        self.painter.drawText(place, _ALIGN.AlignCenter, text)

    def line(self, x: Any, y: Any, colour: Any, width: float = 1, dashed: bool = False) -> None:
        """It breaks at NaN and at gaps."""
        pen = QPen(colour, width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
        self.painter.save()
        self.painter.setClipRect(self.box)
        self.painter.setPen(pen)
        for piece in self._pieces(x, y):
            self.painter.drawPolyline(QPolygonF(piece))
        self.painter.restore()

    def fill_below(self, x: Array, y: Array, colour: Any) -> None:
        self.painter.save()
        self.painter.setClipRect(self.box)
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(colour)
        for piece in self._pieces(x, y):
            floor = [QPointF(end.x(), self.box.bottom()) for end in (piece[-1], piece[0])]
            self.painter.drawPolygon(QPolygonF([*piece, *floor]))
        self.painter.restore()

    def _pieces(self, x: Any, y: Any) -> Iterator[list[Any]]:
        points = np.column_stack([x, y]).astype(float)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(rows) < 2:
            return
        steps = np.abs(np.diff(points[rows, 0]))
        breaks = (np.diff(rows) > 1) | (steps > _GAP * np.median(steps))
        for piece in np.split(points[rows], np.flatnonzero(breaks) + 1):
            yield [self.at(*point) for point in _extremes(piece, self.box.width()).tolist()]


def _extremes(points: Array, pixels: float) -> Array:
    """Of more points than the screen can show, the lowest and the highest in each pixel."""
    size = int(len(points) / max(pixels, 1))
    if size < 3:
        return points
    blocks = points[: len(points) // size * size, 1].reshape(-1, size)
    starts = size * np.arange(len(blocks))
    kept = [starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), [0, len(points) - 1]]
    return points[np.unique(np.concatenate(kept))]


def ticks(first: float, last: float, most: float) -> list[float]:
    """Round values between two limits: at least two, and otherwise no more than `most`."""
    low, high = sorted((first, last))
    decade = 10.0 ** math.floor(math.log10(high - low))
    chosen: list[float] = []
    for step in (decade * factor for factor in (5, 2, 1, 0.5, 0.2, 0.1)):
        values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(chosen) < 2 or len(values) <= most:
            chosen = values
    return chosen


def padded(values: Any, share: float = 0.08) -> Pair:
    """Limits around the values, which differ even if the values do not."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = share * (high - low) or 1.0
    return low - margin, high + margin
