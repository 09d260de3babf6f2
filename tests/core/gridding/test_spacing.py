import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core.errors import InputError
from maglens.core.gridding import line_spacing
from maglens.tests.truth.surveys import flight_lines


@settings(max_examples=12)
@given(
    spacing=st.floats(0.5, 2000),
    lines=st.integers(4, 80),
    readings_per_gap=st.integers(1, 30),
    azimuth=st.floats(0, 180),
)
def test_lines_in_any_direction(spacing, lines, readings_per_gap, azimuth):
    x, y = flight_lines(lines * spacing, spacing, spacing / readings_per_gap, azimuth)
    assert line_spacing(x + 5e5, y + 7e6).usual == pytest.approx(spacing, rel=0.15)


def test_ties_holes_a_stray_position_and_standing_still():
    x, y = np.hstack([flight_lines(8000), flight_lines(8000, 2000, azimuth=0)])
    kept = (x < 3000) | (y < 3000)
    waiting = np.random.default_rng(0).normal(1000, 1, (2, 1000))
    x, y = np.hstack([[x[kept], y[kept]], waiting, [[-5e5], [-7e6]]])
    assert line_spacing(x, y).usual == pytest.approx(200, rel=0.15)


@pytest.mark.parametrize("infill", [3000, 1000])
def test_infill_does_not_hide_the_wide_lines(infill):
    x, y = np.hstack([flight_lines(8000, 400), flight_lines(infill, 25, 5)])
    assert line_spacing(x, y).widest == pytest.approx(400, rel=0.15)


def test_hundreds_of_lines():
    x, y = np.meshgrid(np.arange(0, 6e4, 80), np.arange(0, 6e4, 200))
    assert line_spacing(x, y) == pytest.approx((200, 200), rel=0.1)


def test_two_long_lines():
    x, y = np.meshgrid(np.arange(0, 5000.0), [0, 20])
    assert line_spacing(x, y).usual == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize(("step", "wander"), [(0, 0), (1, 0), (4, 10)])
def test_one_line_or_one_spot_is_refused(step, wander):
    along = step * np.arange(500.0)
    with pytest.raises(InputError, match="single line"):
        line_spacing(along, 2 * along + wander * np.sin(along / 150))
