import zipfile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy.stats import rankdata

from maglens.tests.drawing import drawn
from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import Prism, anomaly, derivative, mesh

PLACE = mesh(64, 64, 25)
BODIES = [Prism(-400, 0, 60, 60, 40, 100, 0.3), Prism(300, 0, 300, 300, 350, 900, 3)]
FIELD = anomaly(BODIES, *PLACE)


def shades(values):
    return 255 * rankdata(values).reshape(values.shape) / values.size


def test_drawn_filters_are_ranks_of_the_exact_ones(run_and_load, tmp_path):
    values = FIELD.copy()
    values[:3, :3] = np.nan
    source = rasters.write(tmp_path / "in.tif", values)
    (layer,) = run_and_load("ternary_image", INPUT=source, OUTPUT=tmp_path / "t.tif")
    image = rasters.read(tmp_path / "t.tif")
    east, north, down = (derivative(BODIES, *PLACE, axis) for axis in "xyz")
    level = np.hypot(east, north)
    for band, truth in zip(image, (FIELD, np.arctan2(down, level), np.hypot(level, down))):
        assert np.array_equal(band == 0, np.isnan(values))
        assert np.median(np.abs(band - shades(truth))) < 8
    shown = drawn([layer], side=64)
    assert np.array_equal(shown[3:], np.dstack(image)[3:]) and shown[0, 0].min() == 255


def test_shallow_sources_are_red_and_deep_ones_blue(run, tmp_path):
    source = rasters.write(tmp_path / "in.tif", FIELD)
    run("ternary_image", INPUT=source, CHANNELS=2, DENOISE=True, OUTPUT=tmp_path / "t.tif")
    red, _, blue = rasters.read(tmp_path / "t.tif").astype(int)
    assert red[32, 16] - blue[32, 16] > 30 and blue[32, 44] >= red[32, 44]
    run("export_grid", INPUT=tmp_path / "t.tif", OUTPUT=tmp_path / "t.kmz")
    assert "map.png" in zipfile.ZipFile(tmp_path / "t.kmz").namelist()


def test_three_bands_or_three_grids_are_used_as_they_are(run, tmp_path):
    maps = np.array([FIELD, PLACE[0] + 0.3 * PLACE[1], PLACE[1] - 0.3 * PLACE[0]])
    red, green, blue = (rasters.write(tmp_path / f"{n}.tif", each) for n, each in enumerate(maps))
    options = {"dstSRS": "EPSG:4326", "resampleAlg": "bilinear", "dstNodata": np.nan}
    gdal.Warp(str(tmp_path / "degrees.tif"), blue, **options).FlushCache()
    for inputs in (
        {"INPUT": rasters.write(tmp_path / "all.tif", maps)},
        {"INPUT": red, "GREEN": green, "BLUE": tmp_path / "degrees.tif"},
    ):
        image = rasters.read(run("ternary_image", **inputs, OUTPUT=tmp_path / "t.tif")["OUTPUT"])
        assert np.abs(image - list(map(shades, maps)))[:, 2:-2, 2:-2].max() < 6
    for inputs, message in (({"GREEN": green}, "both GREEN and BLUE"), ({"CHANNELS": 3}, "fewer")):
        with pytest.raises(QgsProcessingException, match=message):
            run("ternary_image", INPUT=red, **inputs, OUTPUT=tmp_path / "t.tif")
