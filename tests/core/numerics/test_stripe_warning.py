import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core import Grid, Spectrum, TiledSpectrum, reduce_to_pole, stm, tilt
from maglens.core.corrections import microlevel
from maglens.core.depth import tilt_depth
from maglens.core.geomagnetic import Direction
from maglens.core.gridding import grid_readings
from maglens.core.io.raster import read_grid
from maglens.core.numerics.stripe_warning import stripe_warning
from maglens.core.outlines import outline_bodies
from maglens.tests.truth.messages import heard
from maglens.tests.truth.striped_grids import dike_swarm, gridded, lone_dike, striped, tied


def places(warning):
    return np.array(re.findall(r"\((-?[\d.]+), (-?[\d.]+)\)", warning), dtype=float)


def at_pole(grid, inclination=-50, declination=10):
    return reduce_to_pole(Spectrum(grid), Direction(inclination, declination))


def test_stripes_are_reported_with_their_direction_place_and_cure():
    clean, stripes, _ = striped(0, azimuth=60)
    assert stripe_warning(clean) is None
    # The survey lies in a corner of a large, empty frame.
    framed = np.pad(clean.values + stripes, ((0, 300), (400, 0)), constant_values=np.nan)
    warning = stripe_warning(Grid(framed, clean.layout))
    assert "toward 60°" in warning
    assert "row 80, column 480" in warning
    assert "microlevel" in warning


@pytest.mark.parametrize("seed", range(2))
def test_gridding_says_where_a_tie_is_and_the_cure_works(seed):
    x, y, values = tied(seed, error=8, lines=24)
    is_off = np.abs(values - tied(seed, lines=24)[2]) > 1
    with heard() as messages:
        grid = grid_readings(x, y, values, keep_all_ties=True, follow_strike=False)
    assert "tie lines" in messages.warnings
    first, second = places(messages.warnings)
    for east, north in (first, second):
        assert np.hypot(x - east, y - north)[is_off].min() < 50
    assert np.hypot(*(first - second)) > 500
    assert "tie lines" in stripe_warning(at_pole(grid))
    assert stripe_warning(microlevel(grid).grid) is None


@pytest.mark.parametrize("strength", [50, 300])
def test_a_dike_swarm_raises_no_alarm(strength):
    swarms = [dike_swarm(seed, strength=strength) for seed in (0, 1, 1007, 1013, 1015, 1026, 1029)]
    assert not any(map(stripe_warning, swarms))


def test_a_thin_shallow_dike_raises_no_alarm():
    assert not any(stripe_warning(lone_dike(seed)) for seed in (10, 18, 28, 33, 58))
    assert not any(stripe_warning(gridded(n, *tied(n, dike=200, lines=24))) for n in (56, 58, 59))


@settings(max_examples=25)
@given(st.integers(8, 300), st.integers(24, 90), st.sampled_from([0, 1e-9, 1e6]), st.floats(0, 0.3))
def test_noise_with_gaps_raises_no_alarm_in_any_shape(rows, columns, size, share):
    rng = np.random.default_rng(rows)
    values = size * rng.normal(size=(rows, columns))
    values[rng.random(values.shape) < share**2] = rng.choice([np.nan, np.inf])
    assert stripe_warning(Grid(values, 25)) is None


@pytest.mark.parametrize("method", [outline_bodies, tilt_depth])
def test_outlines_and_depths_warn_once(method):
    grid = gridded(1, *tied(1, error=8, lines=24))
    with heard() as messages:
        method(grid)
    assert messages.warnings.count("unlevelled") == 1


@pytest.mark.parametrize("field", [Spectrum, TiledSpectrum])
def test_the_filters_of_a_field_warn_once(field):
    with heard() as messages:
        field = field(gridded(1, *tied(1, error=8, lines=24)))
        tilt(field), stm(field)
    assert messages.warnings.count("unlevelled") == 1


@pytest.mark.parametrize(
    ("path", "angles", "kind"),
    [
        ("osborne/anomaly.tif", (-53.4, 6.7), "toward 0°, like those of unlevelled tie lines"),
        ("milligan/total_field.tif", (74.9, 24.5), "survey lines about 500 m apart"),
    ],
    ids=["Osborne", "Mount Milligan"],
)
def test_real_stripes_are_noticed_before_and_after_pole_reduction(survey_data, path, angles, kind):
    with heard():
        grid = read_grid(survey_data / path)
        assert kind in stripe_warning(grid)
        assert kind in stripe_warning(at_pole(grid, *angles))
