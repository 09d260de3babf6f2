"""Every step on a grid after every other: each is right, or refused with the cure.

Every cell of the table is tried. Where a cell lets several like steps run, one of them stands for
all, unless MAGLENS_EVERY_PAIR is set. That takes some minutes.
"""

import datetime
import itertools
import json
import os
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from maglens.core import igrf
from maglens.core.filters.edges import EDGE_FILTERS
from maglens.core.io import read_grid
from maglens.core.io.crs import reproject
from maglens.tests.recorder import Recorder
from maglens.tests.truth import rasters
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.prisms import POLE, Prism, anomaly, mesh

EVERY_PAIR = "MAGLENS_EVERY_PAIR" in os.environ
CELL, DEPTH, STEP = 40, 160, 40
FIELD, EQUATOR = (50, 10), (0, 10)
DATE = datetime.date(2015, 6, 1)
PLACE = mesh(40, 40, CELL)
CUBE = [Prism(0, 0, 60, 60, DEPTH - 30, DEPTH + 30, 20)]
MAIN_FIELD = float(igrf(*reproject(500_000, 4_000_000, rasters.UTM, "EPSG:4326"), DATE).intensity)

ANGLES = dict(zip(("INCLINATION", "DECLINATION"), FIELD))
OPTIONS = {
    "upward_continuation": {"HEIGHT": STEP},
    "downward_continuation": {"DEPTH": STEP},
    "continue_to_surface": {"CLEARANCE": 50, "ELEVATION": 200},
    "derivative east": {"DIRECTION": 1},
    "remove_igrf": {"DATE": str(DATE)},
}
AMPLITUDES = ["horizontal_gradient", "analytic_signal", "source_strength"]
BALANCED = sorted(set(EDGE_FILTERS) - {*AMPLITUDES, "tilt"})

# Steps that leave a grid in the same state.
FIRST = {
    "field": ["fill_gaps"],
    "anomaly": ["remove_igrf", "remove_trend"],
    "continued": ["upward_continuation", "downward_continuation"],
    "band": ["band_pass", "directional_filter"],
    "pole": ["reduce_to_pole"],
    "equator": ["reduce_to_equator"],
    "gravity": ["pseudogravity"],
    "down": ["derivative"],
    "shifted": ["derivative east", "hilbert_transform"],
    "amplitude": AMPLITUDES,
    "map": ["tilt", *BALANCED, "automatic_gain_control"],
}
IMAGE_STEPS = (
    *("band_pass", "directional_filter", "remove_trend", "automatic_gain_control", "fill_gaps"),
    *("derivative east", "hilbert_transform", "horizontal_gradient"),
)
DEPTH_STEPS = (
    *("euler_deconvolution", "source_parameter_imaging", "hilbert_depth", "radial_spectrum"),
    *("profile_euler", "profile_analytic_signal", "fit_bodies"),
)
# What a second step does after each kind of first, in the order of FIRST:
# "." it runs, "w" it runs with a warning about the first, and "x" it is refused.
TABLE = {
    IMAGE_STEPS:                                      ". . . . . . . . . . .",
    ("remove_igrf",):                                 ". w . . x x x x x x x",
    ("upward_continuation", "downward_continuation"): ". . . . . . . . . x x",
    ("continue_to_surface",):                         ". . . . . . . . . x x",
    ("reduce_to_pole",):                              ". . . . w x w . . x x",
    ("reduce_to_equator",):                           ". . . . w w w . . x x",
    ("pseudogravity",):                               ". . . . w x x x x x x",
    ("derivative",):                                  ". . . . . . . . . . x",
    ("analytic_signal", "source_strength"):           ". . . . . . . . . x x",
    ("tilt",):                                        ". . . . . w . . w . x",
    (*BALANCED, "compare_edge_filters"):              ". . . . . w . . w x x",
    ("outline_bodies", "trace_edges"):                ". . . . . x . . x x x",
    ("tilt_depth",):                                  ". . . w . x x x x x x",
    DEPTH_STEPS:                                      ". . . w . . x x x x x",
}  # fmt: skip
CURES = "field itself|as surveyed"
WARNINGS = {
    "anomaly": "removed already",
    "band": "unfiltered grid",
    "pole": "reduced to the pole already",
    "gravity": "reduced to the pole already",
    "equator": "reduced to the equator",
    "shifted": "does not mark the edges",
}


@pytest.fixture(scope="module")
def chain(qgis, tmp_path_factory):
    """chain("tilt", "stm") gives the last step's results and warnings. No chain is run twice."""
    import processing

    folder, done = tmp_path_factory.mktemp("pairs"), {}
    survey = rasters.write(
        folder / "survey.tif",
        MAIN_FIELD + anomaly(CUBE, *PLACE, FIELD),
        rasters.centred(PLACE[0].shape, CELL),
    )
    dem = rasters.write(folder / "dem.tif", 50 + PLACE[0] / 50, rasters.centred((40, 40), CELL))
    line = {"type": "LineString", "coordinates": [[500_000, 3_999_250], [500_000, 4_000_750]]}
    crs = {"type": "name", "properties": {"name": rasters.UTM}}
    (folder / "line.geojson").write_text(json.dumps({**line, "crs": crs}))

    def chain(*steps):
        if steps not in done:
            name, feedback = f"maglens:{steps[-1].split()[0]}", Recorder()
            values = {
                "INPUT": chain(*steps[:-1])[0]["OUTPUT"] if steps[:-1] else survey,
                "PROFILES": str(folder / "line.geojson"),
                "OUTPUT": "TEMPORARY_OUTPUT",
                "FILTERS": [list(EDGE_FILTERS).index("stm")],
                **ANGLES,
                **OPTIONS.get(steps[-1], {}),
            }
            if steps[-1] == "continue_to_surface":
                values["DEM"] = dem
            done[steps] = processing.run(name, values, feedback=feedback), feedback.warnings
        return done[steps]

    return chain


def grid_after(chain, *steps):
    return read_grid(chain(*steps)[0]["OUTPUT"])


def features_after(chain, *steps):
    output = chain(*steps)[0]["OUTPUT"]
    return list((QgsVectorLayer(output) if isinstance(output, str) else output).getFeatures())


def test_the_table_has_every_algorithm_that_filters_or_interprets_a_grid(qgis):
    listed = {step for steps in TABLE for step in steps}
    assert {step for steps in FIRST.values() for step in steps} <= listed
    for algorithm in qgis.processingRegistry().providerById("maglens").algorithms():
        if type(algorithm).__module__.split(".")[-2] in ("transforms", "edges", "depth"):
            assert algorithm.name() in listed


@pytest.mark.parametrize("kind", ["anomaly", "band", "amplitude", "map"])
def test_first_steps_of_one_kind_leave_the_same_state(chain, kind):
    forgotten = dict.fromkeys(("date", "inclination", "declination"))
    assert len({replace(grid_after(chain, step).state, **forgotten) for step in FIRST[kind]}) == 1


@pytest.mark.parametrize("kind", FIRST)
@pytest.mark.parametrize("seconds", TABLE, ids=lambda steps: steps[0])
def test_each_pair_runs_or_is_refused_with_the_cure(chain, kind, seconds):
    column = list(FIRST).index(kind)
    expected = TABLE[seconds].split()[column]
    pairs = list(itertools.product(FIRST[kind], seconds))
    if not EVERY_PAIR:
        pairs = [(FIRST[kind][n % len(FIRST[kind])], second) for n, second in enumerate(seconds)]
        pairs = pairs if expected == "x" else [pairs[column % len(pairs)]]
    for first, second in pairs:
        chain(first)
        if expected == "x":
            with pytest.raises(QgsProcessingException, match=CURES):
                chain(first, second)
        else:
            warnings = " ".join(chain(first, second)[1])
            if expected == "w":
                assert WARNINGS[kind] in warnings, (first, second)
            elif second in ("remove_igrf", *EDGE_FILTERS, *IMAGE_STEPS):
                # Far from the cube, the field is under its own rounding, and so truly speckled.
                assert all("speckle" in each for each in chain(first, second)[1]), (first, second)


@pytest.mark.parametrize(
    ("steps", "direction", "height"),
    [
        (("reduce_to_pole", "reduce_to_pole"), POLE, 0),
        (("reduce_to_pole", "reduce_to_equator"), EQUATOR, 0),
        (("reduce_to_equator", "reduce_to_equator"), EQUATOR, 0),
        (("reduce_to_pole", "upward_continuation"), POLE, STEP),
        (("upward_continuation", "reduce_to_pole"), POLE, STEP),
        (("upward_continuation", "downward_continuation"), FIELD, 0),
    ],
)
def test_two_transforms_give_the_exact_field(chain, steps, direction, height):
    grid, truth = grid_after(chain, *steps), anomaly(CUBE, *PLACE, direction, height=height)
    assert error_percent(grid.values, truth, level_free=True) < 3
    assert grid.state.height == height


@pytest.mark.parametrize(
    ("first", "second"), [("reduce_to_pole", "pseudogravity"), ("remove_igrf", "remove_igrf")]
)
def test_what_is_done_already_is_not_done_again(chain, first, second):
    direct = grid_after(chain, second).values
    assert error_percent(grid_after(chain, first, second).values, direct, level_free=True) < 5
    assert abs(np.mean(grid_after(chain, first, second).values - direct)) < np.std(direct)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("upward_continuation", "euler_deconvolution"),
        ("reduce_to_equator", "euler_deconvolution"),
        ("downward_continuation", "hilbert_depth"),
        ("reduce_to_pole", "hilbert_depth"),
        ("reduce_to_equator", "hilbert_depth"),
    ],
)
def test_depths_are_below_the_sensor_whatever_came_first(chain, first, second):
    assert features_after(chain, first, second)[0]["depth"] == pytest.approx(DEPTH, rel=0.06)


@pytest.mark.parametrize("first", ["reduce_to_pole", "pseudogravity", "derivative"])
def test_the_one_body_is_outlined_in_its_place(chain, first):
    (body,) = features_after(chain, first, "outline_bodies")
    assert body.geometry().centroid().asPoint().distance(500_000, 4_000_000) < CELL / 2


def test_the_survey_date_is_recorded_and_kept(chain, run):
    survey, temporary = chain("fill_gaps")[0]["OUTPUT"], {"OUTPUT": "TEMPORARY_OUTPUT"}
    pole = run("reduce_to_pole", INPUT=survey, DATE=str(DATE), **temporary)["OUTPUT"]
    assert read_grid(run("tilt", INPUT=pole, **temporary)["OUTPUT"]).state.date == DATE
