import numpy as np
import pytest

from maglens.core.numerics.stripes import stripe_warning
from maglens.tests.truth.striped_grids import dike_swarm, striped


def test_stripes_are_reported_with_their_direction_and_cure():
    clean, stripes, _ = striped(0, azimuth=60)
    assert stripe_warning(clean.values, clean.layout) is None
    # The survey lies in a corner of a large, empty frame.
    framed = np.pad(clean.values + stripes, ((0, 300), (400, 0)), constant_values=np.nan)
    warning = stripe_warning(framed, clean.layout)
    assert "toward 60°" in warning
    assert "microlevel" in warning


@pytest.mark.parametrize("strength", [50, 300])
def test_a_dike_swarm_raises_no_alarm(strength):
    swarms = [dike_swarm(seed, strength=strength) for seed in (0, 1, 1007, 1013, 1015, 1026, 1029)]
    assert not any(stripe_warning(swarm.values, swarm.layout) for swarm in swarms)
