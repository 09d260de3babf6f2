"""Made-up survey days: a rover and a base station under one known, changing field."""

from types import SimpleNamespace

import numpy as np

from maglens.tests.truth.line_surveys import SMALL, survey

HOUR = 3600.0
#: 5 March 2024, in seconds since 1970.
MIDNIGHT = 1_709_596_800.0


def variation(random, storm_at=None, activity=1.0):
    """The field's change in nT as a function of time: a daily wave, a wander and pulsations.

    With no `activity`, only the daily wave is left.
    """
    size, noon = random.uniform(15, 45), random.uniform(11, 13) * HOUR
    periods = np.geomspace(150, 3 * HOUR, 60) * random.uniform(0.95, 1.05, 60)
    amplitudes = activity * 0.04 * (periods / 150) ** 0.8 * random.rayleigh(0.8, 60)
    phases = random.uniform(0, 2 * np.pi, 60)
    burst, burst_period = random.uniform(9, 15) * HOUR, random.uniform(180, 400)

    def at(time):
        time = np.asarray(time) - MIDNIGHT
        angle = 2 * np.pi * (time - noon) / (24 * HOUR)
        field = -size * (0.6 * np.cos(angle) + 0.4 * np.cos(2 * angle) + 0.15 * np.cos(3 * angle))
        for period, amplitude, phase in zip(periods, amplitudes, phases):
            field += amplitude * np.sin(2 * np.pi * time / period + phase)
        field += (
            2
            * activity
            * np.exp(-(((time - burst) / 900) ** 2))
            * np.sin(2 * np.pi * time / burst_period)
        )
        if storm_at is not None:
            strength = np.exp(-(((time - storm_at) / 1500) ** 2))
            field += strength * (30 * np.sin(time / 110) - 90)
        return field

    return at


def survey_day(seed, base_interval=10.0, base_noise=0.2, interval=2.0, start=9, storm_at=None):
    """Six hours of walking over smooth bodies. The base has spikes, and a vehicle passes it."""
    random = np.random.default_rng(seed)
    change = variation(random, storm_at)
    time = MIDNIGHT + np.arange(start * HOUR, (start + 6) * HOUR, interval)
    line, along = np.divmod(time - time[0], 900.0)
    east, north = 25 * line, np.where(line % 2, 900 - along, along)
    truth = np.full(len(time), 48_000.0)
    for x, y, depth, peak in random.uniform([0, 0, 60, -300], [600, 900, 150, 600], (5, 4)):
        truth += peak * (1 + ((east - x) ** 2 + (north - y) ** 2) / depth**2) ** -1.5

    base_time = np.arange(time[0] - 1800, time[-1] + 1800, base_interval) + 0.4 * base_interval
    base = 48_250 + change(base_time) + random.normal(0, base_noise, len(base_time))
    spikes = random.random(len(base)) < 0.01
    base[spikes] += random.choice([-1, 1], spikes.sum()) * 10 ** random.uniform(
        0.7, 3, spikes.sum()
    )
    base += 40 * (1 + ((base_time - random.choice(time)) / 8) ** 2) ** -1.5
    return SimpleNamespace(
        time=time,
        east=east,
        north=north,
        truth=truth,
        change=change,
        field=truth + change(time) + random.normal(0, 0.05, len(time)),
        base_time=base_time,
        base=base,
    )


def visited_day(seed, minutes=45, activity=0.0, walking=False):
    """Six hours with no base station. The operator returns to (-30, -30) every so many `minutes`.

    Stations are 20 m and 30 s apart, or 1 m and 1 s if `walking`. The GPS errs a little.
    """
    random = np.random.default_rng(seed)
    change = variation(random, activity=activity)
    interval, step = (1.0, 1.0) if walking else (30.0, 20.0)
    elapsed = np.arange(0, 6 * HOUR + 60, interval)
    in_loop = elapsed % (60 * minutes)
    # The walk to the base and back takes five minutes each way.
    recorded = (in_loop < 60) | ((in_loop > 360) & (in_loop < 60 * minutes - 300))
    time, at_base = MIDNIGHT + 9 * HOUR + elapsed[recorded], in_loop[recorded] < 60
    line, along = np.divmod(step * np.cumsum(~at_base), 600)
    east, north = np.where(at_base, -30, [20 * line, np.where(line % 2, 600 - along, along)])
    truth = 48_000 + 80 * np.sin(east / 90) * np.cos(north / 70)
    return SimpleNamespace(
        time=time,
        east=east + random.normal(0, 0.2 if walking else 1, len(time)),
        north=north + random.normal(0, 0.2 if walking else 1, len(time)),
        at_base=at_base,
        truth=truth,
        change=change,
        field=truth + change(time) + random.normal(0, 0.1, len(time)),
    )


def flown_day(seed):
    """A level survey of 24 lines and 3 ties, which takes six hours."""
    flown = survey(seed, SMALL.clean())
    change = variation(np.random.default_rng(seed))
    time = MIDNIGHT + 9 * HOUR + np.cumsum(np.where(np.diff(flown.line, prepend=0), 60, 6.0))
    field = 48_000 + flown.values + change(time)
    return SimpleNamespace(time=time, east=flown.x, north=flown.y, change=change, field=field)


def error(day, diurnal):
    """What is left of the variation in each reading, about its mean: the datum is arbitrary."""
    left = diurnal - day.change(day.time)
    return left - np.nanmean(left)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
