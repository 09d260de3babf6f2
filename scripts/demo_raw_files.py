"""The demo's made-up survey as a crew would bring it in: a rover's file and a base station's."""

from __future__ import annotations

import datetime
from pathlib import Path

import numpy as np

from ..core import Grid, igrf
from ..core.io.crs import longitude_latitude
from .demo_geology import DATE, EPSG

_START, _TURN, _BASE_INTERVAL = 8 * 3600, 40, 20
_HEADING_ERROR = 1.5
_ROVER_SPIKES, _BASE_SPIKES = 12, 6


def write_raw_files(survey: Grid, folder: Path) -> None:
    """Write rover.csv and base.txt for a grid of the anomaly.

    A drone flies every second row of the grid, to and fro, with one reading a second. Its readings
    hold the main field, the daily variation, a heading error and spikes.
    """
    random = np.random.default_rng(0)
    x, y, anomaly = (a[::2].copy() for a in (*survey.to_map(*survey.coordinates()), survey.values))
    for values in (x, y, anomaly):
        values[1::2] = values[1::2, ::-1].copy()
    line, step = np.indices(x.shape)
    time = _START + line * (x.shape[1] + _TURN) + step
    longitude, latitude = longitude_latitude(x, y, f"EPSG:{EPSG}")
    main_field = igrf(longitude, latitude, datetime.date.fromisoformat(DATE)).intensity
    field = main_field + anomaly + _variation(time) + _HEADING_ERROR * (-1) ** line
    columns = 1000 + 10 * line, time, longitude, latitude, _spiked(field, _ROVER_SPIKES, random)
    rows = [
        f"{name},{DATE},{_clock(seconds)},{east:.7f},{north:.7f},{value:.2f}\n"
        for name, seconds, east, north, value in zip(*(column.ravel() for column in columns))
    ]
    header = "line,date,time,longitude,latitude,total_field\n"
    (folder / "rover.csv").write_text(header + "".join(rows), encoding="utf-8")

    time = np.arange(_START - 900, time.max() + 900, _BASE_INTERVAL)
    field = main_field.mean() + _variation(time) + random.normal(0, 0.1, len(time))
    rows = [
        f"{DATE} {_clock(seconds)} {value:.2f}\n"
        for seconds, value in zip(time, _spiked(field, _BASE_SPIKES, random))
    ]
    (folder / "base.txt").write_text("date time nT\n" + "".join(rows), encoding="utf-8")


def _variation(seconds: np.ndarray) -> np.ndarray:
    """A low of 35 nT before noon, with the shorter waves of an unsettled day."""
    hours = seconds / 3600
    waves = sum(
        size * np.sin(2 * np.pi * hours / period) for size, period in ((3, 1.3), (1.2, 0.3))
    )
    return waves - 35 * np.exp(-(((hours - 11.5) / 2.5) ** 2))


def _spiked(field: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    spikes = np.zeros(field.size)
    sizes = random.choice([-1, 1], count) * random.uniform(30, 200, count)
    spikes[random.choice(field.size, count, replace=False)] = sizes
    return field + spikes.reshape(field.shape)


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
