"""Lines as people have them."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from maglens.tests.truth.section_files import Site
from maglens.tests.truth.sections import dike

SITE = Site((dike(200, 20) + dike(600, 30)).under(60, 5, 800), 63)
BOTH = pytest.approx(np.array([(200, 20), (600, 30)]), rel=0.005)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return SITE.grid(tmp_path_factory.mktemp("grid") / "grid.tif", half_width=200)


@pytest.fixture
def sources(rows):
    def sources(**parameters):
        found = rows("profile_euler", **parameters)
        return np.array([(row["distance"], row["depth"]) for row in found])

    return sources


def test_parts_count_on_and_those_that_touch_are_one_line(sources, lines, grid):
    apart = SITE.wkt([(0, 0), (400, 0)], [(400, 90), (800, 90)])
    touching = SITE.wkt([(0, 0), (203, 0)], [(203, 0), (800, 0)])
    assert sources(INPUT=grid, PROFILES=lines(apart)) == BOTH
    assert sources(INPUT=grid, PROFILES=lines(touching)) == BOTH


@pytest.mark.parametrize("start", [(400, -180), (300, -180), (250, -50)])
def test_a_bend_makes_no_source(rows, lines, grid, start):
    layer = lines(SITE.wkt([start, (400, 0), (800, 0)]))
    (row,) = rows("profile_euler", INPUT=grid, PROFILES=layer, INCLINATION=60, DECLINATION=5)
    first_leg = np.hypot(400 - start[0], start[1])
    assert (row["distance"], row["depth"]) == pytest.approx((first_leg + 200, 30), rel=0.005)
    assert row["dip"] == pytest.approx(90, abs=1)


def test_partly_off_the_grid_and_across_a_hole(sources, lines, tmp_path):
    def holed(values, along, across):
        return np.where((abs(along - 400) < 60) | (abs(along - 650) < 9), np.nan, values)

    grid = SITE.grid(tmp_path / "holed.tif", edit=holed)
    found = sources(INPUT=grid, PROFILES=lines(SITE.wkt([(-1000, 0), (3000, 0)])))
    assert found - (1000, 0) == BOTH


def test_uneven_and_repeated_stations(sources, lines):
    x = np.sort(np.random.default_rng(0).uniform(0, 800, 250))
    x = np.repeat([0, *x], 1 + (np.arange(251) % 7 == 0))
    assert sources(PROFILES=lines(SITE.wkt([(a, 0) for a in x], measured=True))) == BOTH


def test_a_wandering_track_does_not_stretch_the_depths(sources, lines):
    x = np.arange(0, 800, 2.0)
    track = np.column_stack([x, np.random.default_rng(0).normal(0, 1.5, len(x))])
    found = sources(PROFILES=lines(SITE.wkt(track, measured=True)))
    assert found[:, 1] == pytest.approx([20, 30], rel=0.01)


def test_selected_features_only(rows, lines, grid):
    layer = QgsVectorLayer(lines(SITE.wkt(), SITE.wkt(), names=["a", "b"]))
    QgsProject.instance().addMapLayer(layer)
    layer.selectByIds([2])
    chosen = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    found = rows("profile_euler", INPUT=grid, PROFILES=chosen)
    QgsProject.instance().clear()
    assert [row["line"] for row in found] == ["b", "b"]


def test_bad_lines_are_named_and_the_rest_go_on(sources, lines, grid, feedback):
    bad = [[(0, 5000), (800, 5000)], [(9, 0), (9, 0)], [(0, 0), (15, 0)]]
    layer = lines(None, *map(SITE.wkt, bad), SITE.wkt())
    assert sources(INPUT=grid, PROFILES=layer) == BOTH
    causes = ["no length", "off the grid", "no length", "needs 9"]
    assert len(feedback.warnings) == len(causes)
    for number, (warning, cause) in enumerate(zip(feedback.warnings, causes), 1):
        assert warning.startswith(f"Line {number} was skipped") and cause in warning


def test_refusals_leave_no_output(run, lines, grid, tmp_path):
    output = tmp_path / "sources.gpkg"
    off = lines(SITE.wkt([(0, 5000), (800, 5000)]))
    for parameters, cause in [
        ({"PROFILES": lines(SITE.wkt())}, "no M values"),
        ({"PROFILES": off, "INPUT": grid}, "No line could be used.*off the grid"),
        ({"PROFILES": lines(), "INPUT": grid}, "no lines"),
        ({"PROFILES": lines(SITE.wkt()), "INPUT": grid, "HEIGHT": 900}, "half its length"),
    ]:
        with pytest.raises(QgsProcessingException, match=cause):
            run("profile_euler", OUTPUT=output, **parameters)
    assert not output.exists()


def test_a_grid_of_a_trillion_cells_is_not_read_whole(sources, lines, grid, tmp_path):
    west, cell, _, north, _, _ = gdal.Open(grid).GetGeoTransform()
    reach, huge = 500_000 * cell, str(tmp_path / "huge.vrt")
    bounds = west - reach, north - reach, west + reach, north + reach
    gdal.BuildVRT(huge, [grid], outputBounds=bounds).FlushCache()
    assert sources(INPUT=huge, PROFILES=lines(SITE.wkt())) == BOTH


def test_progress_and_cancel(run, lines, grid, tmp_path, feedback):
    feedback.progressChanged.connect(lambda percent: percent >= 20 and feedback.cancel())
    output = tmp_path / "sources.gpkg"
    run("profile_euler", INPUT=grid, PROFILES=lines(*[SITE.wkt()] * 10), OUTPUT=output)
    assert len(feedback.percents) > 2 and max(feedback.percents) < 30
    assert not output.exists()
