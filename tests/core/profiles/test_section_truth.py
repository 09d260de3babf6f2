"""The polygon fields that judge the profile methods are themselves judged here."""

import numpy as np
import pytest

from maglens.tests.truth import prisms
from maglens.tests.truth.sections import anomaly, block, dike

X = np.array([-300, -60, -10, 0, 25, 90.0])
# Harmonica 0.7.0, prism_magnetic: the prism [-20, 30, -1e6, 1e6, -400, -25] with 4 A/m induced.
HARMONICA = {
    (60, 15): [-20.0338, 216.3556, 843.536, 871.826, 541.826, -63.9021],
    (-35, -70): [86.5985, 433.7107, 125.4435, -161.3962, -731.6048, -382.4683],
}


@pytest.mark.parametrize("field", HARMONICA)
def test_a_rectangle_is_harmonicas_long_prism(field):
    body = block(-20, 30, 25, (90, 90), 4, bottom=400)
    assert anomaly(body.polygons, X, *field, azimuth=90) == pytest.approx(
        HARMONICA[field], abs=1e-3
    )


def test_a_dipping_dike_is_a_staircase_of_prisms():
    body = dike(0, 25, dip=45, magnetization=4, thickness=20 / np.sqrt(2), bottom=125)
    tops = np.arange(25, 125, 0.5)
    steps = [prisms.Prism(top - 24.75, 0, 20, 1e6, top, top + 0.5, 4) for top in tops]
    expected = prisms.anomaly(steps, X, 0 * X, (50, 40))
    assert anomaly(body.polygons, X, 50, 40, azimuth=90) == pytest.approx(expected, abs=0.05)
