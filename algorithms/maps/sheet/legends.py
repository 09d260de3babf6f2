"""A legend for each layer of a sheet. They follow the layers' styles when those are edited."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.core import (
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ....core import progress
from ....core.grid import Pair
from ...common.text import tr
from . import items

#: A longer legend would not fit beside the map on the smallest paper.
_MOST_ROWS = 28
_LONGEST_LINE = 34


def colour_bar(layout: Any, map_item: Any, grid: Any) -> Any:
    legend, node = _legend(layout, map_item, grid, "Colour bar")
    return _finished(legend, node, _as_bar(legend, node))


def key(layout: Any, map_item: Any, layer: Any) -> Any:
    legend, node = _legend(layout, map_item, layer, f"Legend: {layer.name()}")
    rows, count = _as_bar(legend, node), len(legend.model().layerLegendNodes(node))
    # A single symbol has the layer's name beside it.
    heading = "" if _renderer_type(layer) == "singleSymbol" else layer.name()
    if rows is None and count > _MOST_ROWS:
        rows = list(range(_MOST_ROWS))
        heading += tr(" (the first {} of {} classes)").format(_MOST_ROWS, count)
        progress.warn(f"The legend shows only {_MOST_ROWS} of {count} classes of {layer.name()}.")
    legend.setTitle(textwrap.fill(heading, _LONGEST_LINE))
    return _finished(legend, node, rows)


def size(legend: Any) -> Pair:
    found = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
    return found.width(), found.height()


def _legend(layout: Any, map_item: Any, layer: Any, name: str) -> tuple[Any, Any]:
    legend = items.add(layout, QgsLayoutItemLegend(layout), name)
    legend.setLinkedMap(map_item)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    node = root.addLayer(layer)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    styles, sides = QgsLegendStyle.Style, QgsLegendStyle.Side
    for style, points, bold in (
        (styles.Title, items.HEADING, True),
        (styles.SymbolLabel, items.SMALL, False),
    ):
        if hasattr(QgsLegendStyle, "setTextFormat"):  # From QGIS 3.30.
            legend.rstyle(style).setTextFormat(items.text_format(points, bold))
        else:
            legend.setStyleFont(style, items.font(points, bold))
    legend.setStyleMargin(styles.Title, sides.Bottom, 1)
    legend.setStyleMargin(styles.Symbol, sides.Top, 0.8)
    legend.setStyleMargin(styles.SymbolLabel, sides.Left, 1.5)
    legend.setWrapString("\n")
    legend.setBoxSpace(0)
    legend.setSymbolWidth(6)
    legend.setSymbolHeight(2.8)
    legend.setBackgroundEnabled(False)
    return legend, node


def _finished(legend: Any, node: Any, rows: list[int] | None = None) -> Any:
    if rows is not None:
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, rows)
    legend.model().refreshLayerLegend(node)
    return legend


def _as_bar(legend: Any, node: Any) -> list[int] | None:
    """Join a colour scale into one column, and return its rows, highest first; else None."""
    if _renderer_type(node.layer()) != "singlebandpseudocolor":
        return None
    steps = [
        number
        for number, row in enumerate(legend.model().layerLegendNodes(node))
        if row.metaObject().className() != "QgsSimpleLegendNode"  # The band's name.
    ]
    legend.setDrawRasterStroke(False)
    # A single row is a continuous bar.
    legend.setSymbolHeight(4 if len(steps) > 1 else 20)
    # A little overlap hides the hairlines that a PDF viewer draws between the steps.
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, -0.1)
    return steps[::-1][:: 1 + len(steps) // _MOST_ROWS]


def _renderer_type(layer: Any) -> str:
    renderer = layer.renderer() if isinstance(layer, (QgsRasterLayer, QgsVectorLayer)) else None
    return "" if renderer is None else str(renderer.type())
