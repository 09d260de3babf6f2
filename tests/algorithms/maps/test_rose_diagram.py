from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import osr
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

from maglens.core.io.bearings import ground_steps
from maglens.tests.drawing import pixels
from maglens.tests.truth import rasters

PLACES = {
    "EPSG:4326": (179.999, -60),
    "EPSG:3031": (120, -80),
    "EPSG:3857": (10, 65),
    "EPSG:32632": (13, 70),
    "EPSG:2229": (-116, 34),
}


def on_map(steps, crs):
    """Vertices in metres east + 1j * north of a place, through PROJ's equidistant projection."""
    local = "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*PLACES[crs])
    transform = osr.CoordinateTransformation(rasters.reference(local), rasters.reference(crs))
    return np.array(transform.TransformPoints([(z.real, z.imag) for z in steps]))[:, :2]


def heading(azimuth):
    return 1j * np.exp(-1j * np.radians(azimuth))


def layer_of(kind, crs, shapes):
    layer = QgsVectorLayer(f"{kind}?crs={crs}", "a $b$", "memory")
    for shape in shapes:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        layer.dataProvider().addFeature(feature)
    return layer


def listed(steps, crs):
    return "({})".format(", ".join(f"{x} {y}" for x, y in on_map(steps, crs)))


@settings(max_examples=15)
@given(st.floats(0, 360), st.sampled_from(list(PLACES)))
def test_steps_are_on_the_ground_and_from_true_north(azimuth, crs):
    step = 4000 * heading(azimuth)
    (found,) = ground_steps(*on_map([-step / 2, step / 2], crs).T, crs)
    assert abs(found - step) < 0.1


def test_petals_follow_length_and_not_count(run, tmp_path):
    crs, short = "EPSG:3031", 100 * heading(120)
    parts = [listed([0, 900 * heading(210)], crs), listed([50j, 50j + short], crs)]
    shapes = [f"MultiLineString({', '.join(parts)})", ""]
    shapes += [f"MultiLineString({listed([start, start - short], crs)})" for start in (70, 90)]
    layer = layer_of("MultiLineString", crs, shapes)
    result = run("rose_diagram", INPUT=layer, OUTPUT=tmp_path / "r.png", TABLE="TEMPORARY_OUTPUT")
    table = {
        row["strike"]: row["percent"] for row in result["TABLE"].getFeatures() if row["length"]
    }
    assert table == pytest.approx({30: 75, 120: 25}, abs=0.01)
    assert (result["STRIKE"], result["MEAN_STRIKE"]) == pytest.approx((30, 30), abs=0.05)
    assert result["LENGTH"] == pytest.approx(1200, abs=0.1)
    red, _, blue, _ = pixels(tmp_path / "r.png").transpose(2, 0, 1)
    row, column = np.nonzero(blue - red > 90)
    azimuths = np.degrees(np.arctan2(column - column.mean(), row.mean() - row)) % 180
    assert np.mean(np.abs(azimuths - 30) < 7) == pytest.approx(0.75, abs=0.04)
    assert np.mean(np.abs(azimuths - 120) < 7) == pytest.approx(0.25, abs=0.04)


def test_polygons_count_by_their_rings(run, tmp_path):
    crs, square = "EPSG:4326", np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])
    shape = f"Polygon({listed(500 * square, crs)}, {listed(100 * square, crs)})"
    result = run("rose_diagram", INPUT=layer_of("Polygon", crs, [shape]), OUTPUT=tmp_path / "r.svg")
    assert result["LENGTH"] == pytest.approx(4800, abs=0.1) and not result["MEAN_STRIKE"]
    assert ElementTree.parse(tmp_path / "r.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("shapes", "sector", "message"),
    [
        ([], 10, "holds no line"),
        (["LineString(1 1, 1 1)"], 10, "any length"),
        (["LineString(0 0, 1 1)"], 7, "do not fill"),
        (["LineString(500000 4000000, 500100 4000000)"], 10, "wrong CRS"),
    ],
)
def test_what_has_no_rose_is_refused(run, tmp_path, shapes, sector, message):
    layer = layer_of("LineString", "EPSG:4326", shapes)
    with pytest.raises(QgsProcessingException, match=message):
        run("rose_diagram", INPUT=layer, SECTOR=sector, OUTPUT=tmp_path / "r.png")
