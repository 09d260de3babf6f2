import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens import core
from maglens.tests.truth import engine_cases
from maglens.tests.truth.measures import with_ragged_outline
from maglens.tests.truth.prisms import mesh


@settings(max_examples=8)
@given(st.integers(0, 3), st.integers(0, 99))
def test_trend_removal_agrees_with_a_dense_least_squares_fit(order, seed):
    x, y = (axis / 500 for axis in mesh(40, 50, 25))
    values = 50_000 + 90 * x * y - 30 * x**3 + np.random.default_rng(seed).normal(size=x.shape)
    values = with_ragged_outline(values, seed)
    valid = np.isfinite(values)
    terms = np.array([(x**i * y**j)[valid] for i in range(order + 1) for j in range(order + 1 - i)])
    fit = np.linalg.lstsq(terms.T, values[valid], rcond=None)[0] @ terms
    residual = core.remove_trend(core.Grid(values, 25), order)
    assert np.array_equal(residual.valid, valid)
    assert residual.values[valid] == pytest.approx(values[valid] - fit, abs=1e-6)


def test_gain_control_evens_out_amplitudes():
    east, _ = mesh(40, 300, 1)
    ripple = np.sin(2 * np.pi * east / 5)
    values = 50_000 + np.where(east < 0, 10, 300) * ripple
    result = core.automatic_gain_control(core.Grid(values, 1), 15).values
    for part in (np.s_[:, 20:130], np.s_[:, 170:280]):
        assert result[part] == pytest.approx(np.sqrt(2) * ripple[part], abs=1e-6)


def test_filling_restores_a_hole_and_keeps_the_data():
    truth = engine_cases.prism_survey(1).grid.values
    values = truth.copy()
    hole, corner = np.s_[70:80, 90:102], np.s_[:20, :30]
    values[hole] = values[corner] = np.nan
    grid = core.Grid(values, 25)
    everywhere, holes_only = core.fill_gaps(grid), core.fill_gaps(grid, outside=False)
    assert np.array_equal(everywhere.values[grid.valid], values[grid.valid])
    assert everywhere.valid.all()
    assert np.abs(everywhere.values - truth)[hole].max() < 0.1 * truth.std()
    assert holes_only.valid[hole].all()
    assert not holes_only.valid[corner].any()
