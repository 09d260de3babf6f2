"""Fitted bodies, on blind scenes and on real ground."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...core import Direction, Grid
from ...core.bodies import FittedBody, fit_bodies
from ...core.forward import rectangle
from ...core.gridding import grid_readings
from ...core.io import read_grid
from ...core.numerics.scipy_modules import interpolate
from ...core.terrain.heights import Heights, bilinear
from ...tests.survey_data import SURVEY_DATA
from ...tests.truth import scenes
from .table import Section

OSBORNE, MILLIGAN, DO27 = Direction(-53.4, 6.7), Direction(74.9, 24.5), Direction(83.8, 25.4)
OSBORNE_MINE = 455_785, 7_556_680
_ACCURACY = ["Median error", "Truth within 2σ", "Median σ"]
_FIRST = scenes.FRESH + 600


def _accuracy(depths: list[tuple[float, float, float]]) -> list[str]:
    """Of rows of a depth, its error and the truth."""
    found, bars, true = np.transpose(depths)
    misses = np.abs(found - true)
    return [
        f"{np.median(misses / true):.1%}",
        f"{np.mean(misses <= 2 * bars):.0%}",
        f"{np.median(bars / true):.1%}",
    ]


def _judged(cases: Iterable[scenes.Scene], with_heights: bool = True) -> list[str]:
    count, found, points, depths = 0, 0, 0, []
    for scene in cases:
        heights = Heights(surface=scene.sensor or 0.0)
        bodies = fit_bodies(
            scene.grid, scene.field, heights=heights if with_heights else None
        ).bodies
        truths = [scene.body_under(body.east, body.north) for body in bodies]
        count, points = count + len(scene.bodies), points + len(bodies)
        found += len(set(filter(None, truths)))
        for body, truth in zip(bodies, truths):
            if truth:
                rise = heights.sensor(body.east, body.north) - heights.sensor(*truth[1:3])
                depths.append((body.depth, body.depth_err, truth.top + float(rise)))
    return [str(count), str(found), f"{points - len(depths)} of {points}", *_accuracy(depths)]


def blind() -> Section:
    def fresh(count: int, natural: bool, **options: float) -> Iterable[scenes.Scene]:
        return (scenes.scene(seed, natural, **options) for seed in range(_FIRST, _FIRST + count))

    hills = [scenes.draped(seed) for seed in range(_FIRST, _FIRST + 4)]
    rows = [
        ["Dipping boxes", *_judged(fresh(6, False))],
        ["Natural bodies", *_judged(fresh(8, True))],
        ["Natural bodies, at an inclination of 5°", *_judged(fresh(10, True, inclination=5))],
        ["Natural bodies, from lines 200 m apart", *_judged(map(scenes.flown, fresh(4, True)))],
        ["Upright boxes under 450 m of relief", *_judged(hills)],
        ["The same, with the heights left out", *_judged(hills, with_heights=False)],
    ]
    return Section(
        "Fitted bodies: blind scenes",
        "Each scene holds nine dikes, pipes and blocks with tops 90 to 270 m deep, a third of them "
        "remanent, in 6 nT of country rock and 0.3 nT of noise, on 25 m cells. Natural bodies have "
        "outlines that change with depth, curved and tapering sides, and a magnetization that "
        "varies in three dimensions. None of these scenes was used in development. A point is on "
        "a body if it is no farther from the top, in plan, than the top is deep.",
        ["Scenes", "Bodies", "Found", "Points on no body", *_ACCURACY],
        rows,
    )


def harder() -> Section:
    seeds = range(_FIRST, _FIRST + 3)
    level, apart = ([scenes.touching(seed, same) for seed in seeds] for same in (True, False))
    return Section(
        "Fitted bodies: touching bodies, broad bodies and contacts",
        "Fresh scenes of natural bodies. Those that touch lie in groups of two or three, less than "
        "a depth apart. A broad body is 8 to 20 times as wide as it is deep. It may be fitted "
        "in several parts, and each part is scored. A contact is the straight, upright side of a "
        "uniform body that reaches far beyond the survey.",
        ["Scenes", "Bodies", "Found", "Points on no body", *_ACCURACY],
        [
            ["Touching, under one cover", *_judged(level)],
            ["Touching, each at its own depth", *_judged(apart)],
            ["The same, from lines 200 m apart", *_judged(map(scenes.flown, apart))],
            ["Broad", *_judged(map(scenes.broad, range(_FIRST, _FIRST + 8)))],
            ["Contacts", *_judged(map(scenes.contact, range(_FIRST, _FIRST + 16)))],
        ],
    )


def _whole(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.0f}"


def _described(grid: Grid, body: FittedBody) -> list[str]:
    x, y = grid.to_map(body.east, body.north)
    return [
        f"{x:.0f}, {y:.0f}",
        _whole(body.amplitude),
        f"{body.depth:.0f} ± {body.depth_err:.0f}",
        f"{_whole(body.length)} x {_whole(body.width)}",
        f"{_whole(body.dip)} to {_whole(body.dip_dir)}",
        f"{body.misfit:.0%}",
    ]


def do27() -> Section:
    folder = SURVEY_DATA / "do27"
    surveys = {
        "Helicopter lines": np.loadtxt(folder / "readings.obs", skiprows=3, usecols=range(4)),
        "SimPEG's field of the drilled shapes": np.loadtxt(
            folder / "synthetic.csv", delimiter=",", skiprows=1
        ),
    }
    tops = {unit: read_grid(folder / f"{unit}_top_elevation.tif") for unit in ("PK1", "HK1")}
    rows, pipe = [], tops["PK1"]
    centre = [axis[pipe.valid].mean() for axis in pipe.to_map(*pipe.coordinates())]
    for title, table in surveys.items():
        x, y, elevation, values = table.T
        grid = grid_readings(x, y, values)
        sensor = interpolate.griddata((x, y), elevation, grid.to_map(*grid.coordinates()))
        area = [rectangle(*map(float, grid.from_map(*centre)), 600, 600)]
        heights = Heights(surface=grid.with_values(sensor))
        for body in fit_bodies(grid, DO27, areas=[area], max_bodies=3, heights=heights).bodies:
            place = grid.to_map(body.east, body.north)
            drilled = [
                float(bilinear(top.values, *top.index(*top.from_map(*place))))
                for top in tops.values()
            ]
            found = f"{body.elevation:.0f} ± {body.depth_err:.0f}"
            rows.append([title, *_described(grid, body)[:2], found, *map(_whole, drilled)])
    highest = " and ".join(f"{np.nanmax(top.values):.0f} m" for top in tops.values())
    return Section(
        "Fitted bodies: elevations at DO-27",
        "The bodies within 300 m of the kimberlite's centre, fitted at the readings' own heights. "
        "The last two columns are the drilled tops at each body's point. HK1 is the most magnetic "
        f"unit. The highest points of PK1 and HK1 are at {highest}. This survey was looked at in "
        "development.",
        ["Data", "x, y", "Anomaly (nT)", "Fitted top (m)", "PK1 (m)", "HK1 (m)"],
        rows,
    )


def real_ground() -> Section:
    osborne = read_grid(SURVEY_DATA / "osborne" / "anomaly.tif")
    place = tuple(map(float, osborne.from_map(*OSBORNE_MINE)))
    area = [rectangle(*place, 1200, 1200)]
    alone = fit_bodies(osborne, OSBORNE, areas=[area], max_bodies=3).bodies[0]
    strongest = fit_bodies(osborne, OSBORNE).bodies
    among = next(b for b in strongest if math.dist((b.east, b.north), place) < 600)
    depths, errors = np.transpose([(body.depth, body.depth_err) for body in strongest])
    milligan = read_grid(SURVEY_DATA / "milligan" / "total_field.tif")
    drilled = "The drilled top is at least 105 m deep."
    return Section(
        "Fitted bodies: real ground",
        "Depths are below the sensor. Osborne was looked at in development, so it is an example "
        f"and not a blind test. Of its {len(strongest)} strongest bodies, {np.sum(depths < 80)} "
        f"lie above the ground, 80 m down, and {np.sum(depths + 2 * errors < 80)} of them by more "
        "than two errors. At Mount Milligan no drilled depth is at hand, and the table gives the "
        "five strongest bodies.",
        ["Survey", "x, y", "Anomaly (nT)", "Depth (m)", "Top (m)", "Dip (°)", "Misfit", "Known"],
        [
            ["Osborne mine, in a 1.2 km area", *_described(osborne, alone), drilled],
            ["Osborne mine, with the whole survey", *_described(osborne, among), drilled],
            *(
                ["Mount Milligan", *_described(milligan, body), "The ground is about 120 m down."]
                for body in fit_bodies(milligan, MILLIGAN, max_bodies=10).bodies[:5]
            ),
        ],
    )


def sections() -> list[Section]:
    return [blind(), harder(), real_ground(), do27()]
