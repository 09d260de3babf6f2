import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core.depth import source_parameter_imaging, tilt_depth
from maglens.tests.truth import depth_cases as cases

GRID = cases.blank(140, 160, 20.0)
STRIKES = st.sampled_from([0.0, 90.0]) | st.floats(0, 179)


def check(points, depth, strike):
    assert len(points) >= 8
    assert points.depth == pytest.approx(depth, rel=0.1)
    assert np.median(points.depth_raw) == pytest.approx(depth, rel=0.1)
    assert np.median(points.depth_err) < 0.1 * depth and np.mean(points.note == "") > 0.8
    assert np.abs(cases.across(points.east, points.north, strike)).max() < 0.25 * depth
    assert np.abs(np.sin(np.radians(points.strike - strike))).max() < 0.1


@settings(max_examples=3)
@given(st.floats(50, 150), STRIKES)
def test_tilt_depth_of_a_vertical_contact(depth, strike):
    check(tilt_depth(GRID.with_values(cases.linear_source(GRID, 0, depth, strike))), depth, strike)


@settings(max_examples=5)
@given(st.sampled_from([0, 1, 2]), st.floats(50, 120), STRIKES, st.floats(0, 360))
def test_spi_whatever_the_dip_and_field(index, depth, strike, phase):
    grid = GRID.with_values(cases.linear_source(GRID, index, depth, strike, phase))
    check(source_parameter_imaging(grid, index), depth, strike)


@pytest.mark.parametrize("phase", [90, 135])
def test_spi_allows_for_the_part_of_a_contact_beyond_the_grid(phase):
    points = source_parameter_imaging(
        GRID.with_values(cases.linear_source(GRID, 0, 150, 30, phase))
    )
    assert np.median(points.depth_raw) == pytest.approx(150, rel=0.03)


@pytest.mark.parametrize("method", [tilt_depth, source_parameter_imaging])
@pytest.mark.parametrize(("percent", "height"), [(0, 60), (1, None)])
def test_a_broad_block_with_the_continuation_taken_off(method, percent, height):
    values = cases.prisms(GRID, [cases.block(0, 0, 1500, 1700, 100, 20_000, 20)])
    points = method(cases.noisy(GRID, values, percent), height=height)
    assert np.median(points.depth_raw) == pytest.approx(100, rel=0.1)
    assert np.median(points.depth) == pytest.approx(100, rel=0.03)
    assert np.median(points.depth_err) < 10
    assert height is None or set(points.height) == {height}


@pytest.mark.parametrize(("method", "index"), [(tilt_depth, 2), (source_parameter_imaging, 1)])
def test_a_wrong_shape_is_noted_and_the_fitted_one_gives_the_depth(method, index):
    points = method(GRID.with_values(cases.linear_source(GRID, index, 100, 30)))
    assert points.depth_raw.max() < 85 and all("deeper" in note for note in points.note)
    assert points.depth == pytest.approx(100, rel=0.01) and set(points.si) == {index}
    assert np.abs(cases.across(points.east, points.north, 30)).max() < 5


def test_a_given_index_is_obeyed_and_its_bar_reaches_the_truth():
    points = source_parameter_imaging(GRID.with_values(cases.linear_source(GRID, 0, 100, 30)), 1)
    assert np.median(points.depth) == pytest.approx(200, rel=0.1)
    assert all("shallower" in note for note in points.note)
    assert points.depth_err == pytest.approx(points.depth - 100, rel=0.05)
