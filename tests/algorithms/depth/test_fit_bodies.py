import numpy as np
import pytest
from qgis.core import NULL, QgsFeature, QgsGeometry, QgsRectangle, QgsVectorLayer

from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import Prism, anomaly, mesh

ANGLES = {"INCLINATION": -50, "DECLINATION": 7}
# An L in plan, which needs a free outline, and a reversed pipe.
SHAPES = [Prism(-500, 400, 250, 600, 110, 700, 2), Prism(-300, 225, 150, 250, 110, 700, 2)]
SHAPES += [Prism(600, -600, 200, 200, 150, 900, -3)]


@pytest.fixture
def survey(tmp_path):
    values = anomaly(SHAPES, *mesh(64, 64, 40), (-50, 7))
    values += np.random.default_rng(0).normal(0, 1, values.shape)
    return rasters.write(tmp_path / "a <b>.tif", values, rasters.centred(values.shape, 40))


def test_the_bodies_go_straight_into_the_forward_model(run, feedback, survey, tmp_path):
    names = {
        "OUTPUT": "tops.gpkg",
        "BODIES": "bodies.shp",
        "RESIDUAL": "left.tif",
        "REPORT": "r.html",
    }
    files = run("fit_bodies", INPUT=survey, **ANGLES, **{k: tmp_path / v for k, v in names.items()})
    tops = sorted(QgsVectorLayer(files["OUTPUT"]).getFeatures(), key=lambda top: top["depth"])
    assert [top["depth"] for top in tops] == pytest.approx([110, 150], rel=0.06)
    assert tops[1].geometry().asPoint().distance(500_600, 3_999_400) < 15
    assert (tops[1]["mag_inc"], tops[1]["strike"]) == (pytest.approx(50, abs=4), NULL)
    outlines = {
        body["body"]: body.geometry() for body in QgsVectorLayer(files["BODIES"]).getFeatures()
    }
    assert all(outlines[top["body"]].contains(top.geometry()) for top in tops)

    model = run(
        "forward_model", INPUT=files["BODIES"], GRID=survey, OUTPUT=tmp_path / "m.tif", **ANGLES
    )
    data, left = rasters.read(survey), rasters.read(files["RESIDUAL"])
    assert np.ptp(data - left - rasters.read(model["OUTPUT"])) < 0.01 * np.ptp(data)
    assert left.std() < 0.08 * data.std()
    assert not feedback.warnings
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert report.count("<img") == 3
    assert "a &lt;b&gt;" in report


def test_an_area_gets_its_body_and_its_id(run, survey):
    areas = QgsVectorLayer(f"Polygon?crs={rasters.UTM}", "areas", "memory")
    area = QgsFeature()
    area.setGeometry(QgsGeometry.fromRect(QgsRectangle(500_400, 3_999_200, 500_800, 3_999_600)))
    areas.dataProvider().addFeatures([area])
    tops = run("fit_bodies", INPUT=survey, AREAS=areas, OUTPUT="TEMPORARY_OUTPUT", **ANGLES)[
        "OUTPUT"
    ]
    (top,) = tops.getFeatures()
    assert (top["area_id"], top["depth"]) == (1, pytest.approx(150, rel=0.06))


def test_on_a_drape_the_forward_model_gives_back_the_data(run, tmp_path):
    east, north = mesh(56, 56, 40)
    ground = 700 + 0.25 * east + 40 * np.sin(north / 300)
    values = anomaly([Prism(0, 0, 200, 300, -600, 0, 3)], east, north, (-50, 7), height=ground + 50)
    place = rasters.centred(values.shape, 40)
    grid, dem = (
        rasters.write(tmp_path / name, each, place)
        for name, each in (("grid.tif", values), ("dem.tif", ground))
    )
    given = {"DEM": dem, "CLEARANCE": 50, "OUTPUT": "TEMPORARY_OUTPUT", **ANGLES}
    found = run(
        "fit_bodies", INPUT=grid, BODIES=tmp_path / "b.gpkg", REPORT=tmp_path / "r.html", **given
    )
    (top,) = found["OUTPUT"].getFeatures()
    assert (top["elevation"], top["depth_gnd"], top["depth"]) == pytest.approx(
        (600, 100, 150), abs=4
    )
    model = run("forward_model", INPUT=found["BODIES"], GRID=grid, **given)["OUTPUT"]
    assert np.ptp(rasters.read(model) - values) < 0.03 * np.ptp(values)
