"""DEMs as people have them."""

import numpy as np
import pytest
from osgeo import gdal, osr

from maglens.core import InputError
from maglens.core.io.raster import Raster
from maglens.core.io.terrain import read_terrain
from maglens.tests.truth import rasters
from maglens.tests.truth.messages import heard

SHAPE, CELL = (160, 200), 25.0
X, Y = np.random.default_rng(0).uniform(-1500, 1500, (2, 3000)) + np.array([[5e5], [4e6]])


def hills(x, y):
    return 700 + 150 * np.sin((x - 5e5) / 700) * np.cos((y - 4e6) / 900)


def cells(shape=SHAPE, geotransform=None, crs=rasters.UTM):
    x0, width, _, y0, _, height = geotransform or rasters.centred(shape, CELL)
    x, y = np.meshgrid(
        x0 + width * (np.arange(shape[1]) + 0.5), y0 + height * (np.arange(shape[0]) + 0.5)
    )
    to_utm = osr.CoordinateTransformation(rasters.reference(crs), rasters.reference(rasters.UTM))
    points = np.array(to_utm.TransformPoints(np.column_stack([x.ravel(), y.ravel()]).tolist()))
    return points[:, 0].reshape(shape), points[:, 1].reshape(shape)


EAST, NORTH = cells()
GROUND = hills(EAST, NORTH)


def test_a_dem_in_degrees_is_sampled_at_projected_points(tmp_path):
    place = 50.97, 4e-4, 0, 36.17, 0, -4e-4
    values = hills(*cells((130, 150), place, "EPSG:4326"))
    dem = read_terrain(rasters.write(tmp_path / "dem.tif", values, place, "EPSG:4326"))
    for count in (5, len(X)):
        found = dem.at(X[:count], Y[:count], rasters.UTM)
        assert found == pytest.approx(hills(X, Y)[:count], abs=0.3)


@pytest.mark.parametrize(
    ("unit", "crs", "given"),
    [("ft", rasters.UTM, None), ("", "EPSG:32639+6360", None), ("", rasters.UTM, 0.3048)],
)
def test_feet_are_converted(tmp_path, unit, crs, given):
    path = rasters.write(tmp_path / "dem.tif", GROUND / 0.3048, crs=crs)
    if unit:
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetUnitType(unit)
        del dataset
    assert read_terrain(path, given).at(X, Y, rasters.UTM) == pytest.approx(hills(X, Y), abs=0.3)


@pytest.mark.parametrize(
    ("fill", "nodata"), [(-1.0, -1.0), (-32768, None), (-9999, None), (0, None)]
)
def test_holes_are_interpolated_and_the_uncovered_part_is_not(tmp_path, fill, nodata):
    gaps = (np.hypot(EAST - 499_400, NORTH - 4e6) < 200) | (EAST > 501_000)
    path = rasters.write(tmp_path / "dem.tif", np.where(gaps, fill, GROUND), nodata=nodata)
    with heard():
        found = read_terrain(path).sample(X, Y, rasters.UTM)
    covered, distance = X < 500_985, np.hypot(X - 499_400, Y - 4e6)
    assert found.values[covered] == pytest.approx(hills(X, Y)[covered], abs=4)
    assert np.isnan(found.values[X > 501_015]).all()
    assert found.in_hole[distance < 170].all()
    assert not found.in_hole[covered & (distance > 230)].any()


@pytest.mark.parametrize("shore", [0, 650])
def test_the_sea_and_a_lake_are_ground(tmp_path, shore):
    path = rasters.write(tmp_path / "dem.tif", np.maximum(GROUND - 650, 0) + shore)
    found = read_terrain(path).sample(X, Y, rasters.UTM)
    assert found.values == pytest.approx(np.maximum(hills(X, Y) - 650, 0) + shore, abs=2)
    assert not found.in_hole.any()


def test_only_the_cells_around_the_points_are_read(tmp_path, monkeypatch):
    small = rasters.write(tmp_path / "dem.tif", GROUND)
    bounds = [-5e5, 3e6, 15e5, 5e6]
    gdal.BuildVRT(str(tmp_path / "huge.vrt"), [small], outputBounds=bounds).FlushCache()
    sizes, read = [], Raster.read_as_stored
    monkeypatch.setattr(
        Raster, "read_as_stored", lambda *a: sizes.append((found := read(*a)).size) or found
    )
    dem = read_terrain(str(tmp_path / "huge.vrt"))
    assert dem.at(X, Y, rasters.UTM) == pytest.approx(hills(X, Y), abs=0.3)
    assert sum(sizes) < GROUND.size


def test_a_magnetic_grid_is_refused(tmp_path):
    dataset = gdal.Open(rasters.write(tmp_path / "dem.tif", GROUND), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("nT")
    del dataset
    with pytest.raises(InputError, match="magnetic field"):
        read_terrain(str(tmp_path / "dem.tif"))
