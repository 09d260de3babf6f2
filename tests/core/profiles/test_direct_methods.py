"""The published methods alone."""

from dataclasses import asdict

import numpy as np
import pytest

from maglens.core.geomagnetic import Direction
from maglens.core.profiles import Profile, Signals, analytic_signal_sources, euler_sources
from maglens.tests.truth.sections import NOISY_DIKE, anomaly, contact, cylinder, dike, errors


def test_a_contacts_vertical_derivative_holds_up_to_the_ends():
    case, x = contact(400, 25, 60), np.arange(0, 1001, 5.0)
    lower, upper = (anomaly(case.polygons, x, 60, 0, height=z) for z in (-0.1, 0.1))
    truth = (lower - upper) / 0.2
    found = Signals(Profile(x, case.field(x))).analytic(0).imag
    assert found == pytest.approx(truth, abs=0.03 * np.abs(truth).max())


@pytest.mark.parametrize(("length", "spacing"), [(200, 2), (400, 10), (2000, 5)])
@pytest.mark.parametrize("slope", [0, 0.05])
def test_ratios_give_a_dikes_depth_and_width(length, spacing, slope):
    x = np.arange(0, length + 1, spacing)
    values = dike(0.45 * length, 40, thickness=30).field(x) + slope * x
    (source,) = analytic_signal_sources(Profile(x, values), refine=False).sources
    assert source.model == "dike"
    assert source.depth == pytest.approx(40, rel=0.03)
    assert source.width == pytest.approx(30, rel=0.1)


def test_ratios_tell_a_step_from_a_thin_dike():
    x = np.arange(0, 3000, 5.0)
    case = contact(700, 30, 90, 0.05) + dike(2300, 30, thickness=2)
    step, thin = analytic_signal_sources(Profile(x, case.field(x)), refine=False).sources
    assert (step.model, thin.model) == ("contact", "dike")
    assert (step.depth, thin.depth) == pytest.approx((30, 30), rel=0.06)


@pytest.mark.parametrize("azimuth", [0, 75, 200])
@pytest.mark.parametrize(
    "body", [contact(300, 30, 120, -2), dike(300, 30, 50, 3), cylinder(300, 30, 4, -5)]
)
def test_euler_gives_index_depth_dip_and_strength(body, azimuth):
    case, x = body.under(-50, 10, 600), np.arange(0, 601, 3.0)
    profile = Profile(x, case.field(x, azimuth))
    (source,) = euler_sources(profile, Direction(-50, 10), azimuth, refine=False).sources
    assert np.less(errors([asdict(source)], case.expected), (0.01, 0.03, 1)).all()
    assert source.si == pytest.approx(round(source.si), abs=0.02)


@pytest.mark.parametrize("method", [analytic_signal_sources, euler_sources])
def test_noise_is_met_by_continuing_upward(method):
    x, depths = np.arange(501.0), []
    for seed in range(20):
        values = np.random.default_rng(seed).normal(NOISY_DIKE.field(x) + 1, 5)
        for source in method(Profile(x, values), refine=False).sources:
            assert source.height > 4
            depths.append(source.depth)
    assert 16 <= len(depths) <= 22
    assert np.median(np.abs(np.array(depths) / 10 - 1)) < 0.25


def test_a_field_along_the_strike_gives_no_dip():
    x = np.arange(0, 601, 3.0)
    profile = Profile(x, dike(300, 30).field(x))
    (source,) = euler_sources(profile, Direction(2, 0), 90, refine=False).sources
    assert source.dip is source.strength is None
    assert "along the strike" in source.notes[-1]
