"""Points and lines that did not come through the importer give the importer's answers."""

import datetime

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from maglens.algorithms.common.job import Job
from maglens.algorithms.common.point_layers import PointLayer
from maglens.core.geomagnetic import igrf
from maglens.tests.truth.section_files import Site, read_rows, write_lines
from maglens.tests.truth.sections import dike

DAY = "2015-01-01"
ALONG = np.arange(0, 800, 5.0)


def site(longitude, latitude):
    field = igrf(longitude, latitude, datetime.date.fromisoformat(DAY))
    case = dike(400, 25).under(float(field.inclination), float(field.declination), 800)
    return Site(case, 90, longitude, latitude)


def traverse(place, crs):
    x, y = place.on_map(np.column_stack([ALONG, 0 * ALONG]), crs).T
    return [",".join(map(repr, row)) for row in np.c_[x, y, place.field(ALONG)].tolist()]


@pytest.fixture
def text_layer(qgis, tmp_path):
    def text_layer(rows, crs, options=""):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(rows) + "\n")
        query = f"type=csv&xField=x&yField=y&crs={crs}{options}"
        return QgsVectorLayer(f"{path.as_uri()}?{query}", "table", "delimitedtext")

    return text_layer


@pytest.fixture
def opened(qgis):
    def opened(layer, **options):
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        algorithm = qgis.processingRegistry().createAlgorithmById("maglens:readings_to_profiles")
        return PointLayer(Job(algorithm, {"INPUT": layer}, context), **options)

    yield opened
    QgsProject.instance().clear()


@pytest.mark.parametrize(
    ("longitude", "crs", "stray"),
    [(179.997, "EPSG:4326", ""), (179.997, "EPSG:3857", ""), (141, "EPSG:32754", "0,0,1")],
)
def test_a_traverse_keeps_its_length_and_its_field(
    run, text_layer, feedback, tmp_path, longitude, crs, stray
):
    rows = traverse(site(longitude, -17), crs)
    layer = text_layer(["x,y,nT", *rows[:50], stray, *rows[50:]], crs)
    lines = run("readings_to_profiles", INPUT=layer, FIELD="nT", OUTPUT="memory:")["OUTPUT"]
    assert ("feature 52 at (0, 0)" in feedback.text) == bool(stray)
    run("profile_euler", PROFILES=lines, DATE=DAY, OUTPUT=tmp_path / "found.gpkg")
    (found,) = read_rows(tmp_path / "found.gpkg")
    assert [found[n] for n in ("distance", "depth", "dip")] == pytest.approx([400, 25, 90], 0.01)
    for given in (layer, lines):
        inclination = run("geomagnetic_field", INPUT=given, DATE=DAY)["INCLINATION"]
        assert inclination == pytest.approx(site(longitude, -17).case.inclination, abs=0.01)


def test_a_line_made_elsewhere_loses_its_stray_and_its_jump(run, feedback, tmp_path):
    rows = [row.replace(",", " ") for row in traverse(site(179.997, -17), "EPSG:4326")]
    line = f"MULTILINESTRING M (({','.join([*rows[:9], '0 0 1', *rows[9:]])}))"
    path = write_lines(tmp_path / "line.gpkg", [line], "EPSG:4326")
    run("sample_profiles", PROFILES=path, OUTPUT=tmp_path / "samples.gpkg")
    distance = [row["distance"] for row in read_rows(tmp_path / "samples.gpkg")]
    assert distance == pytest.approx(ALONG, abs=0.01)
    assert "Line 1, vertex 10 at (0, 0)" in feedback.text


def test_a_line_finds_a_grid_with_longitudes_of_0_to_360(run, tmp_path):
    place = site(-160, 21)
    dataset = gdal.Open(place.grid(tmp_path / "grid.tif", "EPSG:4326", 5e-5), gdal.GA_Update)
    west, *rest = dataset.GetGeoTransform()
    dataset.SetGeoTransform((west + 360, *rest))
    del dataset
    for crs in ("EPSG:32604", "EPSG:4326"):
        line = write_lines(tmp_path / f"{crs[5:]}.gpkg", [place.wkt(crs=crs)], crs)
        run(
            "sample_profiles",
            INPUT=tmp_path / "grid.tif",
            PROFILES=line,
            OUTPUT=tmp_path / "s.gpkg",
        )
        distance, value = np.transpose(
            [(row["distance"], row["value"]) for row in read_rows(tmp_path / "s.gpkg")]
        )
        assert np.ptp(distance) > 790
        assert value == pytest.approx(place.field(distance), abs=0.01 * np.ptp(value))


TABLE = [
    "x;y;date;time;line;tmi",
    "51,0012;36,6011;2024-03-05;09:10:30;10;48123",
    "51,0012;36,6013;2024-03-05;09:11:30.5;10;48124,62",
    "51,0012;36,6015;2024-03-05;09:12:30;10;*",
    "51,0017;36,6011;2024-03-09;09:10:30;20;48123,9",
    "51,0017;36,6013;2024-03-09;;;see note",
    "51,0017;36,6015;2024-03-09;09:12:30;10;48125,25",
]
SPELLING = "&delimiter=;&decimalPoint=,"


@pytest.mark.parametrize("stored", ["as text", "in a GeoPackage"])
def test_columns_are_read_as_numbers_text_and_times(run, text_layer, opened, tmp_path, stored):
    layer = text_layer(TABLE, "EPSG:4326", SPELLING)
    if stored == "in a GeoPackage":
        layer = str(tmp_path / "table.gpkg")
        given = text_layer(TABLE, "EPSG:4326", SPELLING)
        run("remove_igrf_from_readings", INPUT=given, FIELD="tmi", DATE=DAY, OUTPUT=layer)
    points = opened(layer, fields=["TMI", "line"])
    with pytest.warns(UserWarning, match="see note.*row 5"):
        values = points.numbers("tmi")
    np.testing.assert_array_equal(values, [48123, 48124.62, np.nan, 48123.9, np.nan, 48125.25])
    assert list(points.cells("time")[[0, 4]]) == ["09:10:30", None]
    assert points.cells("time")[1].rstrip("0") == "09:11:30.5"
    assert list(points.cells("date")[2:4]) == ["2024-03-05", "2024-03-09"]
    lines = {name: list(rows) for name, rows in points.groups("line").items()}
    assert lines == {10: [0, 1, 2, 5], 20: [3], None: [4]}
    assert np.diff(points.ground()[1][:2]) == pytest.approx(22.19, abs=0.02)


def test_dates_name_lines(run, text_layer):
    layer = text_layer(TABLE, "EPSG:4326", SPELLING)
    made = run(
        "readings_to_profiles", INPUT=layer, FIELD="tmi", LINE_FIELD="date", OUTPUT="memory:"
    )
    found = [feature.attributes()[:2] for feature in made["OUTPUT"].getFeatures()]
    assert found == [["2024-03-05", 2], ["2024-03-09", 2]]


def test_a_selection_keeps_its_order_and_its_rows(run, text_layer, opened):
    rows = [f"{5e5 + n},4e6,{48_000 + n}" for n in range(300)]
    layer = text_layer(["x,y,nT", *rows], "EPSG:32639")
    layer = layer.materialize(QgsFeatureRequest())
    QgsProject.instance().addMapLayer(layer)
    layer.selectByIds(list(range(1, 301, 3)))
    chosen = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    assert list(opened(chosen).numbers("nT")) == [*range(48_000, 48_300, 3)]
    made = run("remove_igrf_from_readings", INPUT=chosen, FIELD="nT", DATE=DAY, OUTPUT="memory:")
    rows = np.array([feature.attributes()[2:5] for feature in made["OUTPUT"].getFeatures()])
    assert len(rows) == 100 and rows[:, 0] == pytest.approx(rows[:, 1] + rows[:, 2], abs=1e-6)


@pytest.mark.parametrize("beside_others", [False, True])
def test_a_geopackage_is_copied_with_all_that_it_holds(run, tmp_path, beside_others):
    source, output = str(tmp_path / "in.gpkg"), str(tmp_path / "it's out.gpkg")
    table = tmp_path / "in.csv"
    rows = ['51,36,7,2024-03-05T09:10:30.250,1,48000,""', "0,0,8,,,48001,b", "51,36.001,9,,3,0,c"]
    table.write_text("\n".join(["x,y,z,when,line,nT,anomaly", *rows, "51,36.002,9,,3,48003,d", ""]))
    reading = [
        "X_POSSIBLE_NAMES=x",
        "Y_POSSIBLE_NAMES=y",
        "Z_POSSIBLE_NAMES=z",
        "AUTODETECT_TYPE=YES",
    ]
    stored = gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=reading)
    gdal.VectorTranslate(source, stored, dstSRS="EPSG:4326", reproject=False, geometryType="POINTZ")
    if beside_others:
        gdal.VectorTranslate(output, source, layerName="other")
    made = run("remove_igrf_from_readings", INPUT=source, FIELD="nT", DATE=DAY, OUTPUT=output)
    before, after = (list(QgsVectorLayer(name).getFeatures()) for name in (source, made["OUTPUT"]))
    assert [f.attributes()[:-3] for f in after] == [f.attributes() for f in before]
    assert [f.geometry().asWkt() for f in after] == [f.geometry().asWkt() for f in before]
    assert [f["anomaly_2"] == NULL for f in after] == [False, True, True, False]
    assert after[3]["anomaly_2"] + after[3]["igrf"] == pytest.approx(48_003)
    written = QgsVectorLayer(made["OUTPUT"])
    assert written.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
    assert QgsVectorLayer(f"{output}|layername=other").isValid() == beside_others
