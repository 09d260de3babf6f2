import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from maglens.core.corrections import diurnal
from maglens.core.corrections.diurnal import correct_diurnal
from maglens.core.corrections.diurnal_visits import find_base_visits
from maglens.core.errors import InputError
from maglens.tests.truth.diurnal_days import HOUR, MIDNIGHT, error, rms, survey_day, visited_day
from maglens.tests.truth.messages import heard


@pytest.fixture(scope="module")
def day():
    return survey_day(1, interval=10)


def corrected(day, kept=..., base=None, **options):
    with heard() as messages:
        base = day.base if base is None else base
        result = correct_diurnal(day.time, day.field, day.base_time[kept], base[kept], **options)
    result.warnings = messages.warnings
    return result


@pytest.mark.parametrize(
    ("seed", "interval", "noise"),
    [(1, 2, 0.5), (10, 10, 0.2), (1024, 60, 0.1), (1017, 60, 0.1)],
    ids=["fast", "usual", "waves of three samples", "a spike among waves"],
)
def test_a_day_with_spikes_and_a_vehicle_is_corrected(seed, interval, noise):
    day = survey_day(seed, interval, noise, interval=10)
    result = corrected(day, clock_offset=None)
    assert rms(error(day, result.diurnal)) < 0.2
    assert np.std(result.corrected - day.truth) < 0.21 < 5 < np.std(day.field - day.truth)
    assert abs(np.mean(result.corrected - day.field)) < 10
    assert not result.note.any()
    assert not result.warnings


def test_a_clean_record_loses_no_reading(day):
    result = corrected(day, base=48_000 + day.change(day.base_time), datum=48_000)
    assert not result.base.is_spike.any()
    np.testing.assert_allclose(result.diurnal, day.change(day.time), atol=0.02)


def test_nothing_is_extrapolated_or_bridged_unasked(day):
    hours = (day.base_time - MIDNIGHT) / HOUR
    kept = (hours < 14) & ~((hours > 11) & (hours < 11.5))
    result, hours = corrected(day, kept), (day.time - MIDNIGHT) / HOUR
    assert set(result.note[hours > 14]) == {diurnal.OUTSIDE}
    assert set(result.note[(hours > 11) & (hours < 11.5)]) == {diurnal.IN_GAP}
    np.testing.assert_array_equal(np.isnan(result.corrected), result.note.astype(bool))
    assert np.count_nonzero(result.note) < 1.55 * HOUR / 10
    assert "2024-03-05 14:00 to 2024-03-05 14:59" in result.warnings
    assert np.isfinite(corrected(day, kept, longest_gap=HOUR).corrected[hours < 13.9]).all()


def test_a_storm_is_corrected_and_flagged():
    day = survey_day(2, interval=10, storm_at=12 * HOUR)
    result, from_storm = corrected(day), np.abs(day.time - MIDNIGHT - 12 * HOUR)
    assert set(result.note[from_storm < 1500]) == {diurnal.STORM}
    assert not result.note[from_storm > 4500].any()
    assert rms(error(day, result.diurnal)) < 0.3
    assert "storm" in result.warnings


def test_a_slow_storm_is_flagged_too(day):
    bay = -120 * np.exp(-(((day.base_time - MIDNIGHT - 12 * HOUR) / (1.3 * HOUR)) ** 2))
    notes = corrected(day, base=day.base + bay).note
    assert set(notes[np.abs(day.time - MIDNIGHT - 12 * HOUR) < HOUR]) == {diurnal.STORM}


def test_a_car_that_parks_by_the_base_is_flagged(day):
    parked = np.abs(day.base_time - MIDNIGHT - 12 * HOUR) < 600
    result = corrected(day, base=day.base + 8 * parked)
    assert set(result.note[np.abs(error(day, result.diurnal)) > 4]) == {diurnal.STORM}


def test_a_clock_offset_is_added_to_the_survey(day):
    with heard():
        result = correct_diurnal(
            day.time - 7 * HOUR, day.field, day.base_time, day.base, clock_offset=7 * HOUR
        )
    assert rms(error(day, result.diurnal)) < 0.2
    with pytest.raises(InputError, match=r"2024-03-05 08:30.*covers none.*clock offset"):
        corrected(day, clock_offset=8 * HOUR)


@pytest.mark.parametrize("offset", [0, 2 * HOUR])
def test_visits_show_the_offset_of_the_clocks(offset):
    day, base_time = visited_day(1, activity=1), MIDNIGHT + np.arange(5 * HOUR, 19 * HOUR, 60)
    records = day.time - offset, day.field, base_time, 48_000 + day.change(base_time)
    with heard() as messages:
        found, given = (
            correct_diurnal(*records, clock_offset=one, positions=(day.east, day.north))
            for one in (None, 0)
        )
    assert (found.clock_offset, given.clock_offset) == (offset, 0)
    assert rms(error(day, found.diurnal)) < 0.1
    assert messages.warnings.count("2:00:00 ahead of the survey's") == (2 if offset else 0)


def test_the_short_waves_show_the_offset_on_quiet_ground(day):
    time, base_time = day.time[:1000], day.base_time
    waves = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(0, 1, len(base_time)), 2)
    field = 48_000 + 0.01 * day.east[:1000] + np.interp(time, base_time, waves)
    with heard():
        result = correct_diurnal(time - 95, field, base_time, 48_000 + waves, clock_offset=None)
    assert result.clock_offset == pytest.approx(95, abs=2)


def test_dummies_and_drop_outs_are_no_readings(day):
    field, base = day.field.copy(), day.base.copy()
    field[[3, 4]], base[400:420] = (0, -99_999), 0
    with heard():
        result = correct_diurnal(day.time, field, day.base_time, base)
    assert result.note[2:6].tolist() == [None, diurnal.NO_READING, diurnal.NO_READING, None]
    assert rms(error(day, result.diurnal)) < 0.2


@pytest.mark.parametrize("walking", [False, True])
def test_visits_to_a_base_point_are_found_and_used(walking):
    day = visited_day(3, walking=walking)
    at_base = find_base_visits(day.east, day.north, day.time)
    assert not (at_base & ~day.at_base).any()
    with heard():
        result = correct_diurnal(
            day.time, day.field, day.time[at_base], day.field[at_base], visits=True
        )
    assert rms(error(day, result.diurnal)) < 0.3
    assert np.isnan(result.corrected[~day.at_base]).sum() == 0


def test_lines_that_only_pass_each_other_are_no_visits():
    day = survey_day(4, interval=1)
    east, north = day.east / 50, day.north
    east[-300:], north[-300:] = np.linspace(300, 0, 300), 450  # a tie line back to the first
    with pytest.raises(InputError, match="no repeated readings"):
        find_base_visits(east, north, day.time)


numbers = st.sampled_from([np.nan, 0.0, -99_999.0]) | st.floats(0, 1e5)
series = arrays(float, st.tuples(st.just(2), st.integers(1, 80)), elements=numbers)


@given(series, series, st.booleans())
def test_any_series_gives_a_noted_result_or_a_clear_error(rover, base, visits):
    try:
        with heard():
            result = correct_diurnal(*rover, *base, visits=visits)
    except InputError:
        return
    assert result.note[~np.isfinite(result.corrected)].all()
