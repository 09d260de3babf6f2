import numpy as np
import pytest

from maglens.core import InputError
from maglens.core.terrain import as_elevations
from maglens.tests.truth.messages import heard

ALONG = np.linspace(0, 20, 400)
GROUND = 700 + 200 * np.sin(ALONG)
CLEARANCE = 80 - 30 * np.sin(ALONG) + 5 * np.cos(7 * ALONG)
FLOWN = GROUND + CLEARANCE


@pytest.mark.parametrize("heights", [FLOWN, GROUND + 2, np.full(400, 1000.0)])
def test_elevations_pass_in_silence(heights):
    with heard() as messages:
        assert np.array_equal(as_elevations(heights, GROUND), heights)
        assert np.array_equal(as_elevations(heights), heights)
    assert not messages.warnings


@pytest.mark.parametrize(
    ("ground", "name"), [(GROUND, ""), (np.full(400, 350.0), ""), (np.full(400, 20.0), "radalt")]
)
def test_clearances_are_added_to_the_ground(ground, name):
    with heard() as messages:
        assert as_elevations(CLEARANCE, ground, name) == pytest.approx(ground + CLEARANCE)
    assert "look like clearances" in messages.warnings


@pytest.mark.parametrize(("heights", "ground"), [(CLEARANCE, None), (GROUND - 28, GROUND)])
def test_doubtful_heights_are_kept_with_a_warning(heights, ground):
    with heard() as messages:
        assert np.array_equal(as_elevations(heights, ground), heights)
    assert "clearances" in messages.warnings


@pytest.mark.parametrize(
    ("heights", "ground", "cure"),
    [(FLOWN / 0.3048, GROUND, "Multiply"), (FLOWN, GROUND / 0.3048, "DEM_UNIT")],
)
def test_feet_against_metres_are_refused(heights, ground, cure):
    with pytest.raises(InputError, match=cure):
        as_elevations(heights, ground)
