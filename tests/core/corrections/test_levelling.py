import lzma
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core import InputError
from maglens.core.corrections import level_lines
from maglens.core.gridding import grid_readings
from maglens.core.io.crs import reproject
from maglens.tests.truth.line_surveys import SMALL, STATIONS, WALKED, survey
from maglens.tests.truth.messages import heard
from maglens.tests.truth.surveys import OSBORNE_CRS, dike, dipole, rms

QUIET = SMALL._replace(lines=16, length=1200, ties=0).clean()
DIKED = SMALL._replace(ties=0, dike=300, depth=1)


@pytest.fixture(scope="module")
def flown():
    return survey(1, SMALL._replace(ties=4))


@pytest.fixture(scope="module")
def quiet():
    return survey(2, QUIET._replace(azimuth=90))


def test_every_error_is_removed_with_no_line_field(flown):
    result = level_lines(flown.x, flown.y, flown.values, time=flown.time)
    assert flown.error(flown.values) > 10
    assert flown.error(result.levelled) < 1.0
    np.testing.assert_array_equal(result.is_spike, flown.is_spike)
    assert result.lag_seconds == pytest.approx(0.3, abs=0.02)
    assert [set(flown.line[line.rows]) for line in result.lines] == [
        {n} for n in np.unique(flown.line)
    ]
    assert sum(line.is_tie for line in result.lines) == 4
    assert len(result.crossings.x) == 4 * 24
    assert np.median(np.abs(result.crossings.after)) < 0.3


def test_shuffled_rows_are_put_in_order_by_their_times(flown):
    order = np.random.default_rng(0).permutation(len(flown.x))
    result = level_lines(*(column[order] for column in flown[:5]))
    assert flown.error(result.levelled[np.argsort(order)]) < 1.0


def test_a_table_sorted_by_position_still_loses_its_lag():
    walked = survey(3, QUIET._replace(azimuth=90, lag=1.5))
    order = np.lexsort((walked.line, walked.x))
    result = level_lines(walked.x[order], walked.y[order], walked.values[order])
    assert abs(result.lag) == pytest.approx(1.5, abs=0.15)
    assert walked.error(result.levelled[np.argsort(order)]) < 0.2 * walked.error(walked.values)


def test_a_walked_survey_with_turns_and_no_ties():
    walked = survey(1, WALKED._replace(offset=0, drift=0, curve=0, heading=5))
    result = level_lines(walked.x, walked.y, walked.values)
    assert len(result.lines) == 20
    assert result.lag == pytest.approx(2, abs=0.1)
    assert abs(result.heading_error) == pytest.approx(5, abs=0.5)
    assert np.std(result.levelled - walked.truth) < 0.15 * walked.error(walked.values)
    turns = (result.levelled + result.line_error - walked.line_error - walked.truth)[
        walked.line < 0
    ]
    assert rms(turns) < 1.5


@pytest.mark.parametrize(
    ("seed", "design"),
    [
        (4, QUIET._replace(ties=2)),
        (1003, DIKED),
        (1004, WALKED),
        (1026, STATIONS),
        (1049, STATIONS),
        (2019, STATIONS),
        (2009, WALKED),
        (4036, STATIONS),
    ],
    ids=[
        "ties",
        "wander on a dike",
        "body at the edge",
        "few stations",
        "long body",
        "long bodies",
        "corner of a turn",
        "zigzag",
    ],
)
def test_a_clean_survey_is_left_alone(seed, design):
    clean = survey(seed, design.clean())
    assert rms(level_lines(*clean[:3]).levelled - clean.values) < 0.3


def test_one_strong_dike_does_not_excuse_the_errors_of_all_lines():
    raw = survey(1006, DIKED._replace(spikes=0, lag=0))
    result = level_lines(*raw[:3])
    before, after = (np.diff(by_line(raw, one), 2) for one in (raw.values, result.levelled))
    assert np.median(np.abs(after)) < 0.5 * np.median(np.abs(before))


def test_curved_drifts_go_without_ties_and_a_dike_along_the_lines_stays():
    level = SMALL._replace(ties=0, spikes=0, lag=0, azimuth=90)
    raw, diked = survey(104, level), survey(104, level._replace(dike=60, depth=1))
    left = level_lines(*raw[:3]).levelled - raw.truth
    curves, true = np.transpose(
        [
            np.polyfit(raw.x[own] - raw.x[0], np.c_[left, raw.line_error][own], 2)[0]
            for own in raw.line == np.unique(raw.line)[:, None]
        ]
    )
    assert np.std(np.diff(by_line(raw, raw.truth + left), 2)) < 2
    assert np.std(np.diff(curves, 2)) < 0.6 * np.std(np.diff(true, 2))
    assert np.abs(by_line(diked, level_lines(*diked[:3]).levelled)).max() < 15


def by_line(flown, values):
    return [np.mean((values - flown.truth)[flown.line == n]) for n in np.unique(flown.line)]


def test_one_bad_line_and_a_new_day_are_found_in_a_level_survey():
    quiet = survey(1, SMALL._replace(ties=0).clean())
    later = quiet.line >= 1100
    values = quiet.values + 40 * (quiet.line == 1040) + 25 * later
    result = level_lines(quiet.x, quiet.y, values, time=quiet.time + 80_000 * later)
    assert quiet.error(result.levelled, plane=False) < 1.5


@settings(max_examples=6)
@given(
    steps_down=st.floats(1, 4),
    size=st.floats(0.1, 4),
    shift=st.floats(0, 20),
    is_dike=st.booleans(),
)
def test_a_narrow_anomaly_is_no_spike(quiet, steps_down, size, shift, is_dike):
    rows = quiet.line < 1020
    x, y, at = quiet.x[rows], quiet.y[rows], (quiet.x[20] + shift, quiet.y[20])
    narrow = dike(x, y, 0, 20 * steps_down, at) if is_dike else dipole(x, y, 20 * steps_down, at)
    values = quiet.values[rows] + size * narrow
    values[[70, 90, 91]] += 80, 300, 250
    with heard():
        assert np.flatnonzero(level_lines(x, y, values).is_spike).tolist() == [70, 90, 91]


def test_a_spike_on_a_sharp_anomaly_is_found():
    x = 30.0 * np.arange(60)
    truth = 130 * (np.exp(0.6j) / (1 + 1j * (x - 910) / 85)).real
    values = truth - 170 * (x == 900) + np.random.default_rng(0).normal(0, 0.1, 60)
    with heard():
        assert np.flatnonzero(level_lines(x, 0 * x, values).is_spike).tolist() == [30]


@pytest.mark.parametrize("rows", [[4, 13, 16], [19, 20, 22], [0], [1], [29, 31], [27, 29, 31]])
def test_spikes_are_found_close_together_and_at_the_end_of_a_short_line(rows):
    x = 12.5 * np.arange(32)
    values = 200 / (1 + ((x - 150) / 90) ** 2) + np.random.default_rng(0).normal(0, 1, 32)
    values[rows] += [250, 400, -300][: len(rows)]
    # The other lines show what the noise is.
    others = np.random.default_rng(1).normal(0, 1, 64)
    with heard():
        result = level_lines(np.tile(x, 3), np.repeat([0, 50, 100], 32), np.append(others, values))
    assert (np.flatnonzero(result.is_spike) - 64).tolist() == rows


def test_a_drift_that_no_cubic_follows_is_removed_between_many_ties():
    flown = survey(5, QUIET._replace(lines=8, length=6000, step=40, ties=20, azimuth=90))
    wave = 3 * np.sin(flown.x / 300 + 1.7 * flown.line) * (flown.line < 1080)
    result = level_lines(flown.x, flown.y, flown.values + wave)
    assert flown.error(result.levelled) < 0.5 * rms(wave)


def test_dummies_and_missing_positions_stay_empty(quiet):
    x, values = quiet.x.copy(), quiet.values.copy()
    x[5], values[[100, 101]] = np.nan, (-99999, np.nan)
    with pytest.warns(UserWarning, match="2 empty or dummy"):
        levelled = level_lines(x, quiet.y, values, quiet.line.astype(str)).levelled
    assert np.flatnonzero(np.isnan(levelled)).tolist() == [5, 100, 101]
    assert np.nanmax(np.abs(levelled - quiet.values)) < 0.3


def test_readings_on_no_lines_and_one_line_pass_through(quiet):
    x, y, values = np.random.default_rng(0).uniform(0, 1000, (3, 200))
    with pytest.warns(UserWarning, match="nothing was levelled"):
        np.testing.assert_array_equal(level_lines(x, y, values).levelled, values)
    one = [column[quiet.line == 1000] for column in quiet[:3]]
    with pytest.warns(UserWarning, match="could not be measured"):
        np.testing.assert_array_equal(level_lines(*one).levelled, one[2])
    assert (level_lines(quiet.x, quiet.y, 0 * quiet.x + 5).levelled == 5).all()
    with pytest.raises(InputError, match="at least 6"):
        level_lines(x[:3], y[:3], values[:3])


def test_osborne_keeps_its_ties_and_its_traverses(survey_data):
    # Choosing the rows by their text spares the reading of a million.
    text = lzma.decompress((survey_data / "osborne" / "readings.csv.xz").read_bytes())
    rows = re.findall(rb"\n(\d+),(140\.(?:69|7[0-4])\d*),(-21\.9[3-8]\d*),\d+,(\S+)", text)
    line, longitude, latitude, values = np.array(rows, dtype=float).T
    x, y = reproject(longitude, latitude, "EPSG:4326", OSBORNE_CRS)
    inside = (x > 468_000) & (x < 474_000) & (y > 7_569_000) & (y < 7_574_000)
    x, y, values, line = (column[inside] for column in (x, y, values, line))
    result = level_lines(x, y, values, line)
    for one in result.lines:
        assert one.offset == pytest.approx(23 * one.is_tie, abs=4 if one.is_tie else 0.3)
    with heard() as messages:
        grid_readings(x, y, result.levelled, follow_strike=False)
    assert not messages.warnings
