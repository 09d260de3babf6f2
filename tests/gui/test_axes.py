import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from maglens.gui.axes import ticks


@given(st.floats(-6e4, 6e4), st.floats(1e-3, 1e5), st.floats(0, 12))
def test_an_axis_always_has_two_even_ticks_within_its_limits(low, span, most):
    values = ticks(low + span, low, most)
    assert 2 <= len(values) <= max(most, 5)
    assert low - 1e-6 <= values[0] and values[-1] <= low + span + 1e-6
    assert np.allclose(np.diff(values), values[1] - values[0])
