"""Depths below the ground and elevations, from exact fields on a mountainside."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

from maglens.core import State
from maglens.core.io import read_grid, write_grid
from maglens.tests.truth import prisms, rasters
from maglens.tests.truth.section_files import read_rows, write_lines

FIELD, CLEARANCE, TOP = (60, 0), 50, 720
ANGLES = {"INCLINATION": 60, "DECLINATION": 0}
EAST, NORTH = prisms.mesh(72, 72, 25)
PIPE = prisms.Prism(0, 0, 80, 80, -TOP, 600, 5)
LINE = "MULTILINESTRING ((499150 4000000, 500850 4000000))"


def ground(east, north):
    """800 m over the bodies, on a slope of 1 in 4."""
    return 800 + 150 * np.sin(east / 600) + 40 * (np.cos(north / 500) - 1)


def flown(body, east=EAST, north=NORTH, field=FIELD):
    return prisms.anomaly([body], east, north, field, height=ground(east, north) + CLEARANCE)


@pytest.fixture
def inputs(tmp_path):
    return {
        "INPUT": rasters.write(tmp_path / "field.tif", flown(PIPE).astype(np.float32)),
        "DEM": rasters.write(tmp_path / "dem.tif", ground(EAST, NORTH)),
        "CLEARANCE": CLEARANCE,
    }


@pytest.fixture
def rows(run, tmp_path):
    def rows(algorithm, **parameters):
        found = read_rows(run(algorithm, OUTPUT=tmp_path / "out.gpkg", **parameters)["OUTPUT"])
        for row in found:
            row["x"], row["y"] = row["points"][0, :2] - (5e5, 4e6)
        return found

    return rows


def nearest(found):
    return min(found, key=lambda row: np.hypot(row["x"], row["y"]))


def test_euler_moves_its_point_uphill_and_gives_what_is_known(rows, inputs):
    placed = nearest(rows("euler_deconvolution", **inputs))
    assert placed["elevation"] == pytest.approx(TOP, abs=10)
    assert placed["elevation"] + placed["depth_gnd"] == pytest.approx(ground(placed["x"], 0), abs=1)
    level = nearest(rows("euler_deconvolution", INPUT=inputs["INPUT"], CLEARANCE=400))
    assert level["x"] < -35 and abs(placed["x"]) < abs(level["x"]) / 2
    assert placed["depth_err"] > level["depth_err"]
    assert level["depth_gnd"] == pytest.approx(level["depth"] - 400) and level["elevation"] is None
    assert "above the ground" in level["note"]


@pytest.mark.parametrize("algorithm", ["tilt_depth", "source_parameter_imaging", "hilbert_depth"])
def test_the_other_methods_agree_with_the_dem(rows, inputs, tmp_path, algorithm):
    is_plate = algorithm == "hilbert_depth"
    body = prisms.Prism(0, 0, *((150, 200, -TOP, 8 - TOP) if is_plate else (400, 9e3, -680, 9e3)))
    values = flown(body._replace(magnetization=20), field=FIELD if is_plate else prisms.POLE)
    inputs["INPUT"] = rasters.write(tmp_path / "other.tif", values.astype(np.float32))
    more = {**ANGLES, "MAX_SOURCES": 1, "REPORT": tmp_path / "report.html"} if is_plate else {}
    row = nearest(rows(algorithm, **inputs, **more))
    assert row["elevation"] + row["depth_gnd"] == pytest.approx(ground(row["x"], row["y"]), abs=1)
    assert abs(row["elevation"] + body.top) < 2 * row["depth_err"]
    if is_plate:
        assert "Below the ground (m)" in more["REPORT"].read_text("utf-8")


def test_a_recorded_level_holds_through_continuation(run, rows, inputs, feedback, tmp_path):
    level = prisms.anomaly([PIPE], EAST, NORTH, FIELD, height=870)
    grid = read_grid(inputs["INPUT"]).with_values(level, state=State(elevation=870))
    write_grid(grid, tmp_path / "level.tif")
    up = run(
        "upward_continuation", INPUT=tmp_path / "level.tif", HEIGHT=30, OUTPUT=tmp_path / "u.tif"
    )
    row = nearest(rows("euler_deconvolution", **{**inputs, "INPUT": up["OUTPUT"]}))
    assert (row["elevation"], row["depth_gnd"]) == pytest.approx((TOP, 80), abs=15)
    assert row["elevation"] + row["depth"] == pytest.approx(870)
    assert "CLEARANCE is not used" in feedback.text


def test_the_spectrum_gives_means(run, inputs, tmp_path):
    path = run("radial_spectrum", OUTPUT=tmp_path / "s.gpkg", LAYERS=1, **inputs)["OUTPUT"]
    row = next(row for row in QgsVectorLayer(path).getFeatures() if row["layer"] == 1)
    assert row["depth_gnd"] == pytest.approx(row["depth"] - CLEARANCE)
    assert row["elevation"] + row["depth_gnd"] == pytest.approx(ground(EAST, NORTH).mean(), abs=5)


@pytest.mark.parametrize("algorithm", ["tilt_depth", "profile_euler"])
def test_refusals(rows, inputs, tmp_path, algorithm):
    if algorithm == "profile_euler":
        inputs["PROFILES"] = write_lines(tmp_path / "line.gpkg", [LINE], rasters.UTM)
    far = rasters.write(tmp_path / "far.tif", ground(EAST, NORTH), rasters.centred((72, 72), x=6e5))
    for changes, message in [
        ({"DEM": inputs["INPUT"]}, "magnetic grid itself"),
        ({"DEM": far}, "no elevation anywhere"),
        ({"CLEARANCE": None}, "A DEM alone"),
        ({"ELEVATION": 900}, "Give only one"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            rows(algorithm, **{**inputs, **changes})


def test_a_profile_over_a_grid_is_fitted_at_true_heights(rows, inputs, tmp_path):
    inputs["DEM"] = rasters.write(tmp_path / "feet.tif", ground(EAST, NORTH) / 0.3048)
    line, report = write_lines(tmp_path / "line.gpkg", [LINE], rasters.UTM), tmp_path / "r.html"
    (row,) = rows("profile_euler", PROFILES=line, DEM_UNIT=2, REPORT=report, **inputs, **ANGLES)
    assert (row["x"], row["elevation"], row["depth_gnd"]) == pytest.approx((0, TOP, 80), abs=3)
    text = report.read_text("utf-8")
    for fact in ("<td>field</td>", "499150, 4000000", "inclination 60.0°", "exaggeration"):
        assert fact in text


def test_lines_beyond_the_dem_or_without_a_source(rows, inputs, feedback, tmp_path):
    western = np.where(EAST < -400, ground(EAST, NORTH), np.nan)
    inputs["DEM"] = rasters.write(tmp_path / "part.tif", western)
    quiet = "MULTILINESTRING ((499150 4000850, 499450 4000850))"
    line = write_lines(tmp_path / "line.gpkg", [LINE, quiet], rasters.UTM)
    row = nearest(rows("profile_analytic_signal", PROFILES=line, **inputs))
    assert row["elevation"] is None and "no elevation is known" in row["note"]
    assert row["depth_gnd"] == pytest.approx(row["depth"] - CLEARANCE)
    assert "does not cover" in feedback.text


@pytest.mark.parametrize("are_clearances", [False, True])
def test_readings_carry_their_heights(run, rows, inputs, feedback, are_clearances):
    x = np.arange(-850, 851, 10.0)
    values = flown(prisms.Prism(0, 0, 10, 4e5, -TOP, 2e5, 5), x, 0 * x)
    heights = CLEARANCE + ground(x, 0) * (not are_clearances)
    layer = QgsVectorLayer(f"Point?crs={rasters.UTM}&field=nT:double&field=h:double", "p", "memory")
    for east, *attributes in zip(x.tolist(), values.tolist(), heights.tolist()):
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT ({5e5 + east} 4e6)"))
        feature.setAttributes(attributes)
        layer.dataProvider().addFeature(feature)
    lines = run(
        "readings_to_profiles", INPUT=layer, FIELD="nT", ELEVATION_FIELD="h", OUTPUT="memory:"
    )
    dem = {"DEM": inputs["DEM"]} if are_clearances else {}
    (row,) = rows("profile_euler", PROFILES=lines["OUTPUT"], **dem, **ANGLES)
    assert (row["x"], row["elevation"], row["dip"]) == pytest.approx((0, TOP, 90), abs=0.5)
    assert row["depth_gnd"] == (pytest.approx(80, abs=0.5) if dem else None)
    assert ("look like clearances" in feedback.text) == are_clearances


@pytest.mark.parametrize("place", ["top=130&bottom=1450", f"top=9&bottom=1329&elevation={TOP}"])
def test_the_forward_model_follows_the_drape(run, inputs, tmp_path, place):
    names, values = zip(*(pair.split("=") for pair in place.split("&")))
    fields = "".join(f"&field={name}:double" for name in names)
    layer = QgsVectorLayer(f"Polygon?crs={rasters.UTM}{fields}", "bodies", "memory")
    feature, corners = QgsFeature(layer.fields()), PIPE.corners()[[0, 1, 2, 3, 0]] + (5e5, 4e6)
    ring = ", ".join(f"{x} {y}" for x, y in corners)
    feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON(({ring}))"))
    feature.setAttributes(list(map(float, values)))
    layer.dataProvider().addFeature(feature)
    inputs["GRID"], inputs["INPUT"] = inputs["INPUT"], layer
    more = {"SUSCEPTIBILITY": 5 / prisms.induced(1), "OUTPUT": tmp_path / "m.tif", **ANGLES}
    model = read_grid(run("forward_model", **inputs, **more)["OUTPUT"])
    assert model.values == pytest.approx(flown(PIPE), abs=2e-3 * np.ptp(flown(PIPE)))
    assert model.state.clearance == CLEARANCE
