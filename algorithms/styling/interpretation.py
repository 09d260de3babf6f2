"""Styles for depths, outlines and edges. Outlines are dark lines, and edges are white ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
)

from ...core.figures.numbers import number
from ...core.figures.stretch import VIRIDIS
from ...core.grid import Array
from ..common.text import tr
from . import Style, symbols
from .depths import Shape, by_depth, field_values
from .symbols import INK, WHITE

#: Of a source's marker, in millimetres.
SOURCE_SIZE = 2.5
_FAINT = "#777777"
_SHAPES_BY_INDEX = [
    Shape("square", 'round("si") <= 0', "Contact"),
    Shape("diamond", 'round("si") = 1', "Dike or edge of a sill"),
    Shape("triangle", 'round("si") = 2', "Pipe or cylinder"),
    Shape("circle", 'round("si") >= 3', "Compact body"),
]
#: The weakest half of a layer's lines are thin, and the strongest seventh are heavy.
_WEIGHT_SHARES = (0.5, 0.85)
_OUTLINE_WIDTHS, _EDGE_WIDTHS = (0.18, 0.35, 0.6), (0.17, 0.3, 0.5)


def source_depths(depths: Array, by_index: bool = False, doubtful: str = "") -> Style:
    """Labelled points coloured by depth; `by_index` shapes them by their structural index.

    Points for which the expression `doubtful` holds are crosses.
    """
    shapes = [Shape("cross_fill", doubtful, "The model fits poorly")] if doubtful else []
    return by_depth(depths, SOURCE_SIZE, shapes + _SHAPES_BY_INDEX * by_index)


def edge_depths(depths: Array) -> Style:
    return by_depth(depths, 2.0)


def solution_cloud(depths: Array) -> Style:
    return by_depth(depths, 1.2, labelled=False)


def footprints(layer: Any) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbols.outline(INK, 0.4, "dash")))


def plates(layer: Any) -> None:
    _rules(
        layer,
        [
            (tr("Plate"), '"is_plate" = 1', symbols.outline(INK, 0.4)),
            (tr("Not a plate"), '"is_plate" = 0', symbols.outline(_FAINT, 0.4, "dot")),
        ],
    )


def outlines(layer: Any) -> None:
    """Heavier for stronger anomalies. Lows are dashed."""
    amplitudes = field_values(layer, "amplitude")
    weights = _weights(np.abs(amplitudes), 'abs("amplitude")', "nT", _OUTLINE_WIDTHS)
    kinds = [("High", '"amplitude" >= 0', "solid")]
    if (amplitudes < 0).any():
        kinds = kinds * bool((amplitudes >= 0).any()) + [("Low", '"amplitude" < 0', "dash")]
    _rules(
        layer,
        [
            (f"{tr(kind)}{span}", f"{sign} and {chosen}", symbols.outline(INK, width, dashes))
            for kind, sign, dashes in kinds
            for span, chosen, width in weights
        ],
    )


def edges(heights: Sequence[float], strengths: Sequence[float]) -> Style:
    """Heavier for stronger edges. Higher levels are coloured, and arrows point down the dip."""
    lowest, *higher = sorted(set(heights))
    weights = _weights(np.array(strengths), '"strength"', "nT/m", _EDGE_WIDTHS)
    palette = VIRIDIS.split()

    def style(layer: Any) -> None:
        rules = []
        for height, pick in zip(higher, np.linspace(len(palette) - 1, 0, len(higher))):
            title, chosen = tr("{} m up").format(number(height)), _at_height(height)
            rules.append((title, chosen, symbols.line(palette[round(pick)], 0.3)))
        for span, chosen, width in weights:
            condition = f"{_at_height(lowest)} and {chosen}"
            rules.append((f"{tr('Edge')}{span}", condition, symbols.line(WHITE, width)))
        if higher:
            rules.append((tr("Moves this way with height"), '"dip_dir" is not null', _arrow()))
        _rules(layer, rules)

    return style


def _weights(
    strengths: Array, measure: str, unit: str, widths: Sequence[float]
) -> list[tuple[str, str, float]]:
    """The end of a title, a condition and a line width for each class, from weak to strong."""
    cuts = np.quantile(strengths, _WEIGHT_SHARES) if len(strengths) > 1 else []
    # One significant digit, unless that would leave a class empty.
    for digits in (1, 2):
        rounded = sorted({float(f"{cut:.{digits}g}") for cut in cuts})
        bounds = [cut for cut in rounded if strengths.min() < cut <= strengths.max()]
        if len(bounds) == len(cuts):
            break
    if not bounds:
        return [("", "true", widths[1])]
    low, high = bounds[0], bounds[-1]
    weak = tr(", under {} {}").format(number(low), unit), f"{measure} < {low!r}", widths[0]
    strong = tr(", {} {} or more").format(number(high), unit), f"{measure} >= {high!r}", widths[2]
    span = tr(", {} to {} {}").format(number(low), number(high), unit)
    middle = span, f"{measure} >= {low!r} and {measure} < {high!r}", widths[1]
    return [weak, middle, strong] if low < high else [weak, strong]


def _at_height(height: float) -> str:
    return f'abs("height" - {float(height)!r}) < 1e-6'


def _arrow() -> Any:
    head = symbols.marker(INK, 4.0, name="arrow", outline_style="no", offset="0,-2")
    symbols.drive(head, QgsSymbolLayer.Property.PropertyAngle, '"dip_dir"')
    placed = QgsMarkerLineSymbolLayer.create(
        {"placement": "centralpoint", "placements": "CentralPoint", "rotate": "0"}
    )
    placed.setSubSymbol(head)
    symbol = QgsLineSymbol.createSimple({})
    symbol.changeSymbolLayer(0, placed)
    return symbol


def _rules(layer: Any, rules: Sequence[tuple[str, str, Any]]) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for title, expression, symbol in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, title))
    layer.setRenderer(QgsRuleBasedRenderer(root))
