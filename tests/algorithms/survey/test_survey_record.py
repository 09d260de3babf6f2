"""The survey's date and field direction are given once, and reach every later step."""

import datetime

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from maglens.core.geomagnetic import igrf
from maglens.core.io.crs import longitude_latitude
from maglens.core.io.raster import read_grid

UTM, DAY = "EPSG:32639", datetime.date(2011, 6, 14)
X, Y = (axis.ravel() for axis in np.meshgrid(5e5 + 25 * np.arange(20), 4e6 + 25 * np.arange(20)))
MAIN_FIELD = igrf(*longitude_latitude(X.mean(), Y.mean(), UTM), DAY)
TOTAL = MAIN_FIELD.intensity + 1e6 / (1e4 + (X - X.mean()) ** 2 + (Y - Y.mean()) ** 2)


@pytest.fixture
def step(run, tmp_path):
    def step(algorithm, source, suffix="tif", **parameters):
        output = tmp_path / f"{algorithm}.{suffix}"
        return run(algorithm, INPUT=source, OUTPUT=output, **parameters)["OUTPUT"]

    return step


@pytest.fixture
def readings(step, tmp_path):
    def readings(column="remark", *texts):
        cells = np.resize(texts or ["none"], len(X))
        rows = [f"{x},{y},{value},{text}\n" for x, y, value, text in zip(X, Y, TOTAL, cells)]
        (tmp_path / "in.csv").write_text("".join([f"x,y,tmi,{column}\n", *rows]))
        return step("import_readings", tmp_path / "in.csv", "gpkg", CRS=UTM)

    return readings


@pytest.mark.parametrize(
    ("column", "texts", "expected"),
    [
        ("date", ["2011-06-13", "2011-06-14", "2011-06-15"], DAY),
        ("DATE", ["14/06/2011"], DAY),
        ("date", ["20110614"], DAY),
        ("date", ["03/06/2011"], None),  # March or June
        ("date", ["1990-06-14", "2011-06-14"], None),
        ("last_update", ["2023-01-20"], None),
    ],
)
def test_a_grid_takes_a_clear_date_from_its_readings(step, readings, column, texts, expected):
    grid = step("grid_readings", readings(column, *texts), FIELD="tmi")
    assert read_grid(grid).state.date == expected


def test_a_date_given_for_the_readings_reaches_the_reduction_to_the_pole(step, readings):
    raw = readings("date", "2000-01-01")  # A clock that was never set.
    anomaly = step("remove_igrf_from_readings", raw, "shp", FIELD="tmi", DATE=str(DAY))
    grid = step("grid_readings", anomaly, FIELD="anomaly")
    state = read_grid(step("reduce_to_pole", step("upward_continuation", grid, HEIGHT=20))).state
    assert state.date == DAY
    assert state.inclination == pytest.approx(MAIN_FIELD.inclination, abs=0.01)


def test_the_direction_that_a_file_states_reaches_the_grid(step, tmp_path):
    rows = [f"{x} {y} 100 {value - TOTAL.min()}\n" for x, y, value in zip(X, Y, TOTAL)]
    (tmp_path / "ubc.mag").write_text("".join([f"70 12 55000\n70 12 1\n{len(X)}\n", *rows]))
    points = step("import_readings", tmp_path / "ubc.mag", "gpkg", CRS=UTM)
    state = read_grid(step("grid_readings", points, FIELD="field")).state
    assert (state.inclination, state.declination) == (70, 12)


def test_with_no_date_anywhere_it_is_asked_for(step, readings):
    with pytest.raises(QgsProcessingException, match="Give DATE"):
        step("remove_igrf", step("grid_readings", readings(), FIELD="tmi"))
