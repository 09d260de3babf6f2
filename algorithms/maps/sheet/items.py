"""The texts, the scale bar and the north arrow of a sheet."""

from __future__ import annotations

import base64
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ....core.figures.page import Box, round_step

#: Sizes of type, in points.
TITLE, HEADING, SMALL = 15, 8, 7
_MM_PER_POINT = 25.4 / 72
#: Text is measured at this size in pixels, at which hinting does not change its width.
_MEASURED_AT = 200
_ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="80" height="140" viewBox="0 0 80 140">'
    '<g stroke="#000" stroke-width="3" stroke-linejoin="round">'
    '<path d="M40 42L18 134l22-22z"/><path d="M40 42l22 92-22-22z" fill="#fff"/>'
    '<path d="M29 34V6l22 28V6" fill="none" stroke-width="4.5"/></g></svg>'
)


def font(points: float, bold: bool = False) -> QFont:
    result = QFont()
    result.setPointSizeF(points)
    result.setBold(bold)
    return result


def text_format(points: float, bold: bool = False) -> QgsTextFormat:
    result = QgsTextFormat()
    result.setFont(font(points, bold))
    result.setSize(points)
    result.setColor(QColor("black"))
    return result


def text_height(text: str, points: float, width: float, bold: bool = False) -> float:
    """Of the text when it is wrapped to that width."""
    measured = font(points, bold)
    measured.setPixelSize(_MEASURED_AT)
    per_mm = _MEASURED_AT / (points * _MM_PER_POINT)
    # A layout may break its lines a little earlier.
    room = QRectF(0, 0, 0.95 * width * per_mm, 0)
    return (
        QFontMetricsF(measured).boundingRect(room, Qt.TextFlag.TextWordWrap, text).height() / per_mm
        + 1
    )


def literal(text: str) -> str:
    """A user's text, in which a layout finds no expression to evaluate."""
    return text.replace("[%", "[% '[' %]%")


def add(layout: Any, item: Any, name: str) -> Any:
    item.setId(name)
    layout.addLayoutItem(item)
    return item


def place(item: Any, box: Box) -> None:
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    item.attemptMove(QgsLayoutPoint(box.left, box.top))


def label(layout: Any, name: str, text: str, box: Box, points: float, bold: bool = False) -> None:
    """`text` may hold expressions: see `literal`."""
    item = add(layout, QgsLayoutItemLabel(layout), name)
    item.setText(text)
    if hasattr(item, "setTextFormat"):  # From QGIS 3.24.
        item.setTextFormat(text_format(points, bold))
    else:
        item.setFont(font(points, bold))
    item.setHAlign(Qt.AlignmentFlag.AlignLeft)
    place(item, box)


def north_arrow(layout: Any, map_item: Any, box: Box, is_true: bool) -> None:
    """It follows the map, and points to true north at the map's centre if `is_true`."""
    item = add(layout, QgsLayoutItemPicture(layout), "North arrow")
    picture = "base64:" + base64.b64encode(_ARROW.encode()).decode()
    item.setPicturePath(picture, QgsLayoutItemPicture.Format.FormatSVG)
    place(item, box)
    item.setLinkedMap(map_item)
    modes = QgsLayoutItemPicture.NorthMode
    item.setNorthMode(modes.TrueNorth if is_true else modes.GridNorth)


def scale_bar(layout: Any, map_item: Any, box: Box, scale: float) -> None:
    item = add(layout, QgsLayoutItemScaleBar(layout), "Scale bar")
    item.setStyle("Single Box")
    item.setLinkedMap(map_item)
    # The rest of the box is for the last label.
    longest = 0.8 * box.width * scale / 1000
    step = round_step(longest / 2)
    units = QgsUnitTypes.DistanceUnit
    is_long = step >= 1000
    item.setUnits(units.DistanceKilometers if is_long else units.DistanceMeters)
    item.setUnitLabel("km" if is_long else "m")
    item.setUnitsPerSegment(step / 1000 if is_long else step)
    item.setNumberOfSegmentsLeft(0)
    item.setNumberOfSegments(int(longest / step))
    item.setTextFormat(text_format(SMALL))
    item.setHeight(1.5)
    item.setLabelBarSpace(1)
    item.setBoxContentSpace(0.3)
    item.update()
    item.resizeToMinimumWidth()
    item.attemptMove(QgsLayoutPoint(box.left, box.top))
