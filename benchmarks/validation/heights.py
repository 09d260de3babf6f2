"""Equivalent sources and continuation between uneven surfaces, on exact fields and real lines."""

from __future__ import annotations

from itertools import product

import numpy as np

from ...core.filters.transforms import reduce_to_pole, upward_continuation
from ...core.fourier.spectrum import Spectrum
from ...core.geomagnetic import Direction
from ...core.grid import Array, Grid
from ...core.gridding import continue_to_surface, equivalent_sources, grid_readings
from ...tests.survey_data import SURVEY_DATA
from ...tests.truth import surveys
from ...tests.truth.draped_surveys import flight, percent_error, scene
from ...tests.truth.messages import heard
from ...tests.truth.prisms import mesh
from ...tests.truth.surveys import WINDOW_SIZE, cell_centres, rms, sample
from .table import Section

CELL, CLEARANCE, SEED = 50, 80, 1000
SURVEYS = (
    "Lines 100 m apart and ties are flown about 60 m above 6 x 6 km of random hills, with a "
    "reading every 12 m and 0.3 nT of noise. Nine prisms lie 40 to 200 m down, in 2 nT of country "
    "rock. "
)
ERRORS = "The figures are RMS errors over all cells, in per cent of the truth's standard deviation"


def sections() -> list[Section]:
    with heard():
        return [_surfaces(), _pole(), _grids(), _withheld_lines()]


def _main_field(north: Array, up: Array) -> Array:
    return 50_000 + 0.004 * north - 0.0235 * up


def _surfaces() -> Section:
    cases: dict[str, tuple[int, dict, dict]] = {
        "450 m of relief": (8, {}, {}),
        "100 m of relief": (2, {"relief": 100}, {}),
        "900 m of relief": (2, {"relief": 900}, {}),
        "2 nT of noise": (2, {}, {"noise": 2}),
        "IGRF left in": (2, {}, {}),
        "Oblique lines 200 m apart": (2, {}, {"spacing": 200, "azimuth": 30}),
        "Bodies across the boundary": (2, {"beyond": True}, {}),
    }
    rows, seed = [], SEED
    for title, (count, ground, lines) in cases.items():
        table, main = [], float("IGRF" in title)
        for _ in range(count):
            hills = scene(seed, **ground)
            x, y, z, values, _ = flight(hills, seed, **lines)
            readings, seed = (x, y, z, values + main * _main_field(y, z), CELL), seed + 1
            draped = equivalent_sources(*readings, ground=hills.ground, clearance=CLEARANCE)
            level = float(np.nanmax(draped.surface.values))
            plain = grid_readings(x, y, *readings[3:])
            grids = [
                (equivalent_sources(*readings, level=level).field, level),
                (draped.field, draped.surface.values),
                (upward_continuation(Spectrum(plain), level - z.mean()), level),
            ]
            east, north = cell_centres(plain)
            table.append(
                [
                    percent_error(
                        grid.values - main * _main_field(north, up), hills.field(east, north, up)
                    )
                    for grid, up in grids
                ]
            )
        rows.append([title, count, *map(_spread, np.transpose(table))])
    return Section(
        "Equivalent sources: draped surveys",
        f"{SURVEYS}The relief is 450 m unless the row says otherwise. The level lies {CLEARANCE} m "
        f"above the highest ground, and the drape {CLEARANCE} m above all of it. {ERRORS}: the "
        "median, and the worst survey in brackets. The last column is `grid_readings`, continued "
        "to the level from the readings' mean elevation.",
        ["Case", "Surveys", "Level", "Drape", "Level, heights ignored"],
        rows,
    )


def _pole() -> Section:
    rows = []
    for seed, angles in enumerate([(75, 10), (52, -7), (-30, 20), (15, 5), (8, -17), (0, 0)], 1100):
        hills, direction = scene(seed, direction=angles), Direction(*angles)
        x, y, z, values, _ = flight(hills, seed)
        grids = equivalent_sources(x, y, z, values, CELL, direction=direction)
        filtered = reduce_to_pole(Spectrum(grid_readings(x, y, values, CELL)), direction)
        truth = hills.pole(*cell_centres(filtered), grids.surface.values)
        errors = [
            percent_error(grid.values - np.nanmean(grid.values - truth), truth)
            for grid in (grids.pole, filtered)
        ]
        rows.append([f"{angles[0]}°", *(f"{error:.1f}" for error in errors)])
    return Section(
        "Equivalent sources: reduction to the pole",
        "The surveys are like those above, over 450 m of relief, and all magnetization is induced. "
        f"The result lies on the survey's own surface. {ERRORS}, with the mean error removed.",
        ["Inclination", "`POLE`", "`grid_readings`, then `reduce_to_pole`"],
        rows,
    )


def _grids() -> Section:
    east, north = mesh(120, 120, CELL)
    rows = []
    for seed, (relief, noise) in enumerate([(100, 0), (250, 0), (450, 0), (250, 0.5)], 1200):
        hills = scene(seed, relief)
        ground = hills.ground(east, north)
        level, drape = float(ground.max() + CLEARANCE), ground + CLEARANCE
        errors = []
        for start, end, target in (
            (drape, level, {"level": level}),
            (level, drape, {"clearance": CLEARANCE}),
            (drape, ground + 150, {"clearance": 150}),
            (drape, ground + 40, {"clearance": 40}),
        ):
            values = hills.field(east, north, start)
            values += np.random.default_rng(seed).normal(0, noise, values.shape)
            result = continue_to_surface(Grid(values, CELL), start, ground=ground, **target)
            errors.append(percent_error(result.values, hills.field(east, north, end)))
        rows.append([relief, noise, *(f"{error:.2f}" for error in errors)])
    return Section(
        "Continuation between surfaces",
        f"`continue_to_surface` is given exact grids of {CELL} m cells over the same kind of "
        f"ground. The drape lies {CLEARANCE} m above the ground, and the level {CLEARANCE} m above "
        f"its highest point. {ERRORS}.",
        ["Relief (m)", "Noise (nT)", "Drape to level", "Level to drape", "To 150 m", "To 40 m"],
        rows,
    )


def _withheld_lines() -> Section:
    wests, souths = range(450_000, 477_000, 9000), range(7_551_000, 7_588_000, 9000)
    rows, table = [], []
    for number, (south, west) in enumerate(product(souths, wests)):
        (x, y, values, z), (*place, truth, _) = surveys.withheld_lines(
            SURVEY_DATA, west, south, number % 4, with_elevations=True
        )
        own = equivalent_sources(x, y, z, values, CELL)
        grids = [own.field, grid_readings(x, y, values, CELL, follow_strike=False)]
        grids.append(grid_readings(x, y, values, CELL))
        table.append([own.error, *(rms(sample(grid, *place) - truth) for grid in grids)])
        rows.append([f"{west // 1000}, {south // 1000}", *(f"{e:.3g}" for e in table[-1])])
    rows.append(["Geometric mean", *(f"{e:.3g}" for e in np.exp(np.log(table).mean(axis=0)))])
    return Section(
        "Equivalent sources: withheld lines at Osborne",
        f"Osborne is flat, so heights matter little. In windows of {WINDOW_SIZE // 1000} km, every "
        f"fourth line is withheld, and the rest is gridded at {CELL} m on its own surface. The "
        "figures are RMS errors in nT at the withheld readings. Reported is the error that "
        "`equivalent_sources` estimates for itself, from the lines that it is given. The last two "
        "columns are `grid_readings`, without and with `FOLLOW_STRIKE`.",
        ["South-west corner (km)", "Reported", "Equivalent sources", "Plain", "Strike"],
        rows,
    )


def _spread(errors: Array) -> str:
    return f"{np.median(errors):.2f} ({errors.max():.2f})"
