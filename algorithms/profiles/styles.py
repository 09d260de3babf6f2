"""How the points found along profiles are drawn."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsClassificationQuantile,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

_SHAPE = """if("model" = 'contact', 'triangle', if("model" = 'dike', 'diamond', 'circle'))"""
_LABEL = """with_variable('places', if("depth" < 30, 1, 0),
    round("depth", @places) || if(round("depth_err", @places) > 0,
    ' ± ' || round("depth_err", @places), '') || ' m')"""


def sources_by_depth(layer: Any) -> None:
    """Yellow for shallow to blue for deep, a marker for each model, and the depth as the label."""
    marker = QgsMarkerSymbol.createSimple({"size": "4", "outline_color": "#111111"})
    shape = QgsProperty.fromExpression(_SHAPE)
    marker.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyName, shape)
    _graduate(layer, "depth", marker)

    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.9)
    text = QgsTextFormat()
    text.setSize(9)
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression, labels.dist = _LABEL, True, 2.2
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def solutions_by_depth(layer: Any) -> None:
    _graduate(layer, "depth", _dot())


def samples_by_value(layer: Any) -> None:
    _graduate(layer, "value", _dot(), ("#2166ac", "#e8e0c8", "#b2182b"))


def _dot() -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple({"size": "1.4", "outline_style": "no"})


def _graduate(
    layer: Any,
    field: str,
    marker: Any,
    colours: tuple[str, ...] = ("#fde725", "#21a585", "#3b2f80"),
) -> None:
    first, middle, last = map(QColor, colours)
    renderer = QgsGraduatedSymbolRenderer(field)
    renderer.setSourceSymbol(marker)
    renderer.setSourceColorRamp(
        QgsGradientColorRamp(first, last, False, [QgsGradientStop(0.5, middle)])
    )
    method = QgsClassificationQuantile()
    method.setLabelPrecision(1)
    renderer.setClassificationMethod(method)
    renderer.updateClasses(layer, max(min(layer.featureCount(), 5), 1))
    layer.setRenderer(renderer)
