import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft

from maglens import core
from maglens.benchmarks.synthetic import fractal
from maglens.core.filters.denoising import denoised
from maglens.core.filters.edges import EDGE_FILTERS
from maglens.core.filters.speckle import warn_of_speckle
from maglens.core.fourier import bands
from maglens.core.gridding import grid_readings
from maglens.tests.truth.measures import error_percent, with_ragged_outline
from maglens.tests.truth.messages import heard
from maglens.tests.truth.noisy_scenes import NOISE, noisy_scene
from maglens.tests.truth.prisms import Prism, anomaly, mesh
from maglens.tests.truth.surveys import cell_centres, flight_lines

SECOND_ORDER = (core.stm, core.ilp, core.largest_eigenvalue)


def spectrum(grid, height=0):
    return core.Spectrum(grid, height, padding=0.25)


@cache
def fields(seed):
    scene = noisy_scene(seed)
    return scene, spectrum(scene.clean), denoised(spectrum(scene.noisy))


def noise_found(field):
    return float(re.search(r"noise ([\d.]+) nT", core.tilt(field).history[-2])[1])


@settings(max_examples=5)
@given(st.integers(8, 70), st.integers(8, 70))
def test_the_bands_add_up_to_the_surface(rows, columns):
    surface = np.random.default_rng(0).normal(size=(rows, columns))
    whole = fft.rfft2(surface)
    total = bands.remainder(whole, surface.shape)
    for scale in range(len(bands.WAVENUMBERS)):
        for direction in bands.directions(scale):
            band = bands.band(surface.shape, scale, direction)
            band.add(band.values(whole), total)
    assert fft.irfft2(total, surface.shape) == pytest.approx(surface, abs=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_the_map_is_the_clean_one_near_bodies_and_blank_far_from_them(seed):
    scene, clean, field = fields(seed)
    for edge_filter in SECOND_ORDER:
        assert scene.correlation(edge_filter(field), edge_filter(clean)) > 0.95
    assert scene.correlation(core.stm(spectrum(scene.noisy)), core.stm(clean)) < 0.5
    assert core.stm(field).values[scene.quiet].mean() < 0.1


@pytest.mark.parametrize("name", EDGE_FILTERS)
def test_every_filter_keeps_the_outline_and_follows_the_clean_map(name):
    scene, clean, field = fields(1)
    result, truth = (EDGE_FILTERS[name].compute(each) for each in (field, clean))
    assert np.array_equal(result.valid, scene.noisy.valid)
    assert scene.correlation(result, truth) > 0.75


def test_the_noise_is_measured_also_after_continuation():
    scene, _, field = fields(2)
    higher = core.upward_continuation(spectrum(scene.noisy), scene.noisy.cell_size)
    assert noise_found(field) == pytest.approx(NOISE, rel=0.1)
    assert noise_found(denoised(spectrum(higher))) == pytest.approx(NOISE, rel=0.2)


def test_pure_noise_gives_the_background():
    values = with_ragged_outline(np.random.default_rng(0).normal(size=(150, 150)), 0)
    field = denoised(spectrum(core.Grid(values, 10)))
    assert np.nanmax(core.stm(field).values) < 0.2
    assert np.nanmax(core.tilt(field).values) < -60


def test_a_weak_deep_body_survives_beside_a_strong_shallow_one():
    bodies = [Prism(-900, 0, 300, 500, 60, 400, 3), Prism(900, 0, 500, 500, 300, 900, 0.3)]
    values = anomaly(bodies, *mesh(100, 160, 25))
    noisy = values + np.random.default_rng(0).normal(0, NOISE, values.shape)
    around_the_weak = np.s_[35:65, 101:131]
    result = core.tilt(denoised(spectrum(core.Grid(noisy, 25)))).values[around_the_weak]
    assert (
        error_percent(result, core.tilt(spectrum(core.Grid(values, 25))).values[around_the_weak])
        < 25
    )


def test_a_deep_body_is_not_faded_by_the_noise_that_a_shallow_one_keeps():
    scene = noisy_scene(74_005, depths=(2, 20), amplitudes=(50, 2000))
    result, truth = core.ilp(denoised(spectrum(scene.noisy))), core.ilp(spectrum(scene.clean))
    assert scene.correlation(result, truth) > 0.9


def test_clean_grids_are_left_nearly_as_they_are():
    for plain in (fields(2)[1], spectrum(core.Grid(fractal(128, 2), 50))):
        field = denoised(plain)
        for edge_filter in SECOND_ORDER:
            assert error_percent(edge_filter(field).values, edge_filter(plain).values) < 5


@pytest.mark.parametrize("azimuth", [90, 30])
def test_the_artefacts_of_survey_lines_are_removed(azimuth):
    body = [Prism(1500, 1500, 500, 900, 200, 700, 2, 50)]
    x, y = flight_lines(3000, 150, 10, azimuth)
    grid = grid_readings(x, y, anomaly(body, x, y) + np.random.default_rng(0).normal(0, 2, x.shape))
    exact = anomaly(body, *cell_centres(grid))
    near, truth = exact > 0.05 * exact.max(), core.stm(spectrum(grid.with_values(exact))).values
    with heard() as messages:
        result = core.stm(denoised(spectrum(grid))).values
    assert abs(int(re.search(r"150 m apart, toward (\d+)°", messages.infos)[1]) - azimuth) <= 2
    assert np.corrcoef(result[near], truth[near])[0, 1] > 0.95


@pytest.mark.parametrize("shape", [(8, 9), (8, 120)])
@pytest.mark.parametrize("size", [0, 1])
def test_tiny_and_flat_grids_give_finite_maps(shape, size):
    grid = core.Grid(size * np.random.default_rng(0).normal(size=shape), (10, 20))
    assert core.ilp(denoised(core.Spectrum(grid, padding=0))).valid.all()


def test_only_a_speckled_map_gets_the_warning():
    scene, clean, field = fields(2)
    cases = [
        (spectrum(scene.noisy), 2, True, True),
        (spectrum(scene.noisy), 1, False, False),
        (spectrum(scene.noisy, 6 * scene.noisy.cell_size), 2, True, False),
        (clean, 2, True, False),
        (field, 2, True, False),
    ]
    for each, order, balanced, is_warned in cases:
        with heard() as messages:
            warn_of_speckle(each, order, balanced)
        assert ("mostly noise" in messages.warnings) == is_warned
