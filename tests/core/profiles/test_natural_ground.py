"""Recall and honest error bars, on bodies that have none of the fitted shapes and on real lines."""

import lzma

import numpy as np
import pytest
from scipy.signal import find_peaks

from maglens.core import Grid
from maglens.core.io import read_grid
from maglens.core.profiles import Profile, analytic_signal_sources
from maglens.core.profiles.bodies import Body
from maglens.core.profiles.survey import Survey
from maglens.core.profiles.window import Window
from maglens.tests.truth import depth_scores, geology
from maglens.tests.truth.prisms import Prism, anomaly, mesh
from maglens.tests.truth.scene_lines import across_bodies, interpret, misses_and_bars
from maglens.tests.truth.scenes import country_rock, scene
from maglens.tests.truth.sections import dike


@pytest.fixture(scope="module")
def found():
    return across_bodies(scene(2, natural=True))


def test_every_body_is_found_and_little_else(found):
    matches, strays = found
    assert len({match.body for match in matches}) == 9
    assert strays <= 2


def test_depths_are_close_and_their_bars_honest(found):
    misses, bars = misses_and_bars(found[0])
    assert np.median(misses) < 0.08
    # Honest bars miss two of nine bodies in one scene of eight.
    assert np.sum(misses > 2 * bars) <= 2 and np.all(misses < 3 * bars)
    assert np.median(bars) < 0.12


def test_the_grid_gives_the_strike_and_length_of_dikes(found):
    dikes = [match for match in found[0] if match.body.kind == "dike"]
    for source, body, azimuth in dikes:
        assert abs((source.strike + azimuth - body.strike + 90) % 180 - 90) < 12
    ratios = [source.length / body.length for source, body, _ in dikes if source.length]
    assert len(ratios) >= 2 and np.median(ratios) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("strike", [50, 115, 62])
def test_a_line_far_from_square_gets_the_strike_and_the_true_depth(strike):
    dikes = [Prism(east, 0, 40, 6000, 120, 1500, 3, strike) for east in (-700, 700)]
    values = anomaly(dikes, *mesh(200, 200, 25), (60, 0)) + country_rock(0, 200, rock=1)
    sources = interpret(Grid(values, 25), -2400, 2400)[0].sources
    for east in (-700, 700):
        source = min(sources, key=lambda source: abs(source.distance - 2400 - east))
        assert source.depth == pytest.approx(120, rel=0.08)
        assert (source.strike + 90) % 180 == pytest.approx(strike, abs=3)


def test_a_wide_dike_is_not_left_as_one_of_its_halves():
    values = anomaly([Prism(0, 0, 250, 9000, 120, 1620, 2, -45)], *mesh(200, 200, 25), (60, 5))
    (source,) = interpret(Grid(values, 25), -2400, 2400)[0].sources
    assert (source.depth, source.width) == pytest.approx((120, 250), rel=0.02)


def test_bars_hold_on_lines_drawn_at_random_over_folds_and_faults():
    found = depth_scores.under_cover(depth_scores.along_lines, map(geology.structures, (2, 4, 5)))
    score = depth_scores.score(found)
    assert score.count > 40 and score.error < 0.12 and score.coverage > 0.8


def test_anomalies_that_fill_a_line_all_get_a_source():
    """Each is no stronger than the rest, so the evidence alone would leave them out."""
    x, random = np.arange(0, 1600, 10.0), np.random.default_rng(0)
    swarm = [dike(place, 50, 90, random.normal(0, 4), 5) for place in np.arange(-200, 1800, 25)]
    values = sum(body.field(x) for body in swarm) + random.normal(0, 0.2, len(x))
    result = analytic_signal_sources(Profile(x, values))
    peaks = x[find_peaks(values, prominence=0.2 * np.ptp(values))[0]]
    gaps = [min(abs(s.distance - peak) / s.depth for s in result.sources) for peak in peaks]
    assert len(peaks) >= 3 and max(gaps) < 3  # A reversed source's peak lies to one side.
    assert not result.unexplained
    assert any("country rock" in " ".join(source.notes) for source in result.sources)


def test_bars_hold_a_fault_that_fits_almost_exactly(survey_data):
    grid = read_grid(survey_data / "geology" / "noddy.tif")
    for north in (-1200j, -900j, -600j):
        sources = interpret(grid, north - 2000, north + 2000)[0].sources
        fault = min(sources, key=lambda source: source.depth)
        assert abs(fault.depth - 100) < 2 * fault.depth_err < 5


def test_buried_terrain_leaves_few_anomalies_out_and_its_bars_hold(survey_data):
    grid, truth = (
        read_grid(survey_data / "geology" / f"basement{end}.tif") for end in ("", "_depth")
    )
    misses, bars, left = [], [], 0
    for east in (-51_600, -8600, 8600, 38_700):
        start = east - 100_750j
        result, heading = interpret(grid, start, start.conjugate())
        left += len(result.unexplained)
        for source in result.sources:
            place = start + heading * source.distance
            true = truth.values[tuple(np.round(grid.index(place.real, place.imag)).astype(int))]
            misses.append(source.depth / true - 1)
            bars.append(source.depth_err / true)
    assert left <= 2 and np.median(np.abs(misses)) < 0.35
    assert np.mean(np.abs(misses) < 2 * np.array(bars)) >= 0.8


def test_a_fit_does_not_outlive_the_neighbour_that_it_leaned_on():
    x = np.arange(0, 1000, 5.0)
    body, neighbour = (Body.long("dike", at, 40, size) for at, size in ((500, 4000j), (650, 40j)))
    values = np.random.default_rng(0).normal(body.field(x), 0.5)
    window = Window(Survey(Profile(x, values)), body, [neighbour])
    window.examine([body.shape], window.noise([body]))
    assert window.holds([neighbour]) and not window.holds([])


def test_the_ross_sea_line(survey_data):
    with lzma.open(survey_data / "ross_sea" / "line.csv.xz", "rt") as file:
        line = np.genfromtxt(file, delimiter=",", names=True)[::4]
    x, values = line["distance"], line["tfa"]
    result = analytic_signal_sources(Profile(x, values))
    places, depths = np.array([(s.distance, s.depth) for s in result.sources]).T
    peaks = x[find_peaks(values, prominence=20)[0]]
    assert np.mean([np.min(np.abs(places - peak) / depths) < 1.5 for peak in peaks]) >= 0.8
    basement = np.interp(places, x, line["true_depth_below_sensor"])
    assert np.median(np.abs(depths / basement - 1)) < 0.45
    assert abs(np.median(depths / basement - 1)) < 0.15
    assert np.abs(np.diff(result.fitted)).max() < 1.5 * np.abs(np.diff(values)).max()
