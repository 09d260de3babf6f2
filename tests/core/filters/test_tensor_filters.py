import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens import core
from maglens.core.filters.tensor_filters import source_strength, tilt_of_gradient
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.prisms import Prism, anomaly, mesh

EAST, NORTH = mesh(80, 90, 40)


@settings(max_examples=6)
@given(st.floats(15, 90), st.booleans(), st.floats(-90, 90), st.floats(-180, 180))
def test_a_dipoles_strength_ignores_its_direction(inclination, south, dip, azimuth):
    field = (-inclination if south else inclination, 20)
    values = anomaly([Prism(0, 0, 10, 10, 195, 205, 1000)], EAST, NORTH, field, (dip, azimuth))
    result = source_strength(core.Spectrum(core.Grid(values, 40)), core.Direction(*field))
    assert error_percent(result.values, 300 * 1e6 / (EAST**2 + NORTH**2 + 200**2) ** 2) < 2
    assert result.unit == "nT/m"


def test_the_tilt_of_the_gradient_over_a_contact():
    """There THD is h / (x² + h²), whose tilt is 90° less twice the angle to the corner."""
    values = anomaly([Prism(-5e5, 0, 1e6, 1e6, 160, 1e6)], EAST, NORTH)
    result = tilt_of_gradient(core.Spectrum(core.Grid(values, 40))).values[40, 35:55]
    exact = 90 - 2 * np.degrees(np.arctan(np.abs(EAST[40, 35:55]) / 160))
    assert result == pytest.approx(exact, abs=3)
