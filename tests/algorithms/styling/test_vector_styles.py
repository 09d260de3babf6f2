"""How depths, outlines and edges are drawn and explained."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import (
    QgsExpression,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsRenderContext,
    QgsVectorLayer,
)

from maglens.algorithms.styling import interpretation
from maglens.algorithms.styling.depths import class_bounds
from maglens.tests.drawing import legend


def table(kind, **columns):
    fields = "&".join(f"field={name}:double" for name in columns)
    layer = QgsVectorLayer(f"{kind}?{fields}", "layer", "memory")
    for row in zip(*columns.values()):
        feature = QgsFeature()
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    return layer


def symbols_of(layer):
    renderer, context, found = layer.renderer().clone(), QgsRenderContext(), []
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        found.append(symbol.clone())
    renderer.stopRender(context)
    return found


def labels_of(layer):
    text, context = layer.labeling().settings().fieldName, QgsExpressionContextUtils
    return [
        QgsExpression(text).evaluate(context.createFeatureBasedContext(feature, layer.fields()))
        for feature in layer.getFeatures()
    ]


def test_depths_are_below_the_ground_where_that_is_known(qgis):
    depths = [100.0, 280.0, 60.0, 150.0, None]
    columns = {"depth": depths, "depth_err": [8.0, 9.0, 1.0, 2.0, None], "si": [0, 1, 1, 1, None]}
    layer = table("Point", **columns, depth_gnd=[20.0, 200.0, -20.0, None, None])
    style = interpretation.source_depths(np.array(depths, dtype=float), by_index=True)
    style(layer)
    assert labels_of(layer)[:4] == ["20?", "200", "-20", "(150)"]
    assert len({symbol.symbolLayer(1).color().name() for symbol in symbols_of(layer)}) == 5
    first, _, *others = legend(layer)
    assert first.startswith("20 to ") and first.endswith("below the ground")
    for words in ("Above the ground", "ground unknown", "Contact", "Dike", "Uncertain", "without"):
        assert sum(words in row for row in others) == 1
    assert len(others) == 6

    layer = table("Point", **columns, depth_gnd=[None] * 5)
    style(layer)
    assert labels_of(layer)[:4] == ["100", "280", "60", "150"]
    assert legend(layer)[0].endswith("below the sensor") and "Uncertain" not in legend(layer)[-1]


def test_many_depths_have_seven_classes_and_labels_at_every_scale(qgis):
    depths = np.random.default_rng(0).lognormal(5, 0.5, 700)
    layer = table("Point", depth=depths.tolist(), depth_err=[0.0] * 700)
    interpretation.edge_depths(depths)(layer)
    _, counts = np.unique([each.color().name() for each in symbols_of(layer)], return_counts=True)
    assert len(counts) == 7 and counts.max() < 0.25 * len(depths)
    assert layer.labelsEnabled() and not layer.labeling().settings().scaleVisibility


@given(st.lists(st.floats(-100, 1e5), min_size=1, max_size=20))
def test_classes_hold_every_depth(depths):
    bounds = class_bounds(np.array(depths), 7)
    assert bounds == sorted(bounds) and bounds[0] <= min(depths) and max(depths) <= bounds[-1]


def test_outlines_are_weighted_by_strength_and_unlike_edges(qgis):
    strengths = [5.0, 8.0, 12.0, 30.0, 70.0, 100.0, 400.0, 3000.0]
    outlines = table("Polygon", amplitude=[*strengths, -2500.0])
    edges = table("LineString", strength=strengths, height=[0.0] * 8)
    interpretation.outlines(outlines)
    interpretation.edges([0.0], strengths)(edges)
    looks = []
    for layer in (outlines, edges):
        symbols = symbols_of(layer)
        widths = [symbol.symbolLayer(1).width() for symbol in symbols[:8]]
        assert widths == sorted(widths) and len(set(widths)) == 3
        strokes = [symbol.symbolLayer(1) for symbol in symbols]
        looks += {(stroke.color().name(), stroke.penStyle()) for stroke in strokes}
    assert len(looks) == len(set(looks)) == 3
