import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QImage

from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import Prism, anomaly, mesh


@pytest.fixture
def survey(tmp_path):
    values = anomaly([Prism(0, 0, 600, 900, 200, 700)], *mesh(40, 50, 100))
    noise = np.random.default_rng(0).normal(0, 1, values.shape)
    return rasters.write(
        tmp_path / "a <b> $x_$.tif", values + noise, rasters.centred((40, 50), 100)
    )


def pixels(path):
    image = QImage(str(path)).convertToFormat(QImage.Format.Format_Grayscale8)
    return np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)


def test_maps_match_the_single_filters_and_load_as_a_group(run, run_and_load, survey, tmp_path):
    folder, report = tmp_path / "maps", tmp_path / "sheet.html"
    angles = {"INCLINATION": 80, "DECLINATION": 3}
    survey = run("reduce_to_pole", INPUT=survey, OUTPUT=tmp_path / "a <b>.tif", **angles)["OUTPUT"]
    run_and_load(
        "compare_edge_filters",
        INPUT=survey,
        FILTERS=[2, 8],
        HEIGHT=50,
        DENOISE=True,
        OUTPUT=folder,
        REPORT=report,
    )
    (group,) = QgsProject.instance().layerTreeRoot().children()
    assert sorted(node.name().split(",")[0] for node in group.children()) == ["ILP2", "Tilt"]
    for name in ("tilt", "ilp"):
        alone = run(name, INPUT=survey, HEIGHT=50, DENOISE=True, OUTPUT="TEMPORARY_OUTPUT")[
            "OUTPUT"
        ]
        assert np.array_equal(rasters.read(folder / f"{name}.tif"), rasters.read(alone))
    html = report.read_text()
    assert "a &lt;b&gt;" in html
    assert "inclination 80.0°, declination 3.0°" in html
    assert "<td>degrees</td>" in html
    assert "data:image/png" in html


def test_an_overlay_in_another_crs_is_drawn(run, survey, tmp_path):
    def sheet(shape):
        overlay = QgsVectorLayer(f"{shape.split('(')[0]}?crs=EPSG:4326", "known", "memory")
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        overlay.dataProvider().addFeatures([feature, QgsFeature()])
        options = {"FILTERS": [5], "OUTPUT": tmp_path / "o", "OVERLAY": overlay}
        return pixels(run("compare_edge_filters", INPUT=survey, **options)["SHEET"])

    off_the_map = sheet("Point(52 37)")
    for shape in ("Point(51 36.145)", "Polygon((50.99 36.14,51.01 36.14,51 36.15,50.99 36.14))"):
        assert 50 < np.count_nonzero(sheet(shape) != off_the_map) < off_the_map.size / 20


def test_the_input_in_the_folder_is_not_overwritten(run, tmp_path):
    source = rasters.write(tmp_path / "tilt.tif", np.ones((20, 20)))
    with pytest.raises(QgsProcessingException, match="same file"):
        run("compare_edge_filters", INPUT=source, OUTPUT=tmp_path)
