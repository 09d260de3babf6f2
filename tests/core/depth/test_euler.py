import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from maglens.core.depth import euler_deconvolution
from maglens.core.errors import InputError
from maglens.core.forward import Body
from maglens.core.geomagnetic import Direction
from maglens.core.grid import Grid
from maglens.core.io import read_grid
from maglens.tests.truth import depth_cases as cases
from maglens.tests.truth.messages import heard

GRID = cases.blank(110, 130, 20.0)
FIELD = Direction(55, 5)


@pytest.mark.parametrize(
    "options", [{}, {"structural_index": 3}, {"window": 20}, {"refine": False}]
)
def test_the_dipole_of_uieda_and_others(options):
    for seed in range(2):
        sources, cloud = euler_deconvolution(cases.uieda_dipole(seed), **options)
        (source,) = sources
        assert source.si == 3 and np.isnan(source.strike)
        assert (source.east, source.north, source.depth) == pytest.approx(
            cases.UIEDA_SOURCE, abs=100
        )
        assert len(cloud) > 10 and cloud.depth.min() > 0


@settings(max_examples=8)
@given(st.sampled_from([2, 3]), st.floats(60, 300), st.floats(-90, 90), st.floats(0, 4))
@example(3, 234.0, -1.0, 0.4)
@example(3, 76.0, -10.0, 2.0)
@example(3, 67.0, -34.0, 1.90625)
def test_a_compact_source_is_one_point(index, depth, inclination, percent):
    field = Direction(inclination, 20)
    values = (
        cases.pipe(GRID, 110, -70, depth, field)
        if index == 2
        else cases.dipole(GRID, 110, -70, depth, 1e7, field)
    )
    regional = 50_000 + np.abs(values).max() * GRID.coordinates()[1] / 3000
    (source,) = euler_deconvolution(
        GRID.with_values(cases.noisy(GRID, values, percent).values + regional)
    ).sources
    assert source.si == index
    assert abs(source.depth - depth) < min(0.06 * depth, 4 * source.depth_err)
    assert np.hypot(source.east - 110, source.north + 70) < 0.1 * depth


@settings(max_examples=4)
@given(st.sampled_from([0, 1, 2]), st.floats(60, 150), st.floats(0, 179), st.floats(0, 360))
def test_a_linear_source_is_a_row_of_points(index, depth, strike, phase):
    grid = cases.noisy(GRID, cases.linear_source(GRID, index, depth, strike, phase), 0.3)
    sources = euler_deconvolution(grid).sources
    assert len(sources) >= 5 and set(sources.si) == {index}
    assert sources.depth == pytest.approx(depth, rel=0.05)
    assert np.abs(cases.across(sources.east, sources.north, strike)).max() < 0.1 * depth
    assert np.abs(np.sin(np.radians(sources.strike - strike))).max() < 0.15


def test_a_shallow_and_a_deep_source_in_one_noisy_grid():
    grid = cases.blank(200, 200, 20.0)
    values = cases.dipole(grid, -1200, 900, 70, 1e6, FIELD) + cases.dipole(
        grid, 500, -400, 500, 2e8, FIELD
    )
    sources = euler_deconvolution(cases.noisy(grid, values, 1)).sources
    assert sorted(sources.depth) == pytest.approx([70, 500], rel=0.03)


def test_a_curved_contact_is_a_contact():
    angle = np.linspace(0, 2 * np.pi, 40)
    pluton = Body([np.c_[800 * np.cos(angle), 600 * np.sin(angle)]], 100, 3000, 0.02)
    sources = euler_deconvolution(GRID.with_values(cases.prisms(GRID, [pluton], FIELD))).sources
    assert len(sources) > 8 and np.mean(sources.si == 0) > 0.8
    assert np.median(sources.depth) == pytest.approx(100, rel=0.1)


def test_a_given_index_is_obeyed():
    grid = GRID.with_values(cases.dipole(GRID, 0, 0, 200, 1e7, FIELD))
    sources = euler_deconvolution(grid, 2.5).sources
    assert set(sources.si) == {2.5} and sources.depth.max() < 190


@pytest.mark.parametrize(
    "options", [{"structural_index": 4}, {"window": 2}, {"window": 500}, {"height": -1}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError, match=r"Give|must be"):
        euler_deconvolution(GRID, **options)


@pytest.mark.parametrize(
    ("cell", "options", "limit"),
    [
        (20, {"height": 600}, "at most 550 m"),
        (20, {"window": 105}, "3 to 82 cells"),
        ((10, 100), {"window": 3}, "Give 7 to"),
    ],
)
def test_a_refusal_names_the_limit(cell, options, limit):
    with pytest.raises(InputError, match=limit):
        euler_deconvolution(Grid(GRID.values, cell), **options)


def test_a_pipe_as_wide_as_it_is_deep_is_read_at_its_top():
    values = cases.prisms(GRID, [cases.block(0, 0, 100, 100, 100, 2000)], FIELD)
    (source,) = euler_deconvolution(cases.noisy(GRID, values, 1)).sources
    assert abs(source.depth - 100) < 2 * source.depth_err < 15
    assert source.depth_raw > 115


@pytest.mark.parametrize("height", [None, 100])
def test_two_noisy_prisms_are_both_found(height):
    bodies = [
        cases.block(-600, 300, 500, 400, 150, 600),
        cases.block(600, -400, 200, 400, 150, 900),
    ]
    grid = cases.noisy(GRID, cases.prisms(GRID, bodies, FIELD), 1.3)
    sources = euler_deconvolution(grid, height=height).sources
    assert set(np.sign(sources.east)) == {-1, 1}
    assert np.median(sources.depth) == pytest.approx(150, rel=0.2)


def test_an_anomaly_that_the_tolerance_rejects_is_named_with_advice_that_works():
    grid = cases.noisy(GRID, cases.dipole(GRID, 310, -210, 150, 1e7, FIELD), 2)
    with heard() as messages:
        assert not len(euler_deconvolution(grid, tolerance=1e-4, refine=False).sources)
    assert "greatest depth error: raise it" in messages.warnings
    east, north = re.search(r"coordinates: ([-\d.]+), ([-\d.]+\d)", messages.warnings).groups()
    assert (float(east), float(north)) == pytest.approx((310, -210), abs=60)
    assert len(euler_deconvolution(grid, tolerance=0.2, refine=False).sources) == 1


def test_sources_beyond_the_fits_keep_eulers_own_depth():
    values = cases.dipole(GRID, -600, 0, 100, 2e6, FIELD) + cases.dipole(
        GRID, 600, 0, 150, 1e6, FIELD
    )
    with heard() as messages:
        sources = euler_deconvolution(cases.noisy(GRID, values, 0.02), max_fits=1).sources
    assert "1 strongest of 2" in messages.warnings
    assert sources.depth == pytest.approx([100, 150], rel=0.03)
    assert ["No shape" in note for note in sources.note] == [False, True]


def test_the_ironstone_at_the_osborne_mine(survey_data):
    grid = read_grid(survey_data / "osborne" / "anomaly.tif")
    row, column = np.round(grid.index(*grid.from_map(455_785, 7_556_683))).astype(int)
    window = Grid(grid.values[row - 60 : row + 61, column - 60 : column + 61], grid.layout)
    with heard():
        sources = euler_deconvolution(window).sources
    distance = np.hypot(sources.east, sources.north)
    assert distance.min() < 200
    assert 105 < sources.depth[distance.argmin()] < 180


def test_a_compact_source_in_country_rock_is_not_taken_for_a_pipe():
    values = cases.dipole(GRID, 110, -70, 150, 1e7, FIELD)
    rock = cases.random_layers(GRID, [(80, 0.02 * np.abs(values).max())])
    (source,) = euler_deconvolution(GRID.with_values(values + rock)).sources
    assert source.si == 3 and source.depth == pytest.approx(150, rel=0.03)


def test_the_troughs_between_close_dikes_are_no_sources():
    places = 250 * np.arange(-2, 3)
    dikes = [cases.block(east, 0, 20, 1800, 100, 900) for east in places]
    sources = euler_deconvolution(cases.noisy(GRID, cases.prisms(GRID, dikes, FIELD), 0.3)).sources
    apart = np.abs(sources.east[:, None] - places)
    assert apart.min(axis=0).max() < 30 and np.mean(apart.min(axis=1) > 70) < 0.05
    assert np.median(sources.depth) > 60
