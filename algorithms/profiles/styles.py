"""How the points found along profiles are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsClassificationQuantile,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
)
from qgis.PyQt.QtGui import QColor

from ..styling import Style
from ..styling.depths import Shape, by_depth
from ..styling.interpretation import SOURCE_SIZE

# The markers that the same structural indices have among the depths from grids.
_SHAPES = [
    Shape("square", "\"model\" = 'contact'", "Contact"),
    Shape("diamond", "\"model\" = 'dike'", "Dike"),
    Shape("triangle", "\"model\" = 'cylinder'", "Cylinder"),
]


def sources_by_model(depths: Sequence[float]) -> Style:
    """Coloured and labelled by depth, with a marker for each model, and a cross for no source."""
    return by_depth(np.array(depths, dtype=float), SOURCE_SIZE, _SHAPES)


def samples_by_value(layer: Any) -> None:
    renderer = QgsGraduatedSymbolRenderer("value")
    renderer.setSourceSymbol(QgsMarkerSymbol.createSimple({"size": "1.4", "outline_style": "no"}))
    middle = [QgsGradientStop(0.5, QColor("#e8e0c8"))]
    renderer.setSourceColorRamp(
        QgsGradientColorRamp(QColor("#2166ac"), QColor("#b2182b"), False, middle)
    )
    renderer.setClassificationMethod(QgsClassificationQuantile())
    renderer.updateClasses(layer, 9)
    layer.setRenderer(renderer)
