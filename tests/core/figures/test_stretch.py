import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maglens.core.figures import stretch
from maglens.core.figures.stretch import Colours, colour_scale, edge_scale, scale_labels

NOISE = np.random.default_rng(0).normal(size=5000)


def levels(sample, colours):
    return np.array([stop.value for stop in colour_scale(sample, colours)])


@given(st.lists(st.floats(-1e6, 1e6), max_size=30), st.sampled_from(Colours))
def test_stops_always_rise_and_have_labels_of_their_own(values, colours):
    sample = np.array(values)
    linear = stretch.painted(stretch.linear_levels(sample), stretch.GREY)
    for stops in (colour_scale(sample, colours), edge_scale(sample, colours), linear):
        assert np.all(np.diff([stop.value for stop in stops]) > 0)
        assert len(set(scale_labels(stops, np.empty(0), "nT"))) == len(stops)


@pytest.mark.parametrize("colours", Colours)
def test_a_spike_does_not_wash_out_the_map(colours):
    sample = np.append(NOISE, [1e9, -1e9])
    assert np.abs(levels(sample, colours)).max() < 4
    first, *inner, last = scale_labels(colour_scale(sample, colours), sample, "nT/m^2")
    assert first.startswith("≤ ") and last.startswith("≥ ") and last.endswith(" nT/m²")
    assert len(inner) == 9 and not set("≤≥") & set("".join(inner))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("colours", [Colours.FIELD, Colours.SIGNED])
def test_the_scale_reaches_the_strongest_anomaly_and_keeps_the_rest(colours, sign):
    peak = sign * 8000 / (1 + np.linspace(0, 3, 40) ** 2)
    found = levels(np.append(100 * NOISE, peak), colours)
    assert np.max(sign * found) == pytest.approx(8000, rel=0.05)
    assert np.count_nonzero(np.abs(found) < 300) == 9


def test_a_bounded_map_has_even_steps_and_no_clipped_end():
    tilt = np.linspace(-89.9, 89.9, 5000) ** 3 / 89.9**2
    labels = scale_labels(colour_scale(tilt, Colours.SIGNED), tilt, "degrees")
    assert (labels[0], labels[5], labels[-1]) == ("-90°", "0°", "90°")
    assert np.diff(levels(tilt, Colours.SIGNED)).min() >= 15


@pytest.mark.parametrize("colours", [Colours.RIDGES, Colours.SIGNED])
def test_ground_that_has_faded_keeps_the_colour_of_the_background(colours):
    sample = np.append(1e-3 * np.abs(NOISE), np.linspace(0, 1, 500))
    assert np.count_nonzero(np.abs(levels(sample, colours)) < 0.02) == 1
