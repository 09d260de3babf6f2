import numpy as np
import pytest

from maglens.core.depth import radial_spectrum
from maglens.core.forward import with_noise
from maglens.tests.truth import depth_cases as cases
from maglens.tests.truth.measures import with_ragged_outline


def depths(grid, values, **options):
    return [layer.depth for layer in radial_spectrum(grid.with_values(values), **options).layers]


@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize("cell", [50, (40, 60)])
def test_one_layer_on_a_regional(noise, cell):
    grid = cases.blank(180, 250, cell)
    values = with_noise(cases.random_layers(grid, [(300, 100)]), nanotesla=noise, seed=1)
    assert depths(grid, values + 50_000 + 0.1 * grid.coordinates()[0]) == pytest.approx(
        [300], rel=0.05
    )


def test_two_layers():
    grid = cases.blank(400, 400, 50)
    values = cases.random_layers(grid, [(1000, 200), (150, 15)])
    assert depths(grid, values) == pytest.approx([1000, 150], rel=0.1)
    assert len(depths(grid, values, layers=1)) == 1


def test_a_ragged_outline_adds_no_shallow_layer():
    grid = cases.blank(250, 250, 50)
    values = with_ragged_outline(cases.random_layers(grid, [(300, 100)]), 0)
    assert depths(grid, values) == pytest.approx([300], rel=0.1)


def test_the_fractal_exponent_corrects_correlated_sources():
    grid = cases.blank(256, 256, 50)
    values = cases.random_layers(grid, [(200, 100)], exponent=3)
    assert depths(grid, values)[0] > 240
    assert depths(grid, values, fractal_exponent=3) == pytest.approx([200], rel=0.05)


def test_white_noise_has_its_own_density_and_no_depth():
    grid = cases.blank(200, 200, 50)
    spectrum = radial_spectrum(grid.with_values(with_noise(grid.values, nanotesla=3)))
    assert np.average(np.exp(spectrum.log_power), weights=spectrum.count) == pytest.approx(
        9 * 50**2, rel=0.1
    )
    assert spectrum.wavenumber[-1] == pytest.approx(np.pi / 50, rel=0.02)
    assert spectrum.layers == []


def test_a_level_grid_has_no_depth():
    assert radial_spectrum(cases.empty_grids()["level"]).layers == []
