import numpy as np
import pytest

from maglens.core.errors import InputError
from maglens.core.profiles import Profile
from maglens.core.profiles.profile import MOST_READINGS
from maglens.tests.truth.sections import dike


def test_stations_are_sorted_and_repeats_averaged():
    x = np.array([3, 1, 2, 2, 0, 4, 5, 6, 7, 8, 9, 10, np.nan])
    profile = Profile(x, [3, 1, 1, 3, 0, 4, 5, 6, 7, 8, np.nan, -1e32, 0])
    assert list(profile.distance) == list(profile.values) == list(range(9))


@pytest.mark.parametrize(("count", "cause"), [(8, "only 8"), (MOST_READINGS + 1, "Split")])
def test_limits(count, cause):
    with pytest.raises(InputError, match=cause):
        Profile(np.arange(count), np.zeros(count))


def test_noise_is_measured_through_anomalies_at_uneven_stations():
    random = np.random.default_rng(0)
    x = random.uniform(0, 1000, 2000)
    profile = Profile(x, random.normal(dike(500, 20, thickness=20).field(x), 0.5))
    assert profile.noise == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize("step", [1, 0.1, 0.01])
def test_rounding_is_recognised(step):
    x = np.arange(300.0)
    values = np.round((48_000 + 50 * np.sin(x / 30)) / step) * step
    assert Profile(x, values).resolution == pytest.approx(step)


def test_spikes_go_and_sharp_anomalies_stay():
    x = np.arange(0, 1000, 5.0)
    values = np.random.default_rng(0).normal(dike(500, 6).field(x), 0.1)
    values[[30, 112]] += 300, -80
    assert set(x) - set(Profile(x, values).without_spikes().distance) == {150, 560}
