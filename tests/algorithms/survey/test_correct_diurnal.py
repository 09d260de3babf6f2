import csv

import numpy as np
import pytest
from qgis.core import NULL, QgsProcessingException, QgsVectorLayer

from maglens.tests.truth.diurnal_days import error, rms, survey_day, visited_day


def stamps(seconds):
    return np.datetime_as_string(seconds.astype("int64").astype("datetime64[s]"))


def rover_layer(folder, day):
    """A CSV file that QGIS opens by itself, and so gives a field of type DateTime."""
    rows = zip(500_000 + day.east, 4_000_000 + day.north, stamps(day.time), day.field)
    text = "".join(f"{x},{y},{time},{field},here\n" for x, y, time, field in rows)
    (folder / "rover.csv").write_text(f"x,y,when,mag,note\n{text}")
    uri = f"{(folder / 'rover.csv').as_uri()}?xField=x&yField=y&crs=EPSG:32639"
    return QgsVectorLayer(uri, "rover", "delimitedtext")


def column(layer, name):
    return np.array([np.nan if f[name] == NULL else f[name] for f in layer.getFeatures()])


@pytest.fixture(scope="module")
def files(qgis, tmp_path_factory):
    """A survey that runs through midnight, and its base as a table and as an instrument's dump."""
    folder, day = tmp_path_factory.mktemp("diurnal"), survey_day(5, interval=60, start=21)
    rows = list(zip(stamps(day.base_time), day.base))
    (folder / "base.csv").write_text("t,F\n" + "".join(f"{t},{f:.2f}\n" for t, f in rows))
    dump = "".join(f"{t[11:].replace(':', '')}.0  {f:.2f} 99\n" for t, f in rows[:-400])
    (folder / "dump").write_text(f"Gem Systems GSM-19 v7.0\nID 1 file 01.b  05 III 24\n{dump}")
    return day, rover_layer(folder, day), folder


def test_a_base_layer_corrects_every_row_and_keeps_its_fields(run, files):
    day, rover, folder = files
    base = QgsVectorLayer(str(folder / "base.csv"), "base")
    results = run("correct_diurnal", INPUT=rover, FIELD="mag", BASE=base, OUTPUT="memory:")
    layer = results["OUTPUT"]
    assert layer.fields().names() == [*rover.fields().names(), "diurnal", "corrected", "note_2"]
    assert np.std(column(layer, "corrected") - day.truth) < 0.2
    np.testing.assert_allclose(column(layer, "corrected") + column(layer, "diurnal"), day.field)
    assert (results["CORRECTED_FIELD"], results["FLAGGED"]) == ("corrected", 0)


def test_an_instruments_file_that_ends_early_leaves_noted_rows(run, feedback, files, tmp_path):
    day, rover, folder = files
    outputs = {"OUTPUT": tmp_path / "out.gpkg", "REPORT": tmp_path / "report.html"}
    results = run("correct_diurnal", INPUT=rover, FIELD="mag", BASE=folder / "dump", **outputs)
    layer, late = QgsVectorLayer(results["OUTPUT"]), day.time > day.base_time[-401]
    np.testing.assert_array_equal(np.isnan(column(layer, "corrected")), late)
    assert rms(error(day, column(layer, "diurnal"))) < 0.2
    assert results["FLAGGED"] == late.sum() == 37
    assert "outside the base's record': 37 readings" in feedback.text
    assert outputs["REPORT"].read_text(encoding="utf-8").count("<img") == 2


def test_the_base_file_is_not_overwritten(run, files):
    _, rover, folder = files
    base = folder / "base.csv"
    before = base.read_bytes()
    with pytest.raises(QgsProcessingException):
        run("correct_diurnal", INPUT=rover, FIELD="mag", BASE=base, OUTPUT=base)
    assert base.read_bytes() == before


@pytest.mark.parametrize("point", [None, "499970,3999970 [EPSG:32639]"])
def test_without_a_base_station_the_visits_are_used(run, tmp_path, point):
    day = visited_day(6)
    rover = rover_layer(tmp_path, day)
    layer = run("correct_diurnal", INPUT=rover, FIELD="mag", BASE_POINT=point, OUTPUT="memory:")
    assert rms(error(day, column(layer["OUTPUT"], "diurnal"))) < 0.3


def test_a_base_in_another_time_zone_is_noticed(run, feedback, tmp_path):
    day = visited_day(1, activity=1)
    time = day.time[0] + np.arange(-3600, 8 * 3600, 60)
    rows = zip(stamps(time - 12_600), 48_000 + day.change(time))
    (tmp_path / "base.csv").write_text("t,F\n" + "".join(f"{t},{f:.2f}\n" for t, f in rows))
    inputs = {"INPUT": rover_layer(tmp_path, day), "BASE": tmp_path / "base.csv"}
    layer = run("correct_diurnal", FIELD="mag", OUTPUT="memory:", **inputs)["OUTPUT"]
    assert rms(error(day, column(layer, "diurnal"))) < 0.1
    assert "clock offset of -12600 s" in feedback.text


def test_a_real_survey_gets_the_running_median_of_its_base(run, feedback, survey_data, tmp_path):
    rover, base = (survey_data / "ground" / f"cerritos_{name}.csv" for name in ("rover", "base"))
    points = run("import_readings", INPUT=rover, OUTPUT="memory:")["OUTPUT"]
    options = {"FIELD": "magfield", "BASE": base, "DATUM": 40_000, "OUTPUT": "memory:"}
    layer = run("correct_diurnal", INPUT=points, **options)["OUTPUT"]

    def seconds(hhmmss):
        return 3600 * (hhmmss // 10_000) + 60 * (hhmmss // 100 % 100) + hhmmss % 100

    with base.open() as file:
        rows = [(r["date"], seconds(int(r["time"])), float(r["nT"])) for r in csv.DictReader(file)]
    for feature in layer.getFeatures():
        day, time = feature["date"], seconds(feature["time"])
        near = [field for date, moment, field in rows if date == day and abs(moment - time) < 150]
        assert 40_000 + feature["diurnal"] == pytest.approx(np.median(near), abs=1.0)
    # Station 65 has a mistyped longitude.
    run("grid_readings", INPUT=layer, FIELD="corrected", OUTPUT=tmp_path / "grid.tif")
    assert "1 reading(s) lie far from all others" in feedback.text
