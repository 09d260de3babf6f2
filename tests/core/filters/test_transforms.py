import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens import core
from maglens.core import Direction, Grid, InputError, Spectrum, Stabilization
from maglens.tests.truth import engine_cases as cases
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.prisms import Prism, anomaly, derivative, mesh

BODIES = [Prism(-300, 200, 400, 600, 150, 500), Prism(500, -400, 300, 300, 200, 600, 2, 30)]
PLACE = mesh(160, 180, 30)
POLE_FIELD = anomaly(BODIES, *PLACE)


def spectrum(values, **options):
    return Spectrum(Grid(values, 30), **options)


def wave(azimuth, cycles):
    """A wave that fits a periodic grid of 64 cells of 10 m, travelling east or north."""
    east, north = mesh(64, 64, 10)
    return np.cos(2 * np.pi * cycles * (east if azimuth == 90 else north) / 640)


@pytest.mark.parametrize(
    ("kind", "limits"), [("field", (3.4, 9.8, 22)), ("ragged", (3.6, 10.2, 22))]
)
def test_exact_surveys(survey_data, kind, limits):
    errors = np.mean([s.errors() for s in cases.exact_surveys(survey_data, kind)], axis=0)
    assert np.all(errors < limits), errors


@pytest.mark.parametrize(("inclination", "limit"), [(20, 10), (10, 27), (5, 42)])
def test_low_latitudes(survey_data, inclination, limit):
    assert cases.low_latitude_error(survey_data, inclination) < limit


@pytest.mark.filterwarnings("ignore:The raster has no CRS")
def test_matches_oasis_montaj(survey_data):
    data, pole, low, high = (
        cases.oasis_grid(survey_data, f"filter_{name}") for name in ("data", "rtp", "lp10", "hp10")
    )
    field = Spectrum(data, padding=0)
    ours = core.reduce_to_pole(field, Direction(60, 45), stabilization=Stabilization.NONE)
    assert np.abs(cases.without_nyquist(ours.values - pole.values)).max() < 1e-5
    assert core.band_pass(field, 10, None, None).values == pytest.approx(low.values, abs=1e-5)
    assert core.band_pass(field, None, 10, None).values == pytest.approx(high.values, abs=1e-5)


@settings(max_examples=8)
@given(st.floats(35, 90), st.booleans(), st.floats(-180, 180))
def test_pole_reduction_from_any_steep_field(inclination, south, declination):
    direction = (-inclination if south else inclination, declination)
    pole = core.reduce_to_pole(spectrum(anomaly(BODIES, *PLACE, direction)), Direction(*direction))
    assert error_percent(pole.values, POLE_FIELD, level_free=True) < 2


def test_pole_reduction_with_remanence():
    field = spectrum(anomaly(BODIES, *PLACE, (55, 5), magnetization=(-40, 130)))
    pole = core.reduce_to_pole(field, Direction(55, 5), Direction(-40, 130))
    assert error_percent(pole.values, POLE_FIELD, level_free=True) < 2


@pytest.mark.parametrize("noise", [0, 3])
def test_pole_reduction_is_stable_on_the_equator(noise):
    values = anomaly(BODIES, *PLACE, (0, 10)) + np.random.default_rng(0).normal(
        0, noise, (160, 180)
    )
    pole = core.reduce_to_pole(spectrum(values), Direction(0, 10))
    assert error_percent(pole.values, POLE_FIELD, level_free=True) < 30


def test_one_body_in_a_large_noisy_grid_is_not_damped_away():
    body, place = [Prism(9000, -12_000, 500, 700, 150, 600)], mesh(1200, 1200, 30)
    values = np.random.default_rng(0).normal(0, 1, (1200, 1200))
    near = np.s_[800:, 700:1100]
    east, north = (axis[near] for axis in place)
    values[near] += anomaly(body, east, north, (12, 0))
    pole = core.reduce_to_pole(spectrum(values), Direction(12, 0))
    assert error_percent(pole.values[near], anomaly(body, east, north), level_free=True) < 25


def test_unstabilized_pole_reduction_warns_and_then_refuses():
    field = spectrum(POLE_FIELD)
    with pytest.warns(UserWarning, match="stripes"):
        core.reduce_to_pole(field, Direction(10, 0), stabilization=Stabilization.NONE)
    with pytest.raises(InputError, match="divides by zero"):
        core.reduce_to_pole(field, Direction(0, 0), stabilization=Stabilization.NONE)


def test_amplitude_correction_caps_the_gain():
    field = Spectrum(Grid(wave(90, 4), 10), padding=0)
    pole = core.reduce_to_pole(
        field, Direction(5, 0), None, Stabilization.AMPLITUDE_INCLINATION, 30
    )
    assert pole.values == pytest.approx(wave(90, 4) / np.sin(np.radians(30)) ** 2, abs=1e-9)


@pytest.mark.parametrize(("inclination", "magnetization"), [(12, None), (0, None), (50, (70, 40))])
def test_reduction_to_the_equator(inclination, magnetization):
    field = spectrum(anomaly(BODIES, *PLACE, (inclination, -8), magnetization))
    flat = core.reduce_to_equator(
        field, Direction(inclination, -8), magnetization and Direction(*magnetization)
    )
    assert error_percent(flat.values, anomaly(BODIES, *PLACE, (0, -8)), level_free=True) < 2


def test_pseudogravity_of_a_cube_is_that_of_a_point_mass():
    east, north = PLACE
    field = spectrum(anomaly([Prism(0, 0, 60, 60, 170, 230, 2)], east, north, (60, 10)))
    gravity = core.pseudogravity(field, Direction(60, 10), density_ratio=150)
    newton = 1e5 * 6.674e-11 * (300 * 60**3) * 200 / (east**2 + north**2 + 200**2) ** 1.5
    assert error_percent(gravity.values, newton, level_free=True) < 3
    assert gravity.unit == "mGal"


@pytest.mark.parametrize(("noise", "limit"), [(0, 0.5), (1, 5)])
def test_downward_continuation(noise, limit):
    values = POLE_FIELD + np.random.default_rng(1).normal(0, noise, POLE_FIELD.shape)
    lower = core.downward_continuation(spectrum(values), 70)
    assert error_percent(lower.values, anomaly(BODIES, *PLACE, height=-70)) < limit


def test_downward_continuation_through_the_sources_warns_and_stays_bounded():
    with pytest.warns(UserWarning, match="below the top of the sources"):
        lower = core.downward_continuation(spectrum(POLE_FIELD), 5000)
    assert np.abs(lower.values).max() < 1000 * POLE_FIELD.max()


@pytest.mark.parametrize(
    ("direction", "order", "axes"),
    [("down", 1, "z"), ("down", 2, "zz"), ("east", 1, "x"), ("north", 2, "yy"), (90, 3, "xxx")],
)
def test_derivatives(direction, order, axes):
    result = core.derivative(spectrum(POLE_FIELD), direction, order)
    assert error_percent(result.values, derivative(BODIES, *PLACE, axes, step=1)) < 0.5


def test_two_half_derivatives_make_a_whole_one():
    half = core.derivative(spectrum(POLE_FIELD), order=0.5)
    twice = core.derivative(Spectrum(half), order=0.5)
    assert error_percent(twice.values, derivative(BODIES, *PLACE, "z")) < 1


def test_hilbert_transforms_of_the_gradient_sum_to_the_vertical_derivative():
    east, north = (
        core.hilbert_transform(spectrum(derivative(BODIES, *PLACE, axis)), component).values
        for axis, component in (("x", "east"), ("y", "north"))
    )
    assert error_percent(east + north, derivative(BODIES, *PLACE, "z")) < 1


def test_band_pass_keeps_the_band_and_halves_its_limit():
    field = Spectrum(Grid(7 + wave(90, 1) + wave(0, 6) + wave(90, 16) + wave(0, 31), 10), padding=0)
    band = core.band_pass(field, 40, 250, order=16)
    assert band.values == pytest.approx(wave(0, 6) + wave(90, 16) / 2, abs=1e-3)


def test_directional_filter_parts_two_strikes():
    striking_north, striking_east = wave(90, 5), wave(0, 3)
    field = Spectrum(Grid(striking_north + striking_east, 10), padding=0)
    assert core.directional_filter(field, 0).values == pytest.approx(striking_east, abs=1e-9)
    assert core.directional_filter(field, 0, True).values == pytest.approx(striking_north, abs=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda field: core.upward_continuation(field, -5), "downward continuation"),
        (lambda field: core.downward_continuation(field, -5), "upward continuation"),
        (lambda field: core.derivative(field, "east", 0.5), "whole order"),
        (lambda field: core.derivative(field, "up"), "no direction"),
        (lambda field: core.band_pass(field, 500, 100), "Swap"),
    ],
)
def test_bad_arguments_name_the_cure(call, message):
    with pytest.raises(InputError, match=message):
        call(spectrum(POLE_FIELD))
