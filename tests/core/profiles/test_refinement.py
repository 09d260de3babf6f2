from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from maglens.core import progress
from maglens.core.errors import Cancelled
from maglens.core.geomagnetic import Direction
from maglens.core.profiles import Profile, analytic_signal_sources, euler_sources
from maglens.core.profiles.profile import without_jitter
from maglens.tests.truth import prisms
from maglens.tests.truth.sections import NOISY_DIKE, WIDE_DIKE, block, dike, errors, random_case


def sources(x, values):
    return analytic_signal_sources(Profile(x, values), strike_known=True).sources


def trials(case, x, noise, count):
    """The relative depth error and error bar of the one source found, for each seed."""
    field, depth = case.field(x), case.expected[0].depth
    found = [sources(x, field + noise(np.random.default_rng(seed))) for seed in range(count)]
    assert sum(len(some) != 1 for some in found) <= count // 20
    return np.array([(abs(s[0].depth - depth), s[0].depth_err) for s in found if s]).T / depth


@settings(max_examples=6, phases=[Phase.generate])  # Shrinking a seed finds nothing simpler.
@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(0, 360), st.floats(-1, 1))
def test_clean_bodies_are_recovered_under_any_regional(seed, count, azimuth, slope):
    case = random_case(np.random.default_rng(seed), count)
    x = np.arange(0, case.length, min(body.depth for body in case.expected) / 4)
    field = case.field(x, azimuth)
    regional = 50_000 + slope * np.ptp(field) * (x / case.length) ** 2
    profile = Profile(x, (field + regional).round(4))
    found = euler_sources(profile, Direction(case.inclination, case.declination), azimuth).sources
    assert np.less(errors([asdict(s) for s in found], case.expected), (0.01, 0.03, 1)).all()


def test_a_thick_dike_alone_is_no_cylinder():
    random = np.random.default_rng(7)
    cases = [(random_case(random, 1 + n % 5), random.uniform(0, 360)) for n in range(16)]
    for case, azimuth in cases[5::5]:
        x = np.arange(0, case.length, case.expected[0].depth / 5)
        (source,) = sources(x, case.field(x, azimuth).astype(np.float32))
        assert (source.model, source.depth) == ("dike", pytest.approx(case.expected[0].depth, 1e-3))


def test_the_noisy_dike():
    x = np.arange(501.0)
    misses, bars = trials(NOISY_DIKE, x, lambda random: random.normal(1, 5, len(x)), 40)
    assert np.median(misses) < 0.07
    assert np.mean(misses < 2 * bars) >= 0.85
    assert np.median(bars) < 3 * np.median(misses)


def test_the_wide_dike_in_noise():
    x = np.arange(0, 601, 5.0)
    size = 0.05 * np.abs(WIDE_DIKE.field(x)).max()
    misses, bars = trials(WIDE_DIKE, x, lambda random: random.normal(0, size, len(x)), 20)
    assert np.median(misses) < 0.05
    assert np.mean(misses < 2 * bars) >= 0.85


def test_error_bars_grow_with_correlated_noise():
    case, x = dike(500, 30, thickness=3), np.arange(0, 1001, 4.0)

    def noise(memory):
        scale = 0.5 * np.sqrt(1 - memory**2)
        return lambda random: lfilter([scale], [1, -memory], random.normal(size=len(x)))

    _, white = trials(case, x, noise(0), 3)
    misses, bars = trials(case, x, noise(0.9), 14)
    assert np.median(bars) > 2 * np.median(white)
    assert np.mean(misses < 2 * bars) >= 0.85


@pytest.mark.parametrize("count", [11, 60, 1000])
def test_noise_and_trends_give_no_source(count):
    x = 5.0 * np.arange(count)
    for seed in range(10):
        assert sources(x, np.random.default_rng(seed).normal(48_000 + 0.1 * x, 3)) == []
    assert sources(x, 0 * x) == sources(x, 0.3 * x) == []


def test_smooth_noise_gives_no_source():
    """On the first two a search for the noise stalls. The others hold a chance bump."""
    white = (np.random.default_rng(seed).normal(size=350) for seed in (0, 6, 23, 27))
    lines = [2.66 * gaussian_filter1d(noise, 2)[50:] for noise in white]
    assert not any(sources(5.0 * np.arange(300), noise) for noise in lines)


@pytest.mark.parametrize(
    "case", [dike(500, 20, 60, bottom=150), block(350, 650, 25, (90, 90), 2, bottom=125)]
)
def test_the_base_of_a_body_is_not_a_source(case):
    x = np.arange(0, 1001, 4.0)
    found = sources(x, case.field(x))
    assert [s.model for s in found] == [body.model for body in case.expected]
    assert [s.depth for s in found] == pytest.approx([b.depth for b in case.expected], rel=0.01)


def test_a_prism_of_finite_strike_is_one_source():
    x = np.arange(-500, 501, 5.0)
    body = prisms.Prism(0, 0, width=30, length=400, top=40, bottom=500)
    (source,) = sources(x, prisms.anomaly([body], x, 0 * x, (60, 10)))
    assert (source.depth, source.width) == pytest.approx((40, 30), rel=0.02)


def test_a_broad_body_in_noise_is_two_contacts():
    x = np.arange(0, 1001, 2.0)
    field = dike(500, 30, thickness=150).field(x)
    for seed in range(5):
        found = sources(x, np.random.default_rng(seed).normal(field, 0.02 * np.ptp(field)))
        assert [s.model for s in found] == ["contact"] * 2
        assert [s.depth for s in found] == pytest.approx([30, 30], rel=0.15)


def test_a_swarm_of_more_dikes_than_one_window_holds():
    depths = 20 + 3 * np.sin(np.arange(14))
    bodies = [dike(100 + 80 * n, depth, 60 + 2 * n) for n, depth in enumerate(depths)]
    x = np.arange(0, 1250, 5.0)
    found = sources(x, sum(body.field(x) for body in bodies))
    assert [source.depth for source in found] == pytest.approx(depths, rel=0.01)


def test_a_swarm_of_faint_dikes_is_not_taken_for_country_rock():
    """None stands out from the others, and none reaches the 20 nT of a clear anomaly."""
    random, x = np.random.default_rng(1), np.arange(0, 930, 5.0)
    depths, places = random.uniform(17, 23, 10), 100 + 80 * np.arange(10)
    field = sum(dike(*each, 90).field(x) for each in zip(places, depths)) / 2
    found = sources(x, random.normal(field, 0.002 * np.ptp(field)))
    assert [source.depth for source in found] == pytest.approx(depths, rel=0.1)


@pytest.mark.parametrize("jitter", [0, 3])
def test_dikes_under_hills_are_placed_at_their_elevations(jitter):
    x, tops = np.arange(0, 2001, 5.0), (560, 380)
    z = 560 + 130 * np.sin(x / 230)
    bodies = [prisms.Prism(at, 0, 8, 4e5, -top, 2e5) for at, top in zip((600, 1250), tops)]
    values = prisms.anomaly(bodies, x, 0 * x, (50, 60), height=z).round(2)
    recorded = without_jitter(np.random.default_rng(0).normal(z, jitter))
    profile = Profile(x, values, elevations=recorded)
    found = analytic_signal_sources(profile).sources
    places = [(s.distance, profile.elevation_at(s.distance) - s.depth) for s in found]
    assert np.abs(np.subtract(places, [(600, 560), (1250, 380)])).max() < 0.5 + jitter


def test_an_anomaly_with_no_source_under_the_line_is_remarked_on():
    x = np.arange(0, 500, 5.0)
    result = analytic_signal_sources(Profile(x, dike(540, 30).field(x)))
    assert result.sources == []
    assert "past the ends" in result.remarks[0]


@settings(phases=[Phase.generate])
@given(st.lists(st.tuples(st.floats(0, 1e3), st.floats(-1e5, 1e5)), min_size=9, max_size=40))
def test_any_readings_give_finite_sources_within_the_line(readings):
    x, values = np.array(readings).T
    x += 1e-2 * np.arange(len(x))
    if len(np.unique(x.round(4))) >= 9:
        for source in sources(x, values):
            assert x.min() < source.distance < x.max()
            assert 0 <= source.depth_err < source.depth < np.ptp(x)


def test_cancel_acts_inside_one_line():
    class Impatient(progress.Listener):
        asked = 0

        def cancelled(self):
            self.asked += 1
            return self.asked > 30

    x = np.arange(0, 601, 2.0)
    with progress.listening(Impatient()), pytest.raises(Cancelled):
        sources(x, WIDE_DIKE.field(x))
