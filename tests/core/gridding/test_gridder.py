import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from maglens.core import progress
from maglens.core.errors import Cancelled, InputError
from maglens.core.gridding import grid_readings
from maglens.tests.truth import surveys
from maglens.tests.truth.messages import CancelsHalfWay, heard
from maglens.tests.truth.surveys import cell_centres, dike, dipole, flight_lines, rms, sample

X, Y = flight_lines()


def error(grid, truth):
    return rms((grid.values - truth(*cell_centres(grid)))[6:-6, 6:-6])


def thin_plate_spline(points, values):
    """By its definition, since SciPy has it only from 1.7."""

    def terms(places):
        distance = cdist(places, points) / 1000
        return np.column_stack([xlogy(distance**2, distance), np.ones(len(places)), places / 1000])

    conditions = np.pad(terms(points)[:, -3:].T, ((0, 0), (0, 3)))
    weights = np.linalg.solve(np.vstack([terms(points), conditions]), np.pad(values, (0, 3)))
    return lambda places: terms(places) @ weights


def test_plain_minimum_curvature_is_the_thin_plate_spline():
    points = np.mgrid[:7, :7].reshape(2, -1).T * 450.0
    points += np.random.default_rng(1).uniform(0, 300, points.shape)
    values = dipole(*points.T, 900)
    spline = thin_plate_spline(points, values)
    grid = grid_readings(*points.T, values, 25, follow_strike=False)
    expected = spline(np.reshape(cell_centres(grid), (2, -1)).T).reshape(grid.shape)
    assert np.abs(grid.values - expected)[20:-20, 20:-20].max() < 0.005 * np.ptp(values)


@pytest.mark.parametrize("tension", [0, 0.5])
def test_a_plane_comes_back_exactly(tension):
    def plane(x, y):
        return 57_000 + 0.3 * x - 0.2 * y

    grid = grid_readings(X, Y, plane(X, Y), tension=tension)
    np.testing.assert_allclose(grid.values, plane(*cell_centres(grid)), rtol=0, atol=1e-6)


def test_a_constant_comes_back():
    assert np.all(grid_readings(X, Y, np.full(X.size, 7.0)).values == 7)


def test_readings_between_nodes_are_honoured_where_they_are():
    x, y = X + 17, Y + 21
    values = dipole(x, y, 400)
    grid = grid_readings(x, y, values, 50)
    # Moving each reading to its nearest node would be 20 nT wrong on the flanks.
    inside = np.maximum(np.abs(x - 1500), np.abs(y - 1500)) < 1300
    assert np.abs(sample(grid, x, y, order=3) - values)[inside].max() < 2.5
    assert rms(sample(grid, x, y, order=3) - values) < 0.25


@pytest.mark.parametrize("strike", [0, 30, 135])
def test_following_the_strike_keeps_a_dike_whole(strike):
    def field(x, y):
        return dike(x, y, strike) + 0.2 * y

    plain, following = (
        error(grid_readings(X, Y, field(X, Y), follow_strike=follow), field)
        for follow in (False, True)
    )
    assert following < 0.4 * plain


@pytest.mark.parametrize("depth", [150, 300, 600])
def test_following_the_strike_does_no_harm_to_a_round_body(depth):
    def field(x, y):
        return dipole(x, y, depth, (1530, 1560))

    plain, following = (
        error(grid_readings(X, Y, field(X, Y), follow_strike=follow), field)
        for follow in (False, True)
    )
    assert following < 1.05 * plain


def test_tension_curbs_overshoot():
    step = 100.0 * (Y > 1400)
    loose, taut = (
        grid_readings(X, Y, step, tension=tension, follow_strike=False).values.max() - 100
        for tension in (0, 0.7)
    )
    assert taut < loose / 2


@settings(max_examples=6)
@given(
    st.floats(-6e4, 6e4), st.floats(1e-3, 1e3), st.sampled_from([0.01, 1, 10]), st.integers(0, 99)
)
def test_level_gain_scale_and_order_do_not_matter(level, gain, scale, seed):
    x, y = flight_lines(1600)
    values = dike(x, y, 40, through=(700, 800))
    order = np.random.default_rng(seed).permutation(x.size)
    with heard():
        changed = grid_readings(
            (x[order] + 5e5) * scale, y[order] * scale, gain * values[order] + level, 50 * scale
        )
    expected = grid_readings(x, y, values, 50).values
    np.testing.assert_allclose((changed.values - level) / gain, expected, atol=2)


def test_cells_far_from_readings_are_blank_and_a_missed_line_is_not():
    kept = (np.hypot(X - 2000, Y - 2000) > 700) & (np.abs(Y - 700) > 50)
    x, y = X[kept], Y[kept]
    grid = grid_readings(x, y, dipole(x, y, 500))
    east, north = cell_centres(grid)
    distance = np.hypot(east - 2000, north - 2000)
    assert not grid.valid[distance < 300].any()
    assert grid.valid[distance > 600].all()
    assert grid_readings(x, y, dipole(x, y, 500), blanking=1000).valid.all()


def test_dummies_and_drop_outs_are_left_out_and_counted():
    values = 50_000 + dipole(X, Y, 500)
    spoiled = values.copy()
    spoiled[[100, 900, 901]], spoiled[[1500, 2000]] = 0, (np.nan, -99999)
    with heard() as messages:
        grid = grid_readings(X, Y, spoiled)
    assert "3 zero drop-outs" in messages.warnings
    assert "2 empty or dummy values" in messages.warnings
    np.testing.assert_allclose(grid.values, grid_readings(X, Y, values).values, atol=0.2)


@settings(max_examples=12)
@given(st.integers(12, 60), st.floats(1, 10), st.none() | st.floats(10, 400))
def test_any_scatter_gives_a_bounded_surface(count, aspect, cell):
    random = np.random.default_rng(count)
    x, y, values = random.uniform(0, [1000, 1000 / aspect, 1], (count, 3)).T
    x[:3], y[:3] = (0, 1000, 400), (0, 0, 1000 / aspect)
    with heard() as messages:
        grid = grid_readings(x, y, values, cell)
    assert np.nanmax(np.abs(grid.values)) < 30
    assert not messages.warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cell_size": 0.1}, "too big for the limit"),
        ({"cell_size": 1e-300}, "too big for the limit"),
        ({"cell_size": 5000}, "less than one cell"),
        ({"cell_size": -1}, "above zero"),
        ({"tension": 1}, "below 1"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        grid_readings(X, Y, X, **options)


def test_cancel():
    with progress.listening(CancelsHalfWay()), pytest.raises(Cancelled):
        grid_readings(X, Y, dipole(X, Y, 300))


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
@pytest.mark.parametrize(("west", "south"), [(452_000, 7_552_000), (454_000, 7_580_000)])
def test_withheld_lines_are_predicted_better_than_by_gmt(survey_data, west, south):
    kept, (x, y, values) = surveys.withheld_lines(survey_data, west, south, phase=1)
    theirs = [surveys.gmt_prediction(kept, x, y, west, south, tension) for tension in (0, 0.25)]
    ours = sample(grid_readings(*kept, 50, keep_all_ties=True), x, y)
    assert rms(ours - values) < min(rms(prediction - values) for prediction in theirs)


@pytest.mark.parametrize("error", [0, 5, 80])
def test_unlevelled_lines_are_noticed(error):
    x, y = np.meshgrid(np.arange(0, 4000, 40), np.arange(0, 4000, 200))
    with heard() as messages:
        values = dipole(x, y, 400) + error * (-1) ** (y // 200)
        grid_readings(x, y, values, follow_strike=False)
    assert ("Run Level lines" in messages.warnings) == (error > 0)


def test_a_lattice_keeps_its_own_nodes():
    x, y = np.meshgrid(np.arange(15, 900, 30), np.arange(915, 0, -30))
    values = dipole(x, y, 200, (450, 450))
    grid = grid_readings(x, y, values)
    np.testing.assert_allclose(cell_centres(grid), (x, y))
    np.testing.assert_allclose(grid.values, values, atol=2)


def test_a_mistyped_position_is_named():
    x, y = flight_lines(1000, 100, 20)
    x[7] += 2000
    with pytest.warns(UserWarning, match=f"far from all others, the first at .{x[7]:.0f}"):
        grid_readings(x, y, y, follow_strike=False)
