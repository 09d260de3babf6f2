"""The engine as a whole: extension, regional and transform."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from maglens import core
from maglens.core import Grid, InputError, Spectrum
from maglens.core.filters.edges import EDGE_FILTERS
from maglens.core.fourier import Transform, kernels
from maglens.tests.truth import engine_cases as cases
from maglens.tests.truth.measures import error_percent, with_ragged_outline
from maglens.tests.truth.prisms import Prism, anomaly, derivative, mesh

SURVEY = cases.prism_survey(0)


def with_values(values):
    return SURVEY._replace(grid=Grid(values, 25))


def nearest_cell_padding(survey):
    """The peers' way with margins and gaps. It gives Harmonica's figures to three digits."""
    values = survey.grid.values
    gaps = np.isnan(values)
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    rows, columns = (size // 4 for size in values.shape)
    padded = Grid(np.pad(values[tuple(nearest)], ((rows,), (columns,)), "edge"), survey.grid.layout)
    results = cases.transformed(padded, survey.direction, padding=0)
    return [np.where(gaps, np.nan, result[rows:-rows, columns:-columns]) for result in results]


def test_beats_nearest_cell_padding_on_real_crops(survey_data):
    crops = list(cases.osborne_crops(survey_data, 6))
    ours = np.mean([crop.errors() for crop in crops], axis=0)
    theirs = np.mean([crop.errors(nearest_cell_padding(crop)) for crop in crops], axis=0)
    assert np.all(ours < theirs), (ours, theirs)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_beats_nearest_cell_padding_on_exact_fields(seed):
    survey = cases.prism_survey(seed)
    survey = survey._replace(grid=Grid(with_ragged_outline(survey.grid.values, seed), 25))
    assert np.all(np.less(survey.errors(), survey.errors(nearest_cell_padding(survey))))


@pytest.mark.parametrize(
    "gaps",
    [
        np.random.default_rng(0).random((160, 200)) < 0.3,
        np.broadcast_to(np.arange(160)[:, None] % 3 > 0, (160, 200)),
        np.broadcast_to(np.arange(200) % 20 < 6, (160, 200)),
    ],
    ids=["speckle", "lines", "strips"],
)
def test_many_small_gaps_cost_little(gaps):
    upward, down, _ = with_values(np.where(gaps, np.nan, SURVEY.grid.values)).errors()
    assert upward < 5
    assert down < 20


def test_a_spike_on_the_edge_stays_local():
    spiked = SURVEY.grid.values.copy()
    spiked[80, 0] += 3 * spiked.std()
    before, after = (
        cases.transformed(Grid(v, 25), (50, 3))[0] for v in (SURVEY.grid.values, spiked)
    )
    assert error_percent(after[:, 20:], before[:, 20:]) < 2


def test_a_regional_slope_passes_through_every_derivative():
    east, north = mesh(160, 200, 25)
    plane = 50_000 + 0.8 * east - 0.5 * north
    field = Spectrum(Grid(SURVEY.grid.values + plane, 25))
    upward = core.upward_continuation(field, 100).values - plane
    assert error_percent(upward, SURVEY.truth[0]) < 5
    assert error_percent(core.derivative(field).values, SURVEY.truth[1]) < 12
    exact = derivative(cases.scattered_prisms(0), east, north, "y", (50, 3))
    assert error_percent(core.derivative(field, "north").values + 0.5, exact) < 2


@settings(max_examples=5)
@given(st.floats(-6e4, 6e4), st.floats(0.01, 100))
def test_level_and_gain_pass_through(level, gain):
    values = with_ragged_outline(SURVEY.grid.values[:60, :70], 0)
    plain = core.upward_continuation(Spectrum(Grid(values, 25)), 80).values
    changed = core.upward_continuation(Spectrum(Grid(level + gain * values, 25)), 80).values
    assert error_percent((changed - level) / gain, plain) < 1e-3


@settings(max_examples=15)
@given(
    st.integers(8, 70), st.integers(8, 70), st.integers(0, 99), st.sampled_from([None, 0, 0.01, 1])
)
def test_any_shape_keeps_its_outline_and_its_input(rows, columns, seed, padding):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, columns)).cumsum(axis=0).astype(np.float32)
    values[rng.random(values.shape) < 0.2] = rng.choice([np.nan, np.inf])
    values.flags.writeable = False
    result = core.tilt(Spectrum(Grid(values, (10, 20)), padding=padding))
    assert result.dtype == np.float32
    assert np.array_equal(result.valid, np.isfinite(values))


def test_the_narrowest_grid_with_the_least_padding():
    values = np.random.default_rng(0).normal(size=(300, 8))
    field = Spectrum(Grid(values, 10), padding=0.01)
    assert core.upward_continuation(field, 0).values == pytest.approx(values)


@pytest.mark.parametrize("name", EDGE_FILTERS)
def test_a_flat_grid_has_no_edges(name):
    result = EDGE_FILTERS[name].compute(Spectrum(Grid(np.full((20, 30), 50_000.0), 10)))
    assert not result.values.any()


def test_a_sharp_anomaly_leaves_no_stripes():
    place = mesh(128, 128, 25)
    shallow = [Prism(5, 5, 40, 40, 20, 60)]
    result = core.derivative(Spectrum(Grid(anomaly(shallow, *place), 25)), "east").values
    assert np.abs(result[:, :30]).max() < 3e-4 * np.abs(result).max()


def test_single_precision_adds_no_noise_to_quiet_ground():
    values = anomaly([Prism(0, 0, 200, 200, 60, 200)], *mesh(400, 400, 20))
    single, double = (core.stm(Spectrum(Grid(values.astype(t), 20))) for t in ("f4", "f8"))
    assert np.abs(single.values - double.values)[20:-20, 20:-20].max() < 0.02


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.ones((3, 100)), "too few"), (np.full((50, 50), np.nan), "empty"), (np.ones(9), "2-D")],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        Spectrum(Grid(values, 10))


@pytest.mark.parametrize("shape", [(12, 16), (15, 9)])
def test_a_coarsened_transform_gives_the_same_waves_on_fewer_cells(shape):
    def phase(rows, columns):
        return 2 * np.pi * np.add.outer(2 * np.arange(rows) / rows, np.arange(columns) / columns)

    fine = Transform(np.sin(phase(48, 64)), core.Layout.north_up(10, 10), blend=True)
    east = fine.coarsened(shape).inverse(kernels.EAST)
    np.testing.assert_allclose(east, 2 * np.pi / 640 * np.cos(phase(*shape)), atol=1e-12)
