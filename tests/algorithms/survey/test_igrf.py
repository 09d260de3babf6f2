import csv
import datetime

import numpy as np
import pytest
from qgis.core import (
    NULL,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsVectorLayer,
)

from maglens.core.geomagnetic import igrf
from maglens.core.grid import Georeference, Grid
from maglens.core.io.crs import reproject
from maglens.core.io.geotiff import write_grid
from maglens.core.io.raster import read_grid
from maglens.tests.truth.messages import heard

UTM = "EPSG:32639"
DATE = datetime.date(2011, 6, 1)
ANOMALY = np.where(np.eye(30, 40), np.nan, np.arange(1200.0).reshape(30, 40) / 10)


def total_field(path, geotransform, crs, elevation=0, anomaly=ANOMALY):
    x0, a, b, y0, c, d = geotransform
    row, column = np.indices(anomaly.shape) + 0.5
    place = reproject(x0 + a * column + b * row, y0 + c * column + d * row, crs, "EPSG:4326")
    values = anomaly + igrf(*place, DATE, elevation).intensity
    write_grid(Grid(values, 1, georeference=Georeference(geotransform, crs)), path)
    return path


@pytest.mark.parametrize(
    ("geotransform", "crs"),
    [
        ((5e5, 2000, 0, 4e6, 0, -2000), UTM),
        ((5e5, 800, 600, 4e6, 600, -800), UTM),
        ((5e5, 500, 0, 4e6, 0, 500), UTM),
        ((0, 2, 0, 70, 0, -2), "EPSG:4326"),
    ],
    ids=["north up", "rotated", "south up", "a continent"],
)
def test_the_main_field_is_removed_cell_by_cell(run, tmp_path, geotransform, crs):
    source, output = total_field(tmp_path / "in.tif", geotransform, crs, 1500), tmp_path / "out.tif"
    run("remove_igrf", INPUT=source, DATE=str(DATE), ELEVATION=1500, OUTPUT=output)
    with heard():
        values = read_grid(output).values
    np.testing.assert_allclose(values[:: -int(np.sign(geotransform[5]))], ANOMALY, atol=0.002)


def test_removing_it_twice_is_warned_of(run, feedback, tmp_path):
    source = total_field(tmp_path / "in.tif", (5e5, 50, 0, 4e6, 0, -50), UTM)
    run("remove_igrf", INPUT=source, DATE=str(DATE), OUTPUT=tmp_path / "once.tif")
    assert not feedback.warnings
    run("remove_igrf", INPUT=tmp_path / "once.tif", DATE=str(DATE), OUTPUT=tmp_path / "twice.tif")
    assert "removed already" in feedback.text


def test_readings_keep_their_fields_and_gain_the_anomaly(run, points, tmp_path):
    x, y, height = np.linspace(5e5, 6e5, 5), np.linspace(4e6, 4.1e6, 5), np.linspace(0, 4000, 5)
    main_field = igrf(*reproject(x, y, UTM, "EPSG:4326"), DATE, height).intensity
    total = np.where(np.arange(5) == 2, 0, main_field + 12.5)
    layer = points(x, y, UTM, line=[7] * 5, tmi=total, z=height, IGRF=[1] * 5)
    output = str(tmp_path / "out.gpkg")
    options = {"FIELD": "tmi", "ELEVATION_FIELD": "z", "DATE": str(DATE)}
    run("remove_igrf_from_readings", INPUT=layer, OUTPUT=output, **options)
    features = list(QgsVectorLayer(output).getFeatures())
    assert features.pop(2)["anomaly"] == NULL
    assert [f["anomaly"] for f in features] == pytest.approx([12.5] * 4)
    assert [f["igrf_2"] for f in features] == pytest.approx(np.delete(main_field, 2))
    assert (features[0]["line"], features[0]["IGRF"]) == (7, 1)
    assert features[0].geometry().asPoint().x() == 5e5


def test_the_field_is_that_of_the_noaa_calculator(run, points, survey_data):
    with (survey_data / "igrf" / "noaa_calculator_values.csv").open() as file:
        # From 1995 to 2000 the calculator differs by a few nT.
        sites = [row for row in csv.DictReader(file) if row["date"][:4] != "1996"][::12]
    for site in sites:
        layer = points([float(site["lon"])], [float(site["lat"])], "EPSG:4326", z=[1])
        found = run(
            "geomagnetic_field",
            INPUT=layer,
            DATE=site["date"],
            ELEVATION=site["height_ellipsoid_m"],
        )
        east, north, down = (float(site[f"{axis}_nT"]) for axis in ("east", "north", "down"))
        assert found["INTENSITY"] == pytest.approx(np.linalg.norm([east, north, down]), abs=1)
        angles = np.degrees([np.arctan2(down, np.hypot(east, north)), np.arctan2(east, north)])
        assert [found["INCLINATION"], found["DECLINATION"]] == pytest.approx(angles, abs=0.01)


def test_its_numbers_feed_another_algorithm_in_a_model(run, tmp_path):
    import processing

    source = str(total_field(tmp_path / "in.tif", (5e5, 50, 0, 4e6, 0, -50), UTM))
    static = QgsProcessingModelChildParameterSource.fromStaticValue
    linked = QgsProcessingModelChildParameterSource.fromChildOutput
    angles = {name: linked("field", name) for name in ("INCLINATION", "DECLINATION")}
    steps = {
        "field": ("geomagnetic_field", {"DATE": static(str(DATE))}),
        "pole": ("reduce_to_pole", {**angles, "OUTPUT": static(str(tmp_path / "model.tif"))}),
    }
    model = QgsProcessingModelAlgorithm("pole", "test")
    for name, (algorithm, sources) in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"maglens:{algorithm}")
        child.setChildId(name)
        for parameter, value in {"INPUT": static(source), **sources}.items():
            child.addParameterSources(parameter, [value])
        model.addChildAlgorithm(child)
    steps_run = processing.run(model, {})["CHILD_RESULTS"]
    run("reduce_to_pole", INPUT=source, DATE=str(DATE), OUTPUT=tmp_path / "direct.tif")
    in_model = read_grid(steps_run["pole"]["OUTPUT"]).values
    np.testing.assert_allclose(in_model, read_grid(tmp_path / "direct.tif").values, atol=1e-6)


def test_refusals_name_the_cause(run, points):
    with pytest.raises(QgsProcessingException, match="no CRS"):
        run("geomagnetic_field", INPUT=points([1], [2], None, z=[1]), DATE=str(DATE))
    with pytest.raises(QgsProcessingException, match="1900"):
        run("geomagnetic_field", INPUT=points([5e5], [4e6], UTM, z=[1]), DATE="1390-03-11")
    empty = QgsVectorLayer("Point?crs=EPSG:4326", "empty", "memory")
    with pytest.raises(QgsProcessingException, match="empty"):
        run("geomagnetic_field", INPUT=empty, DATE=str(DATE))
