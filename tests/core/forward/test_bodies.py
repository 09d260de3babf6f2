import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maglens.core.errors import InputError
from maglens.core.forward import Body, rectangle, total_field_anomaly, with_noise
from maglens.core.geomagnetic import Direction
from maglens.tests.truth import depth_cases, prisms

FIELD = Direction(-40, 20)
EAST, NORTH = np.meshgrid(np.linspace(-600, 600, 9), np.linspace(-500, 700, 7))


@pytest.mark.parametrize("name", depth_cases.harmonica_cases())
def test_agrees_with_harmonica(name):
    assert depth_cases.harmonica_difference(name) < 1e-6


def test_a_small_cube_is_a_dipole():
    grid = depth_cases.blank(20, 20, 50)
    cube = depth_cases.block(30, -20, 10, 10, 295, 305, susceptibility=0, remanence=7)
    dipole = depth_cases.dipole(grid, 30, -20, 300, 7000, FIELD)
    assert np.abs(depth_cases.prisms(grid, [cube], FIELD) - dipole).max() < 1e-5 * dipole.max()


@given(st.integers(3, 80), st.floats(5, 175), st.floats(0, 360), st.integers(0, 99))
def test_a_body_is_the_sum_of_its_wedges_whichever_way_they_run(sides, dip, direction, seed):
    angle = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    star = (
        np.random.default_rng(seed).uniform(50, 400, (sides, 1))
        * np.c_[np.cos(angle), np.sin(angle)]
    )
    wedges = [[(0, 0), star[i], star[i - 1]] for i in range(sides)]
    whole, parts = (
        total_field_anomaly(
            [Body([ring], 40, 300, 0.1, dip, direction) for ring in rings], EAST, NORTH, FIELD
        )
        for rings in ([star], wedges)
    )
    assert np.abs(whole - parts).max() < 1e-8 * np.abs(whole).max()


@given(st.floats(0, 180), st.floats(-0.9, 0.9))
def test_a_sensor_on_a_slope_may_pass_below_the_top_and_the_bottom(strike, slope):
    body = Body([rectangle(10, 30, 100, 160, strike)], 120, 300, remanence=2)
    exact = prisms.Prism(10, 30, 100, 160, 120, 300, 2, strike)
    assert total_field_anomaly([body], EAST, NORTH, FIELD, height=slope * EAST) == pytest.approx(
        prisms.anomaly([exact], EAST, NORTH, (-40, 20), height=slope * EAST), abs=1e-6
    )


def test_a_sensor_inside_a_body_is_refused():
    body = Body([rectangle(0, 100, 100, 100)], 50, 400, 0.1, dip=45)
    assert np.isfinite(total_field_anomaly([body], 0, 100, FIELD, height=-200))
    with pytest.raises(InputError, match="passes through body 1"):
        total_field_anomaly([body], 150, 100, FIELD, height=-200)


def test_repeated_vertices_change_nothing():
    ring = rectangle(0, 0, 100, 200)
    plain, repeated = (
        total_field_anomaly([Body([each], 40, 300, 0.1)], EAST, NORTH, FIELD)
        for each in (ring, ring.repeat(2, axis=0))
    )
    assert repeated == pytest.approx(plain)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": 0}, "not below the sensor"),
        ({"bottom": 10}, "not below the top"),
        ({"dip": 180}, "level"),
        ({"susceptibility": np.nan}, "finite"),
    ],
)
def test_impossible_bodies_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Body([rectangle(0, 0, 1, 1)], **{"top": 50, "bottom": 90, **changes})


def test_noise_is_seeded_and_scaled_to_the_peak():
    values = np.zeros((200, 200))
    values[0, :2] = -500, np.nan
    noisy = with_noise(values, percent=10, seed=3)
    assert np.nanstd(noisy - values) == pytest.approx(50, rel=0.02)
    assert np.array_equal(noisy, with_noise(values, percent=10, seed=3), equal_nan=True)
    assert noisy[1, 1] != with_noise(values, percent=10, seed=4)[1, 1]
