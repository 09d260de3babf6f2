"""Points coloured and labelled by depth, with a legend that explains every sign on the map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsFontMarkerSymbolLayer,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererRange,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor, QFont

from ...core.figures.stretch import round_levels, value_label
from ...core.grid import Array
from ..common.text import tr
from . import Style, symbols

# White through brown to black: no grid's palette has these, and a grey print keeps their order.
_SHALLOW_TO_DEEP = ("#ffffff", "#f3e2bd", "#dcb47a", "#b98444", "#8c572b", "#57321f", "#120d0d")
_IN_THE_AIR, _UNCLASSED = "#00e0ff", "#9aa3ad"
#: A layer of more points is crowded, and labels only so many when it fills a page this wide (m).
_CROWDED, _LABELS_ON_A_PAGE, _PAGE_WIDTH = 500, 100, 0.2
#: Markers shrink to these shares of their size, so that the map shows under many of them.
_COUNTS, _SIZE_SHARES = (50, 400, 3000), (1.0, 0.7, 0.55)
#: A label has a question mark if the error is more than this share of the depth.
_UNCERTAIN = 0.25
#: The first class starts at zero if its least depth is under this share of the greatest.
_NEAR_ZERO = 0.01
#: Values that no depth has, for the classes and the rows of the legend that are not depths.
_NO_SOURCE, _NO_GROUND, _ABOVE_GROUND, _KEY = -1e6, -2e6, -3e6, -4e6


class Shape(NamedTuple):
    """The marker `name` is drawn where the expression `condition` holds."""

    name: str
    condition: str
    meaning: str


def by_depth(
    depths: Array, size: float, shapes: Sequence[Shape] = (), labelled: bool = True
) -> Style:
    """`depths` are below the sensor. A layer that knows `depth_gnd` is drawn by that instead."""
    size *= float(np.interp(len(depths), _COUNTS, _SIZE_SHARES))

    def style(layer: Any) -> None:
        below_ground = field_values(layer, "depth_gnd")
        field, datum = ("depth_gnd", "ground") if below_ground.size else ("depth", "sensor")
        shown = below_ground[below_ground >= 0] if below_ground.size else depths
        used = [shape for shape in shapes if _occurs(layer, shape.condition)]

        def symbol(colour: str) -> Any:
            if not labelled:
                return symbols.marker(colour, size, outline_width="0.05")
            marker = symbols.cased_marker(colour, size)
            if used:
                cases = " ".join(f"when {each.condition} then '{each.name}'" for each in used)
                symbols.drive(marker, QgsSymbolLayer.Property.PropertyName, f"case {cases} end")
            return marker

        bounds = class_bounds(shown[np.isfinite(shown)], len(_SHALLOW_TO_DEEP))
        ranges: list[Any] = []
        for low, high, colour in zip(bounds, bounds[1:], _colours(len(bounds) - 1)):
            words = "{} to {} m" + ("" if ranges else f" below the {datum}")
            title = tr(words).format(value_label(low), value_label(high))
            ranges.append(QgsRendererRange(low, high, symbol(colour), title))
        cross = symbols.cased_marker(symbols.INK, size, name="cross2")
        others = [(_NO_SOURCE, '"depth" is null', cross, "Anomaly without a source")]
        if below_ground.size:
            others += [
                (_ABOVE_GROUND, '"depth_gnd" < 0', symbol(_IN_THE_AIR), "Above the ground"),
                (
                    _NO_GROUND,
                    '"depth_gnd" is null and "depth" is not null',
                    symbol(_UNCLASSED),
                    "(Below the sensor): ground unknown",
                ),
            ]
        others = [row for row in others if _occurs(layer, row[1])]
        ranges += [QgsRendererRange(code, code, mark, tr(text)) for code, _, mark, text in others]
        cases = " ".join(f"when {condition} then {code:.0f}" for code, condition, *_ in others)
        key = [(symbols.marker(_UNCLASSED, size, name=each.name), each.meaning) for each in used]
        if labelled:
            key += _label(layer, 'coalesce("depth_gnd", "depth")' if below_ground.size else "depth")
        ranges += [QgsRendererRange(_KEY, _KEY, mark, tr(text)) for mark, text in key]
        attribute = f'case {cases} else "{field}" end' if others else field
        layer.setRenderer(QgsGraduatedSymbolRenderer(attribute, ranges))

    return style


def field_values(layer: Any, name: str) -> Array:
    """The numbers in a field, without its NULLs; none if the layer lacks the field."""
    if layer.fields().lookupField(name) < 0:
        return np.empty(0)
    request = QgsFeatureRequest().setSubsetOfAttributes([name], layer.fields())
    values = (feature[name] for feature in layer.getFeatures(request))
    return np.array([value for value in values if isinstance(value, (int, float))], dtype=float)


def class_bounds(values: Array, most: int) -> list[float]:
    """Round bounds of up to `most` classes, which hold about equally many of the values."""
    if not values.size:
        return []
    low, high = _two_digits(values.min(), math.floor), _two_digits(values.max(), math.ceil)
    low = 0.0 if 0 < low < _NEAR_ZERO * high else low
    shares = np.linspace(0, 1, min(most, len(values)) + 1)[1:-1]
    inner = {_two_digits(value, round) for value in np.quantile(values, shares)} - {low, high}
    return [low, *(round_levels([low, *sorted(inner), high])[1:-1] if inner else []), high]


def _two_digits(value: float, rounding: Any) -> float:
    unit = 10.0 ** max(math.floor(math.log10(abs(value) or 1)) - 1, -1)
    return round(rounding(value / unit) * unit, 1)


def _colours(count: int) -> list[str]:
    picks = np.linspace(0, len(_SHALLOW_TO_DEEP) - 1, max(count, 0)).round().astype(int)
    return [_SHALLOW_TO_DEEP[pick] for pick in picks]


def _occurs(layer: Any, condition: str) -> bool:
    request = QgsFeatureRequest(QgsExpression(condition)).setLimit(1)
    return bool(list(layer.getFeatures(request)))


def _label(layer: Any, depth: str) -> list[tuple[Any, str]]:
    """Label the layer with this expression, and return the legend's rows for the labels."""
    is_uncertain = f'"depth_err" > {_UNCERTAIN} * abs({depth})'
    words = f"round({depth}, if(depth < 20, 1, 0)) || if({is_uncertain}, '?', '')"
    if "depth_gnd" in depth:
        words = f"""if("depth_gnd" is null, '(' || {words} || ')', {words})"""
    text = QgsTextFormat()
    text.setSize(7)
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.6)
    halo.setColor(QColor(symbols.WHITE))
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.setFormat(text)
    labels.fieldName, labels.isExpression, labels.dist = words, True, 1.5
    if layer.featureCount() > _CROWDED:
        properties = labels.dataDefinedProperties()
        properties.setProperty(QgsPalLayerSettings.Property.Show, _thinning(layer))
        labels.setDataDefinedProperties(properties)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    if not _occurs(layer, is_uncertain):
        return []
    question_mark = QgsMarkerSymbol()
    question_mark.changeSymbolLayer(0, QgsFontMarkerSymbolLayer(QFont().family(), "?", 3))
    question_mark.setColor(QColor(symbols.INK))
    return [(question_mark, f"Uncertain by more than {_UNCERTAIN:.0%}")]


def _thinning(layer: Any) -> Any:
    """True for a share of the points that grows as the user zooms in, until it is all of them."""
    units, extent = layer.crs().mapUnits(), layer.extent()
    metres = QgsUnitTypes.fromUnitToUnitFactor(units, QgsUnitTypes.DistanceUnit.DistanceMeters)
    page_scale = metres * math.hypot(extent.width(), extent.height()) / math.sqrt(2) / _PAGE_WIDTH
    all_labelled = page_scale * math.sqrt(_LABELS_ON_A_PAGE / layer.featureCount())
    # Multiples of the golden ratio spread the choice evenly along a row of points.
    return QgsProperty.fromExpression(
        f"coalesce($id * 0.6180339887 % 1 < ({all_labelled:.3f} / @map_scale) ^ 2, true)"
    )
