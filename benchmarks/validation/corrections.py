"""Levelling and micro-levelling on surveys with known errors."""

from __future__ import annotations

import numpy as np

from ...core import Spectrum, progress, reduce_to_pole
from ...core.corrections import level_lines, microlevel
from ...core.geomagnetic import Direction
from ...core.grid import Array, Grid
from ...core.gridding import grid_readings
from ...core.io.readings import read_readings
from ...core.numerics.stripe_warning import stripe_warning
from ...tests.survey_data import SURVEY_DATA
from ...tests.truth import line_surveys as surveys
from ...tests.truth.line_surveys import AIRBORNE, FRESH, SMALL, Design, survey
from ...tests.truth.striped_grids import (
    derivative_error,
    dike_swarm,
    gridded,
    lone_dike,
    striped,
    tied,
)
from ...tests.truth.survey_mosaics import Mosaic, Second, merged
from ...tests.truth.surveys import rms
from .diurnal import clock_section, diurnal_section
from .table import Section

SEEDS = range(FRESH, FRESH + 12)
#: Harm to a clean survey is rare, so it is sought in more of the small ones, which are quick.
LINE_SEEDS = range(surveys.FRESH_FOR_LEVELLING, surveys.FRESH_FOR_LEVELLING + 50)
#: Some grids among `SEEDS` served in development.
GRID_SEEDS = range(FRESH + 1000, FRESH + 1012)
#: One survey of stations among those served in development.
STATION_SEEDS = range(5000, 5050)
DESIGNS = {
    "Airborne: 60 lines 100 m apart, 6 ties": AIRBORNE,
    "The same with no ties": AIRBORNE._replace(ties=0),
    "24 lines and 3 ties, over sources half a spacing down": SMALL._replace(depth=0.5, rock=30),
    "24 lines, no ties, a 300 nT dike along them": SMALL._replace(ties=0, dike=300, depth=1),
    "Walked: 20 lines of 30 m with turns, no ties": surveys.WALKED,
    "Stations: 9 lines of 32 readings, no ties": surveys.STATIONS,
}


def sections() -> list[Section]:
    return [diurnal_section(), clock_section(), *levelling_sections()]


def levelling_sections() -> list[Section]:
    with progress.silenced():
        return [_levelling(), _microlevelling(), _warnings(), _merging()]


def _spread(values: Array, digits: int = 2) -> str:
    return f"{np.median(values):.{digits}f} ({np.max(values):.{digits}f})"


def _levelled(seed: int, design: Design) -> list[float]:
    raw = survey(seed, design)
    result = level_lines(raw.x, raw.y, raw.values)
    return [
        raw.error(raw.values, plane=False),
        raw.error(result.levelled, plane=False),
        raw.error(result.levelled),
        raw.least_error(design) if design.ties else np.nan,
        np.sum(raw.is_spike & result.is_spike),
        np.sum(raw.is_spike),
        np.sum(result.is_spike & ~raw.is_spike),
    ]


def _harm(seed: int, design: Design) -> float:
    clean = survey(seed, design.clean())
    return rms(level_lines(clean.x, clean.y, clean.values).levelled - clean.values)


def _levelling() -> Section:
    rows = []
    for title, design in DESIGNS.items():
        fresh = STATION_SEEDS if design is surveys.STATIONS else LINE_SEEDS
        seeds = fresh[: len(SEEDS)]
        table = np.array([_levelled(seed, design) for seed in seeds]).T
        found, spikes, false = table[4:].sum(axis=1).astype(int)
        least = _spread(table[3]) if design.ties else "–"
        seeds = fresh if design.lines < AIRBORNE.lines else seeds
        harm = _spread(np.array([_harm(seed, design) for seed in seeds]))
        rows.append([title, *map(_spread, table[:3]), least, harm, f"{found} of {spikes}", false])
    return Section(
        "Levelling",
        f"Each row is {len(SEEDS)} surveys that were not used in development, in random directions "
        "over exact fields of prisms and country rock. They have spikes, a heading error of 2 nT, "
        "and on each line an offset of 7 nT and a drift of 3 nT (standard deviations). All but the "
        "stations also have a lag and a curved drift. No line or time field is given. Errors are "
        "RMS in nT, as the median and the worst. The mean error is removed, and in the third "
        "column also its plane: no crossing can show either. The ideal is the noise and the "
        "surface that would be left with perfect crossings, straight drifts, and the true standard "
        "deviations known. Clean is the change to the surveys without errors, and is taken "
        f"over {len(LINE_SEEDS)} of them in the last four rows." + _flights(),
        [
            "Survey",
            "Raw",
            "Levelled",
            "Less its plane",
            "Ideal",
            "Clean",
            "Spikes found",
            "False spikes",
        ],
        rows,
    )


def _flights() -> str:
    """A sentence on the survey among the test data, if they are there."""
    if not SURVEY_DATA.is_dir():
        return ""
    readings = read_readings(SURVEY_DATA / "flights" / "raw.csv.xz", crs="EPSG:32639")
    values, truth, line = (readings.columns[name] for name in ("tmi", "truth", "line"))
    result = level_lines(readings.x, readings.y, values)
    left = result.levelled - truth
    raw = surveys.Survey(
        readings.x, readings.y, values, line, None, truth, result.is_spike, left + result.line_error
    )
    terms = [
        np.polyfit(np.linspace(-1, 1, own.sum()), raw.line_error[own], 1)
        for own in line == np.unique(line)[:, None]
    ]
    drift, offset = np.std(terms, axis=0)
    noise = np.diff(left).std() / np.sqrt(2)
    own = AIRBORNE._replace(offset=offset, drift=drift, heading=0, noise=noise)
    return (
        f" The made-up survey `flights` of the test data goes from {rms(values - truth):.1f} to "
        f"{rms(left):.2f} nT, or {raw.error(result.levelled):.2f} less its plane. With its own "
        f"standard deviations, its ideal is {raw.least_error(own):.2f} nT."
    )


def _from_exact(seed: int, offset: float, dike: float) -> list[float]:
    clean, stripes, _ = striped(seed, 200, offset=offset, dike=dike)
    raw = clean.with_values(clean.values + stripes)
    grids = raw, microlevel(raw).grid, microlevel(clean).grid
    return [derivative_error(grid, clean) for grid in grids]


def _from_readings(seed: int) -> list[float]:
    flown = survey(seed, SMALL._replace(lag=0, spikes=0, heading=0))
    noise = np.random.default_rng(seed).normal(0, SMALL.noise, len(flown.x))
    raw, clean = (
        grid_readings(flown.x, flown.y, values, keep_all_ties=True, follow_strike=False)
        for values in (flown.values, flown.truth + noise)
    )
    grids = raw, microlevel(raw).grid, microlevel(clean).grid
    return [derivative_error(grid, clean) for grid in grids]


def _microlevelling() -> Section:
    cases = {
        "Offsets of 3 nT on 50 lines": [_from_exact(seed, 3, 0) for seed in GRID_SEEDS],
        "Offsets of 1 nT": [_from_exact(seed, 1, 0) for seed in GRID_SEEDS],
        "3 nT, and a 200 nT dike along the lines": [
            _from_exact(seed, 3, 200) for seed in GRID_SEEDS
        ],
        "Gridded readings: 7 nT on 24 lines and 3 ties": [
            _from_readings(seed) for seed in GRID_SEEDS
        ],
    }
    rows = []
    for title, errors in cases.items():
        before, after, clean = 100 * np.array(errors).T
        rows.append(
            [
                title,
                *(_spread(one, 1) for one in (before, after)),
                _spread(after / before),
                _spread(clean, 1),
            ]
        )
    return Section(
        "Micro-levelling",
        f"Each row is {len(GRID_SEEDS)} grids that were not used in development, with lines four "
        "cells apart in a random direction, which is detected. The truth is the exact field, or in "
        "the last row the grid of the same readings without errors. The figures are the RMS error "
        "of the vertical derivative in per cent, as the median and the worst. Clean is the change "
        "to the grid without stripes.",
        ["Stripes", "Before", "After", "After / before", "Clean"],
        rows,
    )


def _warning_cases(seed: int) -> dict[str, Grid]:
    clean, stripes, _ = striped(seed)
    lined = clean.with_values(clean.values + stripes)
    ties, faint, level, diked = (
        gridded(seed, *tied(seed, *sizes, lines=30))
        for sizes in ((10, 0), (3, 0), (0, 0), (0, 200))
    )
    flown = survey(seed, SMALL._replace(ties=3 * (seed % 8 < 4), spikes=0))
    raw = gridded(seed, *flown[:3])
    return {
        "Offsets of 3 nT on the lines": lined,
        "The same, reduced to the pole": _at_pole(lined, seed),
        "Raw readings, half of the surveys with ties": raw,
        "Ties that are off by 10 nT": ties,
        "The same ties, reduced to the pole": _at_pole(ties, seed),
        "Ties that are off by 3 nT": faint,
        "Level: exact fields": clean,
        "Level: gridded lines and ties": level,
        "Level: the raw readings after `level_lines`": gridded(
            seed, flown.x, flown.y, level_lines(*flown[:3]).levelled
        ),
        "Level: their grid after `microlevel`": microlevel(raw).grid,
        "Level: the 10 nT ties after `microlevel`": microlevel(ties).grid,
        "Level: a gridded dike, 0.3 to 1 line spacing down": diked,
        "Level: an exact dike, 0.5 to 3 cells down": lone_dike(seed),
        "Level: swarms of endless 300 nT dikes": dike_swarm(seed),
        "Level: swarms of endless 50 nT dikes": dike_swarm(seed, strength=50),
    }


def _at_pole(grid: Grid, seed: int) -> Grid:
    angles = np.random.default_rng(seed).uniform((35, -30), (75, 30))
    return reduce_to_pole(Spectrum(grid), Direction(*angles))


def _warnings() -> Section:
    cases = [_warning_cases(seed) for seed in range(FRESH, FRESH + 30)]
    return Section(
        "The warning of unlevelled data",
        f"How many of {len(cases)} made-up grids, not used in development, get the warning of "
        "gridding, edge filters, outlines and depths. Lines run in any direction, three to five "
        "cells apart, and one to four ties cross them at 45° to 90°. The single dikes are thin and "
        "straight, and often follow a row, a column or the ties. Those of the swarms are 1.5 to 6 "
        "cells down and 10 to 40 apart. No level grid should be warned of. Three of the grids "
        "of raw readings also served in developing `microlevel`.",
        ["Grids", "Warned"],
        [[title, sum(bool(stripe_warning(one[title])) for one in cases)] for title in cases[0]],
    )


def _merged(seed: int, second: Second) -> list[float]:
    mosaic = Mosaic(seed, second)
    result = merged(*mosaic.grids)
    (near, far), (shifted, _) = mosaic.tilt_errors(result.grid, result.mosaic)
    return [shifted, near, far]


def _merging() -> Section:
    cases = {
        "Touching": Second(),
        "50 m away": Second(overlap=-50),
        "Touching, with 50 m cells": Second(50),
        "Touching, with 30 m cells in the next UTM zone": Second(30, "EPSG:32640"),
        "Overlapping by 100 m, with 40 m cells in degrees": Second(40, "EPSG:4326", 100),
        "Touching, with a smooth error of 10 nT": Second(warp=10),
        "Overlapping by 300 m, with 50 m cells and that error": Second(50, overlap=300, warp=10),
    }
    return Section(
        "Merging",
        f"Each row is {len(SEEDS)} exact fields that were not used in development, cut along a "
        "winding line in a random direction. The first survey has 25 m cells. The second has "
        "other cells, and a level that is off by up to 500 nT. The figures are the RMS error of "
        "the tilt in degrees, as the median and the worst. Near is within 250 m of the seam. "
        "Shifted only is the plain mosaic after the levels are matched.",
        ["The second survey", "Near, shifted only", "Near, merged", "Far, merged"],
        [
            [title, *map(_spread, np.transpose([_merged(seed, second) for seed in SEEDS]))]
            for title, second in cases.items()
        ],
    )
