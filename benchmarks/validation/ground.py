"""Elevations and places of sources under hills, with and without the terrain model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Callable

import numpy as np

from ...core import Grid, progress
from ...core.depth import (
    euler_deconvolution,
    hilbert_depth,
    radial_spectrum,
    source_parameter_imaging,
    tilt_depth,
)
from ...core.terrain import Heights, Placed, under_drape
from ...core.terrain.drape import layers_under_drape
from ...tests.truth import hills, prisms, scene_lines
from ...tests.truth.hills import HillScene, hill_scene
from ...tests.truth.scenes import FRESH
from .table import Section

_SCENES = 5
_COLUMNS = ["Points", "Median error", "Median error bar", "Within two bars", "Median error in plan"]
_COMPACT = ["pipe", "dike"]
_METHODS: dict[str, tuple[list[str], Callable[[HillScene], Any]]] = {
    "Euler": (_COMPACT, lambda scene: euler_deconvolution(scene.grid).sources),
    "Tilt-depth": (["block"], lambda scene: tilt_depth(scene.grid)),
    "SPI": (["block"], lambda scene: source_parameter_imaging(scene.grid)),
    "Hilbert": (["plate"], lambda scene: hilbert_depth(scene.grid, scene.field, max_sources=9)),
}


def sections(first_seed: int = FRESH) -> list[Section]:
    seeds = range(first_seed, first_seed + _SCENES)
    with progress.silenced():
        return [_profiles(seeds), _grids(seeds), _spectrum(seeds)]


def _scores(scene: HillScene, found: Placed, is_plate: bool = False) -> Iterator[list[float]]:
    """Each point's error in elevation, its error bar and its error in plan, over the true depth."""
    for east, north, depth, error in zip(*found):
        body, outside = scene.nearest(east, north)
        level = (body.top + body.bottom) / 2 if is_plate else body.top
        truth = scene.ground(east, north) + hills.CLEARANCE + level
        if np.isfinite(depth) and outside < truth:
            yield [
                abs(depth / truth - 1),
                error / truth,
                _aside(body, east, north, outside) / truth,
            ]


def _aside(body: prisms.Prism, east: float, north: float, outside: float) -> float:
    """Metres from a block's edge, a dike's axis, or the centre of any other body."""
    local = complex(east - body.east, north - body.north) * np.exp(1j * np.radians(body.azimuth))
    if body.width > 400:
        return abs(outside)
    return abs(local.real if body.length > 500 else local)


def _figures(scores: list[list[float]]) -> list[object]:
    misses, bars, aside = np.array(scores).T
    shares = np.median(misses), np.median(bars)
    held = np.mean(misses < 2 * bars)
    return [len(misses), *(f"{s:.1%}" for s in shares), f"{held:.0%}", f"{np.median(aside):.1%}"]


def _grids(seeds: range) -> Section:
    rows = []
    for name, (kinds, method) in _METHODS.items():
        field, is_plate = prisms.POLE if kinds == ["block"] else (55, 5), kinds == ["plate"]
        scores: dict[str, list] = {"a plain": [], "hills, no DEM": [], "hills, with the DEM": []}
        for seed in seeds:
            for flat, cases in ((True, list(scores)[:1]), (False, list(scores)[1:])):
                scene = hill_scene(seed, kinds, field=field, flat=flat)
                points = method(scene)
                found = Placed(*(np.array([getattr(p, n) for p in points]) for n in Placed._fields))
                placed = under_drape(scene.heights, found, None if is_plate else points.strike)
                for case, each in zip(cases, (found, placed)):
                    scores[case] += _scores(scene, each, is_plate)
        rows += [[name, case, *_figures(some)] for case, some in scores.items()]
    return Section(
        "Hills: depths from grids",
        "The same kind of scene, with the bodies that each method assumes: pipes and dikes for "
        "Euler, deep blocks at the pole for tilt-depth and SPI, and thin plates for Hilbert. Under "
        "the plain, the bodies are as deep as they are at their centres in the hills. The error in "
        "plan of a block is measured from its edge, and holds the method's own offset.",
        ["Method", "Ground", *_COLUMNS],
        rows,
    )


def _profiles(seeds: range) -> Section:
    scenes, rows = [hill_scene(seed, _COMPACT) for seed in seeds[:3]], []
    for source, with_grid in (("A grid", True), ("Readings", False)):
        for has_heights in (False, True):
            scores, strays = [], 0
            for scene in scenes:
                found = _across_bodies(scene, with_grid, scene.heights if has_heights else None)
                on_bodies = list(_scores(scene, found))
                scores, strays = scores + on_bodies, strays + len(found.depth) - len(on_bodies)
            rows.append(
                [source, "given" if has_heights else "not given", strays, *_figures(scores)]
            )
    return Section(
        "Hills: profiles",
        f"Exact fields of level-topped pipes and dikes, read {hills.CLEARANCE:.0f} m above hills "
        f"with {hills.RELIEF:.0f} m of relief, with 2 nT of country rock. One line crosses each of "
        f"{9 * len(scenes)} bodies. The error is in the elevation of the top. Without heights, "
        "the depth is subtracted from the sensor's elevation at the point, as a user would do. All "
        "errors are shares of the true depth below the sensor.",
        ["From", "Heights", "Sources on no body", *_COLUMNS],
        rows,
    )


def _across_bodies(scene: HillScene, with_grid: bool, heights: Heights | None) -> Placed:
    found = []
    for body in scene.bodies:
        half = 750 * np.exp(-1j * np.radians(body.azimuth))
        start = complex(body.east, body.north) - half
        end = start + 2 * half
        result, heading = scene_lines.interpret(scene.grid, start, end, with_grid, heights)
        for source in result.sources:
            place = start + heading * source.distance
            found.append((place.real, place.imag, source.depth, source.depth_err))
    return Placed(*np.array(found).T)


def _spectrum(seeds: range) -> Section:
    east, north = prisms.mesh(160, 160, hills.CELL)
    cover, ratios = 90.0, []
    for seed in seeds:
        random, ground = np.random.default_rng(seed), hills.Hills(seed, east.max())
        sensor, values = ground(east, north) + hills.CLEARANCE, np.zeros(east.shape)
        for x, y in random.uniform(-1.2, 1.2, (1200, 2)) * east.max():
            down = sensor - ground(x, y) + cover
            values += (
                random.normal(0, 1e5) * down / ((east - x) ** 2 + (north - y) ** 2 + down**2) ** 1.5
            )
        grid = Grid(values + random.normal(0, 0.02, east.shape), hills.CELL)
        (layer,) = radial_spectrum(grid, layers=1).layers
        heights = Heights(Grid(sensor, hills.CELL), clearance=hills.CLEARANCE)
        (depth,) = layers_under_drape(heights, grid, [(layer.depth, layer.depth_err)])["depth"]
        ratios.append(np.array([layer.depth, depth]) / (cover + hills.CLEARANCE) - 1)
    return Section(
        "Hills: the radial spectrum",
        f"The mean error of the depth of a layer of random poles, {cover:.0f} m under such hills.",
        ["Without the DEM", "With the DEM"],
        [[f"{bias:+.1%}" for bias in np.mean(ratios, axis=0)]],
    )
