import itertools
import shutil

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from maglens.tests.truth import prisms, rasters
from maglens.tests.truth.section_files import Site, read_rows
from maglens.tests.truth.sections import CLEAN_CASES, dike, errors

DIKE = dike(300, 25, dip=60).under(-53, 7, 600)


def angles(case):
    return {"INCLINATION": case.inclination, "DECLINATION": case.declination}


@pytest.mark.parametrize(
    ("name", "azimuth", "hemisphere"),
    [(name, *[(0, 1), (118, -1)][number % 2]) for number, name in enumerate(CLEAN_CASES)],
)
def test_published_cases_from_a_grid(rows, lines, tmp_path, name, azimuth, hemisphere):
    case = CLEAN_CASES[name]
    case = case.under(hemisphere * case.inclination, case.declination, case.length)
    site = Site(case, azimuth)
    grid = site.grid(tmp_path / "grid.tif", cell=case.length / 150)
    found = rows("profile_euler", INPUT=grid, PROFILES=lines(site.wkt()), **angles(case))
    depth, strength, dip = errors(found, case.expected)
    assert depth < 0.01 and strength < 0.03 and dip < 1
    for row, truth in zip(found, case.expected):
        assert row["si"] == ("contact", "dike", "cylinder").index(truth.model)
        assert row["depth_raw"] > 0
        place = site.on_site(row["points"][:, :2], "EPSG:32754")[0]
        assert place == pytest.approx((truth.distance, 0), abs=0.5)


@pytest.mark.parametrize(
    ("grid_crs", "cell", "line_crs", "longitude", "latitude"),
    [
        ("EPSG:32632", 5, "EPSG:4326", 11.9, 70),  # 2.7° of grid convergence
        ("EPSG:3857", 10, "EPSG:3857", 20, 60),  # twice the true scale
        ("EPSG:4326", 6e-5, "EPSG:32634", 20, 50),
        ("EPSG:2263", 16, "EPSG:2263", -74, 40.7),  # feet
    ],
)
def test_ground_metres_and_true_north(
    rows, lines, tmp_path, grid_crs, cell, line_crs, longitude, latitude
):
    # At a low inclination on this heading, dip moves by more than a degree for each of azimuth.
    case = DIKE.under(20, 0, 600)
    site = Site(case, 70, longitude, latitude)
    grid = site.grid(tmp_path / "grid.tif", grid_crs, cell)
    layer = lines(site.wkt(crs=line_crs), crs=line_crs)
    found = rows("profile_euler", INPUT=grid, PROFILES=layer, **angles(case))
    assert np.less(errors(found, case.expected), (0.003, 0.01, 0.3)).all()
    assert found[0]["distance"] == pytest.approx(300, abs=0.5)


def test_dip_is_measured_from_the_way_the_line_is_drawn(rows, lines, tmp_path):
    site = Site(DIKE, 30)
    layer = lines(site.wkt(), site.wkt([(600, 0), (100, 0)]))
    there, back = rows(
        "profile_euler", INPUT=site.grid(tmp_path / "g.tif"), PROFILES=layer, **angles(DIKE)
    )
    assert (there["line"], back["line"]) == (1, 2)
    assert (there["dip"], back["dip"]) == pytest.approx((60, 120), abs=0.2)
    assert back["strength"] == pytest.approx(2, rel=0.01)


def test_strike_corrects_oblique_and_bent_lines(rows, lines, tmp_path):
    site = Site(DIKE, 100)
    grid = site.grid(tmp_path / "g.tif", half_width=320)
    layer = lines(site.wkt([(0, -300), (600, 300)]), site.wkt([(0, 0), (310, 200), (600, 50)]))
    plain = rows("profile_euler", INPUT=grid, PROFILES=layer, **angles(DIKE))
    assert np.less(errors(plain, DIKE.expected * 2), (0.003, 0.01, 0.3)).all()
    assert [row["strike"] for row in plain] == pytest.approx([10, 10], abs=0.3)
    found = rows("profile_euler", INPUT=grid, PROFILES=layer, STRIKE=10, **angles(DIKE))
    assert np.less(errors(found, DIKE.expected * 2), (0.003, 0.01, 0.3)).all()
    assert found[0]["distance"] == pytest.approx(300 * np.sqrt(2), abs=1)
    with pytest.raises(QgsProcessingException, match="within 15° of the strike"):
        rows("profile_euler", INPUT=grid, PROFILES=lines(site.wkt()), STRIKE=95)


def test_without_the_field_there_is_depth_but_no_dip(rows, lines, tmp_path):
    site = Site(DIKE)
    (row,) = rows("profile_euler", INPUT=site.grid(tmp_path / "g.tif"), PROFILES=lines(site.wkt()))
    assert row["depth"] == pytest.approx(25, rel=0.01)
    assert row["dip"] is None and row["strength"] is None
    assert "field's direction" in row["note"]


def test_a_date_gives_the_field(rows, lines, tmp_path):
    case = DIKE.under(-53.4, 6.7, 600)  # at the Osborne mine in 1990
    site = Site(case, 20, 140.57, -22.09)
    grid, layer = site.grid(tmp_path / "g.tif"), lines(site.wkt())
    (row,) = rows("profile_euler", INPUT=grid, PROFILES=layer, DATE="1990-07-01")
    assert row["dip"] == pytest.approx(60, abs=1)


def test_the_published_method_and_its_solutions(rows, lines, tmp_path):
    site = Site(DIKE)
    inputs = {"INPUT": site.grid(tmp_path / "g.tif"), "PROFILES": lines(site.wkt()), **angles(DIKE)}
    solutions = tmp_path / "solutions.gpkg"
    (raw,) = rows("profile_euler", REFINE=False, HEIGHT=10, SOLUTIONS=solutions, **inputs)
    assert raw["depth"] == raw["depth_raw"] == pytest.approx(25, rel=0.01)
    assert raw["si"] == pytest.approx(1, abs=0.05)
    assert raw["dip"] == pytest.approx(60, abs=1)
    cloud = read_rows(solutions)
    assert len({row["window"] for row in cloud}) >= 5
    assert np.median([row["depth"] for row in cloud]) == raw["depth"]
    (refined,) = rows("profile_euler", HEIGHT=10, **inputs)
    assert refined["depth_raw"] == raw["depth"] != refined["depth"]


def test_through_qgis_process(qgis_process, lines, tmp_path):
    site, output, report = Site(DIKE), tmp_path / "sources.shp", tmp_path / "report.html"
    grid = site.grid(tmp_path / "g.tif")
    qgis_process(
        "profile_euler", INPUT=grid, PROFILES=lines(site.wkt()), OUTPUT=output, REPORT=report
    )
    assert [round(row["depth"]) for row in read_rows(output)] == [25]
    assert "data:image/png" in report.read_text()


def test_a_reduced_and_continued_grid_gives_the_true_dip_and_depth(rows, run, lines, tmp_path):
    x = 10 * (np.arange(128) - 63.5)
    body = prisms.Prism(0, 0, width=20, length=500, top=40, bottom=600)
    grid = tmp_path / "field.tif"
    rasters.write(
        grid, prisms.anomaly([body], x, -x[:, None], (50, 10)), rasters.centred((128, 128), 10)
    )
    survey = {"INCLINATION": 50, "DECLINATION": 10}
    pole = run("reduce_to_pole", INPUT=grid, OUTPUT=tmp_path / "pole.tif", **survey)["OUTPUT"]
    raised = run("upward_continuation", INPUT=pole, HEIGHT=20, OUTPUT=tmp_path / "up.tif")["OUTPUT"]
    line = lines("MULTILINESTRING ((499500 3999850, 500500 4000150))", crs=rasters.UTM)
    (row,) = rows("profile_euler", INPUT=raised, PROFILES=line, **survey)
    assert row["dip"] == pytest.approx(90, abs=3)
    assert row["depth"] == pytest.approx(40, rel=0.02)
    assert row["length"] == pytest.approx(500, abs=100)  # Each end is good to about a depth.
    assert row["depth_raw"] == pytest.approx(40, rel=0.25)
    assert abs(row["strike"] - 90) == pytest.approx(90, abs=1)


def test_every_clear_anomaly_at_mount_milligan(rows, lines, survey_data, tmp_path):
    grid = shutil.copy(survey_data / "milligan" / "total_field.tif", tmp_path)
    line = lines("MULTILINESTRING ((405000 6110000, 440000 6113000))", crs="EPSG:26710")
    found = np.array(
        [r["distance"] for r in rows("profile_euler", INPUT=grid, PROFILES=line) if r["depth"]]
    )
    for peak in (2440, 11_450, 16_200, 25_100, 26_800, 28_150):
        assert np.abs(found - peak).min() < 1000


def test_dips_agree_within_their_errors_when_a_real_line_moves(rows, lines, survey_data, tmp_path):
    """The line crosses the end of Mount Milligan's strongest anomaly, which no shape fits well."""
    grid = shutil.copy(survey_data / "milligan" / "total_field.tif", tmp_path)
    moved = [
        f"MULTILINESTRING (({429_830 + step} {6_110_240 + step}, {439_830 - step} 6110240))"
        for step in (0, 7, -12, 25)
    ]
    layer, field = lines(*moved, crs="EPSG:26710"), {"INCLINATION": 74.9, "DECLINATION": 24.5}
    found = rows("profile_euler", INPUT=grid, PROFILES=layer, **field)
    main = [row for row in found if row["depth"] and abs(row["distance"] - 5200) < 700]
    assert len({row["line"] for row in main}) == len(moved)
    assert all(row["dip"] or "dip and strength unresolved" in row["note"] for row in main)
    for one, other in itertools.combinations([row for row in main if row["dip"]], 2):
        turn = abs((one["dip"] - other["dip"] + 90) % 180 - 90)
        assert turn < 2 * np.hypot(one["dip_err"], other["dip_err"])
