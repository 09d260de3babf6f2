import datetime

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsProcessingException, QgsVectorLayer

from maglens.core.geomagnetic import igrf
from maglens.core.history import Reduction
from maglens.core.io.crs import reproject
from maglens.core.io.raster import read_grid
from maglens.tests.truth import rasters
from maglens.tests.truth.draped_surveys import flight, percent_error, scene
from maglens.tests.truth.prisms import mesh
from maglens.tests.truth.surveys import cell_centres

EAST, NORTH = 500_000, 4_000_000
DATE = datetime.date(2020, 6, 1)
MAIN = igrf(51.0, 36.14, DATE).direction()
HILLS = scene(22, 150, (MAIN.inclination, MAIN.declination), size=2400, rock=0)
X, Y, Z, VALUES, _ = flight(HILLS, 22, step=30)


@pytest.fixture
def dem(tmp_path):
    return rasters.write(tmp_path / "dem.tif", HILLS.ground(*mesh(120, 120, 25)))


@pytest.fixture
def sources(run, tmp_path):
    def sources(layer, **options):
        output = tmp_path / "grid.tif"
        return run("equivalent_sources", INPUT=layer, FIELD="mag", OUTPUT=output, **options)

    return sources


def error_of(path, truth, elevation):
    grid = read_grid(path)
    x, y = cell_centres(grid)
    x, y = x - EAST, y - NORTH
    return percent_error(
        grid.values, truth(x, y, elevation(x, y) if callable(elevation) else elevation)
    )


def test_degrees_go_to_a_drape_and_to_the_pole(sources, points, dem, tmp_path):
    place = reproject(X + EAST, Y + NORTH, rasters.UTM, "EPSG:4326")
    layer = points(
        *place, "EPSG:4326", radar_alt=60 + 0 * Z, dem=Z - 60, gps_alt_ft=Z / 0.3048, mag=VALUES
    )
    outputs = {name: tmp_path / f"{name}.tif" for name in ("POLE", "SURFACE")}
    results = sources(layer, DEM=dem, CLEARANCE=80, DATE=str(DATE), CELL_SIZE=50, **outputs)
    surface = rasters.read(results["SURFACE"])
    assert error_of(results["SURFACE"], lambda x, y, _: HILLS.ground(x, y) + 80, 0) < 1
    assert error_of(results["OUTPUT"], HILLS.field, surface) < 1
    assert error_of(results["POLE"], HILLS.pole, surface) < 5
    field, pole = (read_grid(results[name]).state for name in ("OUTPUT", "POLE"))
    assert (field.clearance, field.reduction, field.date) == (80, Reduction.NONE, DATE)
    assert (pole.clearance, pole.reduction) == (80, Reduction.POLE)
    assert pole.inclination == pytest.approx(MAIN.inclination, abs=0.1)
    assert 0.1 < results["CROSS_VALIDATION_ERROR"] < 0.2 * VALUES.std()


def test_z_values_are_elevations(sources):
    layer = QgsVectorLayer(f"PointZ?crs={rasters.UTM}&field=mag:string", "readings", "memory")
    features = [QgsFeature(layer.fields()) for _ in X]
    for feature, x, y, z, value in zip(features, X + EAST, Y + NORTH, Z, VALUES):
        feature.setGeometry(QgsGeometry(QgsPoint(x, y, z)))
        feature["mag"] = f"{value:.2f}"
    layer.dataProvider().addFeatures(features)
    assert error_of(sources(layer, ELEVATION=680)["OUTPUT"], HILLS.field, 680) < 3


def test_clearances_are_added_to_the_dem(sources, points, dem, feedback):
    layer = points(X + EAST, Y + NORTH, rasters.UTM, height=Z - HILLS.ground(X, Y), mag=VALUES)
    assert error_of(sources(layer, DEM=dem, ELEVATION=680)["OUTPUT"], HILLS.field, 680) < 3
    assert "look like clearances" in feedback.text


def test_what_is_missing_is_named(sources, points, tmp_path):
    layer = points(X + EAST, Y + NORTH, rasters.UTM, h2=Z, mag=VALUES)
    for options, cause in (
        ({}, "elevations are missing.*h2"),
        ({"ELEVATION_FIELD": "mag"}, "both readings and elevations"),
        ({"ELEVATION_FIELD": "h2", "CLEARANCE": 80}, "Give a DEM"),
        ({"ELEVATION_FIELD": "h2", "POLE": tmp_path / "pole.tif"}, "Give the survey DATE"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            sources(layer, **options)
    assert not (tmp_path / "grid.tif").exists()


def test_a_grid_goes_to_a_level_and_back(run, dem, tmp_path):
    east, north = mesh(48, 40, (60, 50))
    values = HILLS.field(east, north, HILLS.ground(east, north) + 80).astype(np.float32)
    values[:5, :7] = -9999
    place = rasters.centred(values.shape, (60, 50))
    draped = rasters.write(tmp_path / "draped.tif", values, place, nodata=-9999)

    def continued(source, name, **options):
        output = tmp_path / f"{name}.tif"
        return run("continue_to_surface", INPUT=source, DEM=dem, OUTPUT=output, **options)["OUTPUT"]

    level = continued(draped, "level", CLEARANCE=80, ELEVATION=680)
    assert error_of(level, HILLS.field, 680) < 3
    assert read_grid(level).georeference.geotransform == place
    np.testing.assert_array_equal(read_grid(level).valid, values != -9999)
    # The grid records its level, which another program's grid does not.
    foreign = rasters.write(tmp_path / "foreign.tif", HILLS.field(east, north, 680), place)
    for source, options in ((level, {}), (foreign, {"ELEVATION": 680})):
        again = continued(source, "again", NEW_CLEARANCE=100, **options)
        assert error_of(again, HILLS.field, lambda x, y: HILLS.ground(x, y) + 100) < 2
    for options, cause in (
        ({"CLEARANCE": 80}, "new surface is missing"),
        ({"ELEVATION": 680}, "surface of the survey is missing"),
        ({"CLEARANCE": 80, "ELEVATION": 680, "NEW_CLEARANCE": 50}, "only two"),
        ({"CLEARANCE": 80, "ELEVATION": 80}, "under the ground"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            continued(draped, "refused", **options)
