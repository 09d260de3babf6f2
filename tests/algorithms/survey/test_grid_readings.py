import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from maglens.core.io import map_plane
from maglens.core.io.crs import reproject
from maglens.core.io.raster import read_grid
from maglens.tests.truth.messages import heard
from maglens.tests.truth.surveys import cell_centres, dipole, flight_lines

UTM = "EPSG:32754"
WEST, SOUTH = 455_000, 7_556_000
X, Y = flight_lines(step=25) + np.array([[WEST], [SOUTH]])


def field(x, y):
    return 50_000 + dipole(x - WEST, y - SOUTH, 600)


@pytest.fixture
def grid(run, tmp_path):
    def grid(layer, **options):
        output = tmp_path / "grid.tif"
        run("grid_readings", INPUT=layer, FIELD="mag", OUTPUT=output, **options)
        with heard():
            return read_grid(output)

    return grid


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        (UTM, None, UTM),
        ("EPSG:4326", None, UTM),
        ("EPSG:4326", "EPSG:4326", UTM),
        ("EPSG:4326", "EPSG:3857", "EPSG:3857"),
    ],
)
def test_the_field_is_recovered_in_any_crs(grid, points, tmp_path, source, target, expected):
    result = grid(points(*reproject(X, Y, UTM, source), source, mag=field(X, Y)), CRS=target)
    truth = field(*reproject(*cell_centres(result), result.georeference.crs, UTM))
    assert np.abs(result.values - truth).max() < 7
    assert result.cell_size == pytest.approx(50, rel=1e-3)
    assert QgsRasterLayer(str(tmp_path / "grid.tif")).crs().authid() == expected


def test_the_cell_size_is_in_metres_on_a_map_in_feet(grid, points):
    x, y = (X - WEST) / 0.3048 + 6e6, (Y - SOUTH) / 0.3048 + 2e6
    result = grid(points(x, y, "EPSG:2227", mag=X), CELL_SIZE=100)
    assert result.georeference.geotransform[1] == pytest.approx(328.083, abs=0.001)
    with pytest.raises(QgsProcessingException, match="custom UTM zone"):
        points(x, y, "PROJ:+proj=utm +zone=10 +datum=WGS84 +units=ft", mag=X)


def test_a_local_grid_is_not_taken_for_degrees(grid, points, run, tmp_path):
    import processing

    layer = points((X - WEST) / 100, (Y - SOUTH) / 100, None, mag=field(X, Y))
    assert grid(layer).cell_size == 0.5
    unplaced = run("import_readings", INPUT=tmp_path / "readings.csv", OUTPUT="TEMPORARY_OUTPUT")
    assert grid(unplaced["OUTPUT"]).cell_size == 0.5
    saved = {"INPUT": unplaced["OUTPUT"], "OUTPUT": str(tmp_path / "saved.gpkg")}
    assert grid(processing.run("native:savefeatures", saved)["OUTPUT"]).cell_size == 0.5


def test_a_survey_across_the_180th_meridian(grid, points):
    x, y = reproject(X - WEST + 818_000, Y - SOUTH + 8_117_000, "EPSG:32760", "EPSG:4326")
    assert x.min() < 0 < x.max()
    assert max(grid(points(x, y, "EPSG:4326", mag=field(X, Y))).shape) < 70


def test_many_points_are_projected_as_exactly_as_a_few():
    x, y = np.random.default_rng(0).uniform((140, -23), (141, -22), (40_000, 2)).T
    plane = map_plane.on_map_plane(x, y, "EPSG:4326")
    np.testing.assert_allclose([plane.x, plane.y], reproject(x, y, "EPSG:4326", UTM), 0, 1e-3)


def test_nulls_and_drop_outs_are_counted(grid, points, feedback):
    values = field(X, Y)
    values[[200, 300]], values[400] = 0, np.nan
    assert np.nanmin(grid(points(X, Y, UTM, mag=values)).values) > 49_900
    assert "2 zero drop-outs" in feedback.text
    assert "1 empty or dummy value" in feedback.text


def test_filters_selections_and_edits_are_honoured(grid, points):
    layer = QgsVectorLayer(points(X, Y, UTM, mag=field(X, Y)))
    QgsProject.instance().addMapLayer(layer)
    try:
        western = f"x < {WEST + 1000}"
        layer.selectByExpression(western)
        assert grid(QgsProcessingFeatureSourceDefinition(layer.id(), True)).shape[1] == 21
        layer.setSubsetString(western)
        assert grid(layer).shape[1] == 21
        layer.setSubsetString("")
        layer.startEditing()
        layer.changeAttributeValue(500, layer.fields().indexOf("mag"), 60_000)
        assert grid(layer).values.max() > 53_000
        layer.rollBack()
    finally:
        QgsProject.instance().clear()


def test_text_numbers_multipoints_and_missing_geometries(grid):
    layer = QgsVectorLayer(f"MultiPointZ?crs={UTM}&field=mag:string", "readings", "memory")
    rows = [(f"MultiPointZ(({x} {y} 5))", str(field(x, y))) for x, y in zip(X, Y)]
    for wkt, text in [*rows, ("", "1"), (rows[0][0], "n/a"), (rows[0][0], None)]:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes([text])
        layer.dataProvider().addFeature(feature)
    result = grid(layer)
    assert np.abs(result.values - field(*cell_centres(result))).max() < 7


def test_refusals_name_the_cause(grid, points):
    with pytest.raises(QgsProcessingException, match="no field 'mag'"):
        grid(points(X, Y, UTM, tmi=X))
    with pytest.raises(QgsProcessingException, match="too big"):
        grid(points(X, Y, UTM, mag=X), CELL_SIZE=0.01)
    with pytest.raises(QgsProcessingException, match="no points"):
        grid(QgsVectorLayer(f"Point?crs={UTM}&field=mag:double", "empty", "memory"))


def test_a_walking_survey_from_the_instrument(run, survey_data, tmp_path):
    dump = survey_data / "readings" / "gsm19_walking.txt"
    layer = run("import_readings", INPUT=dump, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    run("grid_readings", INPUT=layer, FIELD="field", OUTPUT=tmp_path / "walk.tif")
    values = read_grid(tmp_path / "walk.tif").values
    assert 47_000 < np.nanmin(values) < np.nanmax(values) < 49_500
