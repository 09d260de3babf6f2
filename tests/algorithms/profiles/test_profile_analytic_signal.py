import base64
import re

import numpy as np
import pytest

from maglens.tests.truth.section_files import Site
from maglens.tests.truth.sections import WIDE_DIKE, contact, dike

ID = "profile_analytic_signal"


@pytest.mark.parametrize("height", [None, 15])
def test_the_ratios_alone_on_a_wide_dike(rows, lines, tmp_path, height):
    site = Site(WIDE_DIKE, 35)
    grid = site.grid(tmp_path / "g.tif")
    (row,) = rows(ID, INPUT=grid, PROFILES=lines(site.wkt()), REFINE=False, HEIGHT=height)
    assert row["model"] == "dike"
    assert row["depth"] == row["depth_raw"] == pytest.approx(40, rel=0.03)
    assert row["width"] == pytest.approx(30, rel=0.1)
    assert height in (None, row["height"])


def test_eleven_readings_at_twenty_metres(rows, lines):
    site = Site(dike(93, 45, thickness=24).under(55, 4.5, 200), 0)
    layer = lines(site.wkt([(x, 0) for x in range(0, 201, 20)], measured=True))
    (row,) = rows(ID, PROFILES=layer)
    assert (row["distance"], row["depth"], row["width"]) == pytest.approx((93, 45, 24), rel=0.01)
    assert row["depth_raw"] == pytest.approx(45, rel=0.1)


def test_widths_that_cannot_be_had_are_null_with_a_note(rows, lines, tmp_path):
    site = Site((dike(200, 20, thickness=1) + contact(500, 20, 90, 0.1)).under(60, 0, 700), 0)
    noise = np.random.default_rng(1).normal
    grid = site.grid(tmp_path / "g.tif", cell=2, edit=lambda f, *_: noise(f, 0.3))
    thin, step = rows(ID, INPUT=grid, PROFILES=lines(site.wkt()))
    assert (thin["model"], step["model"]) == ("dike", "contact")
    assert thin["width"] is thin["width_err"] is step["width"] is None
    assert "width unresolved" in thin["note"]
    assert "only a dike" in step["note"]


def test_pure_noise_gives_an_empty_layer_and_says_so(rows, lines, tmp_path, feedback):
    site = Site(WIDE_DIKE, 57)
    noise = np.random.default_rng(2).normal
    grid = site.grid(tmp_path / "g.tif", edit=lambda f, *_: noise(50_000, 5, len(f)))
    layer = lines(*(site.wkt([(0, side), (600, -side)]) for side in (-20, -7, 0, 13)))
    assert rows(ID, INPUT=grid, PROFILES=layer) == []
    assert "No source" in feedback.text


def test_the_report_is_self_contained_and_keeps_names_as_text(rows, lines, tmp_path):
    site, report = Site(WIDE_DIKE), tmp_path / "report.html"
    layer = lines(site.wkt(), site.wkt([(0, 900), (50, 900)]), names=["<b>$a_$", "off"])
    rows(ID, INPUT=site.grid(tmp_path / "g.tif"), PROFILES=layer, REPORT=report)
    html = report.read_text(encoding="utf-8")
    assert "Line &lt;b&gt;$a_$" in html and "<b>" not in html
    assert "Line off was skipped" in html
    location, section = re.findall(r'src="([^"]*)"', html)
    for picture in (location, section):
        assert base64.b64decode(picture.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    assert "<td>40</td>" in html


@pytest.mark.parametrize("count", [1, 3])
def test_points_load_coloured_and_labelled_by_depth(run_and_load, lines, tmp_path, count):
    from qgis.core import QgsExpression, QgsExpressionContext, QgsRenderContext

    case = sum((dike(200 * n, 20 * n) for n in range(2, count + 1)), dike(200, 20))
    site = Site(case.under(60, 0, 900))
    grid = site.grid(tmp_path / "g.tif")
    (layer,) = run_and_load(ID, INPUT=grid, PROFILES=lines(site.wkt()), OUTPUT=tmp_path / "o.gpkg")
    renderer, drawing, context = layer.renderer(), QgsRenderContext(), QgsExpressionContext()
    renderer.startRender(drawing, layer.fields())
    colours, labels = set(), []
    for feature in layer.getFeatures():
        context.setFeature(feature)
        colours.add(renderer.symbolForFeature(feature, drawing).color().name())
        labels.append(QgsExpression(layer.labeling().settings().fieldName).evaluate(context))
    renderer.stopRender(drawing)
    assert len(colours) == count
    assert layer.labelsEnabled() and labels == ["20", "40", "60"][:count]


def test_an_anomaly_without_a_source_gets_a_row_and_a_warning(
    run_and_load, lines, tmp_path, feedback
):
    from qgis.core import QgsRenderContext

    site = Site((dike(200, 30, thickness=5) + dike(600, 2, thickness=0.5)).under(90, 0, 800))
    layer = lines(site.wkt([(x, 0) for x in range(0, 801, 4)], measured=True))
    (points,) = run_and_load(ID, PROFILES=layer, OUTPUT=tmp_path / "o.gpkg")
    source, anomaly = points.getFeatures()
    assert source["depth"] == pytest.approx(30, rel=0.01)
    assert not anomaly["depth"] and not anomaly["model"] and "too shallow" in anomaly["note"]
    assert "at 600 m" in feedback.text
    renderer, context = points.renderer(), QgsRenderContext()
    renderer.startRender(context, points.fields())
    context.expressionContext().setFeature(anomaly)
    assert renderer.symbolForFeature(anomaly, context) is not None
    renderer.stopRender(context)
