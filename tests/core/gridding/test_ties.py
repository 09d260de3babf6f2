import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maglens.core.gridding import grid_readings
from maglens.core.gridding.ties import unlevelled_ties
from maglens.tests.truth.messages import heard
from maglens.tests.truth.surveys import cell_centres, dipole, flight_lines


def survey(azimuth=90, wander=0.05):
    lines = flight_lines(azimuth=azimuth, wander=wander)
    ties = flight_lines(spacing=1000, azimuth=azimuth + 90, wander=wander / 5)
    x, y = np.hstack([lines, ties + np.array([[3], [4]])])
    return x, y, np.arange(len(x)) >= len(lines[0])


@given(st.floats(0, 180), st.sampled_from([0, 0.05]), st.floats(0, 3), st.floats(-0.3, 0.3))
def test_levelled_ties_are_kept(azimuth, wander, noise, slope):
    x, y, _ = survey(azimuth, wander)
    values = dipole(x, y, 300) + slope * x + np.random.default_rng(0).normal(0, noise, len(x))
    assert not unlevelled_ties(x, y, values, 200)[0].any()


@pytest.mark.parametrize("azimuth", [0, 35, 90])
def test_the_level_error_is_measured(azimuth):
    x, y, on_tie = survey(azimuth)
    found, errors = unlevelled_ties(x, y, dipole(x, y, 600) - 25 * on_tie, 200)
    assert not found[~on_tie].any()
    assert found[on_tie].mean() > 0.85
    assert errors == pytest.approx([-25] * len(errors), abs=1)


def test_a_block_flown_the_other_way_is_kept():
    x, y = np.hstack([flight_lines(), flight_lines(1400, azimuth=0) + np.array([[3000], [0]])])
    assert not unlevelled_ties(x, y, 25.0 * (x > 3000), 200)[0].any()


def test_an_unlevelled_tie_leaves_no_ridge_unless_kept():
    x, y, on_tie = survey()
    with heard() as messages:
        grids = [
            grid_readings(x, y, dipole(x, y, 900) + 25 * on_tie, keep_all_ties=keep)
            for keep in (False, True)
        ]
    without, kept = (np.abs(g.values - dipole(*cell_centres(g), 900)).max() for g in grids)
    assert without < 3 < 20 < kept
    assert "about 25 nT" in messages.warnings
