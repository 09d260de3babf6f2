"""The diurnal correction, on made-up days whose variation is known."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np

from ...core import progress
from ...core.corrections.diurnal import correct_diurnal
from ...core.corrections.diurnal_visits import find_base_visits
from ...tests.truth.diurnal_days import (
    HOUR,
    MIDNIGHT,
    error,
    flown_day,
    rms,
    survey_day,
    visited_day,
)
from ...tests.truth.line_surveys import FRESH
from ...tests.truth.messages import heard
from .table import Section

SEEDS = range(FRESH, FRESH + 30)


def _with_station(seed: int, interval: float, noise: float) -> tuple[float, float, float]:
    day = survey_day(seed, interval, noise, interval=5)
    result = correct_diurnal(day.time, day.field, day.base_time, day.base)
    linear = np.interp(day.time, day.base_time, day.base)
    return rms(error(day, 0)), rms(error(day, linear)), rms(error(day, result.diurnal))


def _with_visits(seed: int, minutes: float, activity: float) -> tuple[float, float, float]:
    day = visited_day(seed, minutes, activity)
    at_base = find_base_visits(day.east, day.north, day.time)
    time, field = day.time[at_base], day.field[at_base]
    result = correct_diurnal(day.time, day.field, time, field, visits=True)
    linear = np.interp(day.time, time, field)
    return rms(error(day, 0)), rms(error(day, linear)), rms(error(day, result.diurnal))


def diurnal_section() -> Section:
    cases = {
        f"Base station every {interval} s, noise {noise} nT": (_with_station, interval, noise)
        for interval, noise in ((3, 0.5), (10, 0.2), (30, 0.2), (60, 0.1), (300, 0.1))
    }
    cases["Base point every 45 minutes, daily wave only"] = (_with_visits, 45, 0.0)
    cases["Base point every 45 minutes"] = (_with_visits, 45, 1.0)
    rows = []
    with progress.silenced():
        for title, (errors, *options) in cases.items():
            found = np.array([errors(seed, *options) for seed in SEEDS])
            figures = [*np.median(found, axis=0), found[:, -1].max()]
            rows.append([title, *(f"{figure:.2f}" for figure in figures)])
    return Section(
        "Diurnal correction",
        f"The variation left in the readings, as RMS in nT about its mean, on {len(SEEDS)} made-up "
        "days of six hours for each row. The truth is a formula: a daily wave, and shorter waves "
        "with periods down to 150 s. One in a hundred of a base station's readings is a spike, and "
        'a vehicle passes it once. "Straight lines" joins the base\'s readings as they are. The '
        "figures are those of the median day, but for the last.",
        ["Base", "Uncorrected", "Straight lines", "MagLens", "MagLens, worst day"],
        rows,
    )


def _clock_outcome(seed: int, day: SimpleNamespace, offset: float) -> list[bool]:
    """Whether the offset was mended, whether another was used, and whether there was a warning."""
    time = MIDNIGHT + np.arange(0, 24 * HOUR, 30.0)
    base = 48_000 + day.change(time) + np.random.default_rng(seed).normal(0, 0.1, len(time))
    with heard() as messages:
        used = correct_diurnal(
            day.time - offset,
            day.field,
            time,
            base,
            clock_offset=None,
            positions=(day.east, day.north),
        ).clock_offset
    is_right = abs(used - offset) < 30
    return [
        bool(used and is_right),
        bool(used and not is_right),
        not used and "fit the base better" in messages.warnings,
    ]


def clock_section() -> Section:
    surveys = {
        "A base point every 45 minutes": lambda seed: visited_day(seed, activity=1),
        "24 level lines and 3 ties": flown_day,
        "No place is read twice": lambda seed: survey_day(seed, interval=5),
    }
    rows = []
    for title, make in surveys.items():
        days = {seed: make(seed) for seed in SEEDS}
        for name, offset in {"None": 0, "190 s": 190, "2 hours": 2 * HOUR}.items():
            outcomes = [_clock_outcome(seed, day, offset) for seed, day in days.items()]
            rows.append([title, name, *np.sum(outcomes, axis=0).tolist()])
    return Section(
        "The offset between the clocks",
        f"What happens on {len(SEEDS)} made-up days when the clocks differ and no offset is given. "
        "The base records all day, every 30 s. An offset is mended if it is found to within 30 s. "
        "On the days that are not counted, the clocks were taken to agree without a warning.",
        ["Survey", "Offset", "Mended", "Wrong offset used", "Warning only"],
        rows,
    )
