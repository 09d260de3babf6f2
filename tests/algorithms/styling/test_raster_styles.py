"""How grids are drawn, and where they stand in the layer tree."""

import numpy as np
import pytest
from qgis.core import QgsLayerTreeModel, QgsProject, QgsRasterLayer

from maglens.tests.drawing import drawn, legend
from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import Prism, anomaly, mesh

FIELD = anomaly([Prism(0, 0, 200, 300, 80, 600)], *mesh(48, 48, 25)).astype(np.float32)


@pytest.fixture
def survey(tmp_path):
    return rasters.write(tmp_path / "survey.tif", FIELD)


def test_drawn_outputs_have_their_own_names_and_colour_bars(run_and_load, survey, tmp_path):
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "SMALLEST", "DETERMINANT")}
    run_and_load("largest_eigenvalue", INPUT=survey, **outputs)
    root = QgsProject.instance().layerTreeRoot()
    titles = ("Largest eigenvalue", "Curvature determinant", "Smallest eigenvalue")
    assert [node.name() for node in root.children()] == [f"{title} – survey" for title in titles]
    model = QgsLayerTreeModel(root)
    for node in root.children():
        layer = node.layer()
        stops = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
        peak = np.abs(rasters.read(layer.source())).max()
        assert stops[-1].value == -stops[0].value == pytest.approx(peak, rel=0.06)
        rows = [row.data(0) for row in model.layerLegendNodes(node)]
        assert rows[-11:] == legend(QgsRasterLayer(layer.source()))
        assert all("nT" in row for row in rows[-11:])


def test_a_users_own_style_file_is_kept(run, feedback, survey, tmp_path):
    run("tilt", INPUT=survey, OUTPUT=tmp_path / "map.tif")
    first = (tmp_path / "map.qml").read_text()
    run("theta", INPUT=survey, OUTPUT=tmp_path / "map.tif")
    assert (tmp_path / "map.qml").read_text() != first
    (tmp_path / "map.qml").write_text("<qgis/>")
    run("tilt", INPUT=survey, OUTPUT=tmp_path / "map.tif")
    assert (tmp_path / "map.qml").read_text() == "<qgis/>"
    assert "style of your own" in feedback.text


def test_edges_only_leaves_most_of_the_map_clear(run, survey, tmp_path):
    output = run("theta", INPUT=survey, STYLE=2, OUTPUT=tmp_path / "theta.tif")["OUTPUT"]
    picture = drawn([QgsRasterLayer(output)]).mean(axis=2)
    assert np.mean(picture == 255) > 0.7
    assert np.mean(picture < 100) > 0.02


@pytest.mark.parametrize("place", [rasters.centred((48, 48)), (499_000, 20, 15, 4e6, 15, -20)])
def test_drawn_shading_is_smooth_in_another_crs(run_and_load, tmp_path, place):
    survey = rasters.write(tmp_path / "in.tif", FIELD, place)
    run_and_load("upward_continuation", INPUT=survey, HEIGHT=0, STYLE=1, OUTPUT=tmp_path / "u.tif")
    loaded = QgsProject.instance().layerTreeRoot().layerOrder()
    assert [layer.name().startswith("Sun shading") for layer in loaded] == [True, False]
    for relief, colour in (loaded, [QgsRasterLayer(layer.source()) for layer in loaded]):
        shade = drawn([relief, colour]).sum(axis=2) / drawn([colour]).sum(axis=2)
        assert np.median(shade) > 0.85 and shade.min() < 0.7
        close = drawn([relief], "EPSG:3857", zoom=5).mean(axis=2)
        # A mesh would change by about as much from one pixel to the next as over the whole map.
        assert np.abs(np.diff(close, 2)).mean() < 0.02 * np.ptp(close)
        assert close[-30:, :30].mean() < close[:30, -30:].mean() - 30


def test_later_results_stay_out_of_the_comparison(run_and_load, survey, tmp_path, monkeypatch):
    monkeypatch.setattr("maglens.core.figures.pictures.available", lambda: False)
    run_and_load("compare_edge_filters", INPUT=survey, FILTERS=[2, 5], OUTPUT=tmp_path / "maps")
    project = QgsProject.instance()
    (group,) = project.layerTreeRoot().children()
    # As the desktop does when a layer of the group is selected.
    bridge = project.layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(group, 1))
    run_and_load("derivative", INPUT=survey, STYLE=1, OUTPUT=tmp_path / "d.tif")
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(project.layerTreeRoot(), 0))
    names = [node.name().split()[0] for node in project.layerTreeRoot().children()]
    assert names == ["Sun", "Derivative", "Edge"] and len(group.children()) == 2
