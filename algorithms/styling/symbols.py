"""Symbols with a casing, which shows them over a coloured grid and over a geological map."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsSimpleLineSymbolLayer,
    QgsSimpleMarkerSymbolLayer,
)

INK, WHITE = "#111111", "#ffffff"
# A line's casing lets the map through, or a thin line would seem to have the casing's colour.
_LIGHT_CASING, _DARK_CASING = "255,255,255,90", "0,0,0,150"


def marker(colour: str, size: float, **others: str) -> Any:
    """Sizes and widths are in millimetres."""
    return QgsMarkerSymbol.createSimple(_marker_properties(colour, size, others))


def cased_marker(colour: str, size: float, **others: str) -> Any:
    """With a dark outline in a white one."""
    properties = _marker_properties(colour, size, others)
    width = float(properties["outline_width"]) + size / 6
    symbol = QgsMarkerSymbol.createSimple(
        {**properties, "outline_color": WHITE, "outline_width": f"{width:.2f}"}
    )
    symbol.appendSymbolLayer(QgsSimpleMarkerSymbolLayer.create(properties))
    return symbol


def outline(colour: str, width: float, dashes: str = "solid") -> Any:
    return _stroked(QgsFillSymbol, (_LIGHT_CASING, width + 0.3, "solid"), (colour, width, dashes))


def line(colour: str, width: float) -> Any:
    return _stroked(QgsLineSymbol, (_DARK_CASING, width + 0.2, "solid"), (colour, width, "solid"))


def drive(symbol: Any, key: Any, expression: str) -> None:
    """Have an expression set a property of every layer of the symbol."""
    for layer in symbol.symbolLayers():
        layer.setDataDefinedProperty(key, QgsProperty.fromExpression(expression))


def _marker_properties(colour: str, size: float, others: dict[str, str]) -> dict[str, str]:
    stroke = {"outline_color": INK, "outline_width": f"{size / 11:.2f}", "joinstyle": "round"}
    return {"color": colour, "size": f"{size:.2f}", **stroke, **others}


def _stroked(kind: Any, *strokes: tuple[str, float, str]) -> Any:
    symbol = kind.createSimple({})
    for colour, width, dashes in strokes:
        stroke = {"line_color": colour, "line_width": f"{width:.2f}", "line_style": dashes}
        symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create({**stroke, "joinstyle": "round"}))
    symbol.deleteSymbolLayer(0)
    return symbol
