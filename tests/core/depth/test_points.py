import numpy as np
import pytest

from maglens.core.depth.points import pooled, table


def row(depths, errors, spacing=200.0):
    east = spacing * np.arange(len(depths))
    return table(east=east, north=0.0, depth=np.array(depths), depth_err=np.array(errors))


def test_a_doubtful_depth_follows_its_neighbours():
    found = pooled(row([100.0, 101, 140, 99, 100], [5.0, 5, 50, 5, 5]))
    assert found.depth == pytest.approx(100, abs=2) and found.depth_err[2] < 10


@pytest.mark.parametrize(("error", "spacing"), [(2.0, 200), (30.0, 2000)])
def test_precise_depths_and_distant_ones_stay_as_they_are(error, spacing):
    found = pooled(row([100.0, 150], [error, error], spacing))
    assert found.depth == pytest.approx([100, 150], rel=1e-3)
    assert found.depth_err == pytest.approx(error, rel=0.01)


def test_disagreement_joins_the_error():
    agreeing, differing = (pooled(row([100.0, other], [20.0, 20])) for other in (100, 135))
    assert agreeing.depth_err[0] < 16 and differing.depth_err[0] > 20
