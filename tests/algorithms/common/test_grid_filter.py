"""Every transform and edge filter through Processing: options, styles, tiles and interruptions."""

import datetime
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDate, QDateTime

from maglens import core
from maglens.core import Direction
from maglens.core.io import read_grid
from maglens.tests.truth import engine_cases, rasters
from maglens.tests.truth.measures import error_percent, with_ragged_outline

ANGLES = {"INCLINATION": 20, "DECLINATION": 3}
FIELD, REMANENCE = Direction(20, 3), Direction(70, -40)
MAGNETIZATION = {"MAG_INCLINATION": 70, "MAG_DECLINATION": -40}

# The core is tested against exact fields; this holds each parameter to its argument.
CALLS = [
    ("reduce_to_pole", ANGLES, lambda f: core.reduce_to_pole(f, FIELD)),
    (
        "reduce_to_pole",
        {**ANGLES, **MAGNETIZATION, "STABILIZATION": 2, "AMPLITUDE_INCLINATION": 40},
        lambda f: core.reduce_to_pole(
            f, FIELD, REMANENCE, core.Stabilization.AMPLITUDE_INCLINATION, 40
        ),
    ),
    ("reduce_to_equator", ANGLES, lambda f: core.reduce_to_equator(f, FIELD)),
    (
        "pseudogravity",
        {**ANGLES, "DENSITY_RATIO": 7},
        lambda f: core.pseudogravity(f, FIELD, None, 7),
    ),
    (
        "downward_continuation",
        {"DEPTH": 30, "MAX_GAIN": 3},
        lambda f: core.downward_continuation(f, 30, 3),
    ),
    ("derivative", {"DIRECTION": 2}, lambda f: core.derivative(f, "north")),
    (
        "derivative",
        {"DIRECTION": 3, "AZIMUTH": 30, "ORDER": 2},
        lambda f: core.derivative(f, 30, 2),
    ),
    ("hilbert_transform", {}, core.hilbert_transform),
    ("band_pass", {}, lambda f: core.band_pass(f, 100)),
    ("band_pass", {"LONGEST": 900, "SHAPE": 1}, lambda f: core.band_pass(f, None, 900, None)),
    (
        "directional_filter",
        {"AZIMUTH": 40, "MODE": 1},
        lambda f: core.directional_filter(f, 40, True),
    ),
    ("remove_trend", {"ORDER": 2}, lambda f: core.remove_trend(f.source, 2)),
    ("automatic_gain_control", {"WINDOW": 9}, lambda f: core.automatic_gain_control(f.source, 9)),
    ("fill_gaps", {"OUTSIDE": False}, lambda f: core.fill_gaps(f.source, False)),
    ("analytic_signal", {"ORDER": 2}, lambda f: core.analytic_signal(f, 2)),
    ("ilp", {"VARIANT": 0}, lambda f: core.ilp(f, 1)),
    ("ilp", {"P": 60}, lambda f: core.ilp(f, p=60)),
    ("normalized_std", {"WINDOW": 7}, lambda f: core.normalized_std(f, 7)),
    ("tilt", {"HEIGHT": 60, "PADDING": 0.2}, lambda f: core.tilt(core.Spectrum(f.source, 60, 0.2))),
    *((name, {}, getattr(core.edges, name)) for name in core.edges.EDGE_FILTERS),
]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    values = with_ragged_outline(engine_cases.prism_survey(0).grid.values, 0)
    return rasters.write(tmp_path_factory.mktemp("grids") / "survey.tif", values.astype(np.float32))


@pytest.fixture(scope="module")
def small(survey, tmp_path_factory):
    path = tmp_path_factory.mktemp("grids") / "small.tif"
    rasters.write(path, rasters.read(survey)[::3, ::3])
    return path, core.Spectrum(read_grid(path))


@pytest.fixture
def small_budget(qgis):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("MAGLENS_MEMORY_BUDGET_MB", 1)
    yield
    ProcessingConfig.setSettingValue("MAGLENS_MEMORY_BUDGET_MB", 0)


@pytest.mark.parametrize(("name", "options", "call"), CALLS, ids=[call[0] for call in CALLS])
def test_parameters_reach_the_core(run, feedback, small, name, options, call):
    path, field = small
    result = rasters.read(run(name, INPUT=path, OUTPUT="TEMPORARY_OUTPUT", **options)["OUTPUT"])
    assert np.array_equal(result, call(field).values, equal_nan=True)
    assert len(feedback.percents) > 2
    assert feedback.percents == sorted(feedback.percents)


@pytest.mark.parametrize("date", ["1990-07-01", QDate(1990, 7, 1), QDateTime(1990, 7, 1, 12, 0)])
def test_a_date_gives_the_angles(run, feedback, survey, date):
    run("reduce_to_pole", INPUT=survey, DATE=date, OUTPUT="TEMPORARY_OUTPUT")
    assert str(core.igrf(51, 36.14, datetime.date(1990, 7, 1)).direction()) in feedback.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give the survey DATE"),
        ({"INCLINATION": 50, "DATE": "2000-01-01"}, "Only one of the field's"),
        ({**ANGLES, "MAG_INCLINATION": 5}, "Only one of the magnetization's"),
        ({"DATE": "1850-01-01"}, "IGRF-14 covers"),
        ({**ANGLES, "OUTPUT": "pole.png"}, "GeoTIFF|png"),
    ],
)
def test_bad_parameters_are_explained(run, survey, options, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("reduce_to_pole", **{"INPUT": survey, "OUTPUT": "TEMPORARY_OUTPUT", **options})


def test_past_the_budget_filters_tile_and_the_rest_refuse(run, feedback, survey, small_budget):
    result = rasters.read(run("ilp", INPUT=survey, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    assert "in tiles" in feedback.text
    assert error_percent(result, core.ilp(core.Spectrum(read_grid(survey))).values) < 0.5
    with pytest.raises(QgsProcessingException, match="memory budget"):
        run("euler_deconvolution", INPUT=survey, OUTPUT="TEMPORARY_OUTPUT")


@pytest.fixture
def earlier(tmp_path):
    """An earlier result, which must outlive the test."""
    path = tmp_path / "out.tif"
    path.write_bytes(b"earlier")
    yield path
    assert path.read_bytes() == b"earlier"


@pytest.mark.parametrize("percent", [5, 50, 91])
@pytest.mark.parametrize("tiled", [False, True])
def test_cancel_leaves_the_earlier_file(run, feedback, survey, earlier, request, percent, tiled):
    if tiled:
        request.getfixturevalue("small_budget")
        percent = min(percent, 60)
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    assert run("tilt", INPUT=survey, OUTPUT=earlier) == {}
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_disk_that_fills_leaves_the_earlier_file(run, survey, earlier):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        with pytest.raises(QgsProcessingException, match="disk has room"):
            run("tilt", INPUT=survey, OUTPUT=earlier)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_kill_while_writing_leaves_the_earlier_file(earlier):
    script = """
import os, signal, sys, numpy
from maglens import core
from maglens.core.io import write_grid

class Killer(core.Listener):
    def progress(self, fraction):
        if fraction > 0:
            os.kill(os.getpid(), signal.SIGKILL)

with core.listening(Killer()):
    write_grid(core.Grid(numpy.ones((2000, 2000), "f4"), 1), sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == -signal.SIGKILL
    assert [path.suffix for path in sorted(earlier.parent.iterdir())] == [".partial", ".tif"]
