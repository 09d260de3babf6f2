"""Depths from grids: the papers' cases, each method's own model, and the Osborne mine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import depth
from ...core.depth.points import table
from ...core.filters.transforms import reduce_to_pole
from ...core.forward import rectangle, with_noise
from ...core.fourier.spectrum import Spectrum
from ...core.geomagnetic import Direction
from ...core.grid import Grid
from ...core.io import read_grid
from ...tests.survey_data import SURVEY_DATA
from ...tests.truth import depth_cases as cases
from ...tests.truth import depth_scores
from ...tests.truth.messages import heard
from ...tests.truth.scenes import FRESH, flown, scene
from .table import Section

_SEEDS = 15
_TRIALS = 6
_FIRST_SCENE, _SCENES = FRESH + 200, 8
_FORWARD = "The field is that of our own forward model, which is checked against Harmonica's."
_OSBORNE_FIELD = Direction(-53.4, 6.7)
_OSBORNE_LINE_NORTHING = 7_556_683
_OSBORNE_DIKES = {454_530: 145, 455_785: 131, 456_545: 208}


def sections() -> list[Section]:
    with heard():
        found = [_blind(), _plates(), _plate_fields(), _uieda(), _ideal_sources()]
        found += [_edge_methods(), _spectra()]
        return [*found, _geology(), _osborne()] if SURVEY_DATA.is_dir() else found


_SCORES = ("Points", "Median bias", "Median error", "Within 2 depth_err", "Bar over miss")


def _scored(points: Any) -> tuple[Any, ...]:
    count, bias, error, coverage, bar = depth_scores.score(points)
    return count, f"{bias:+.0%}", f"{error:.0%}", f"{coverage:.0%}", f"{bar:.1f}"


def _blind() -> Section:
    seeds = range(_FIRST_SCENE, _FIRST_SCENE + _SCENES)
    sets = [
        ("Natural", [scene(seed, True) for seed in seeds], depth_scores.METHODS),
        ("Prisms", [scene(seed, False) for seed in seeds], depth_scores.METHODS),
        ("Natural, from lines", [flown(scene(seed, True, rock=20.0)) for seed in seeds], ["Euler"]),
    ]
    rows = []
    for title, scenes, methods in sets:
        for method in methods:
            points = depth_scores.on_scenes(method, scenes)
            found = f"{depth_scores.bodies_found(points)} of {9 * len(scenes)}"
            rows.append((title, method, found, np.isnan(points.true).sum(), *_scored(points)))
            for kind in ("dike", "pipe", "block") if method == "Euler" else ():
                rows.append(("", f"on {kind}s", "", "", *_scored(points[points.kind == kind])))
    return Section(
        "Depths from grids: finite bodies in country rock",
        "Fresh scenes of nine dikes, pipes and blocks from `tests/truth/scenes.py`, which shares "
        "no formula with the product. Default settings; the truth is the depth to each top. A "
        "point is on no body if it is farther from one than that is deep. The last column "
        "is the median `depth_err` over the median miss. The scenes from lines have 20 nT of "
        "country rock, and are gridded from lines 200 m apart.",
        ("Scenes", "Method", "Bodies found", "On no body", *_SCORES),
        rows,
    )


def _geology() -> Section:
    rows = []
    for name, field in (("basement", Direction(45, 0)), ("noddy", cases.POLE)):
        grid, truth = (
            read_grid(SURVEY_DATA / "geology" / f"{name}{end}.tif") for end in ("", "_depth")
        )
        for title, method in depth_scores.METHODS.items():
            points = method(grid, field)
            if name == "basement":
                true = truth.values[
                    tuple(np.round(grid.index(points.east, points.north)).astype(int))
                ]
            else:
                true = np.nanmin(truth.values) - grid.cell_size
            rows.append(
                (
                    name,
                    title,
                    *_scored(table(depth=points.depth, depth_err=points.depth_err, true=true)),
                )
            )
    return Section(
        "Depths from grids: modelled geology",
        "`basement` is buried terrain with blocks of susceptibility, and the truth is its depth "
        "under each point. The error bars were partly set on it. `noddy` is a structural model "
        "whose contacts reach its top. Its table of depths holds only contrasts between layers of "
        "cells, so the truth is taken as the model's top, one cell above the least of them. "
        "The slope of the grid's spectrum gives the same depth. The depths in the table itself "
        "are mostly greater, and few of the bars hold them.",
        ("Model", "Method", *_SCORES),
        rows,
    )


def _errors(found: Sequence[float], true: Any) -> np.ndarray:
    return 100 * np.abs(np.asarray(found) / true - 1)


def _plates() -> Section:
    rows = []
    table = [(key, cases.PLATE_FIELD, paper) for key, paper in cases.PLATE_TABLE.items()]
    table += [((30, 20), field, None) for field in (cases.POLE, Direction(10, -5))]
    for (true, noise), field, paper in table:
        runs = [
            depth.hilbert_depth(cases.paper_plate(true, noise, seed, field), field)
            for seed in range(FRESH, FRESH + (_SEEDS if noise else 1))
        ]
        fitted, direct = (
            np.nanmedian(_errors([getattr(run[0], name) for run in runs if run], true))
            for name in ("depth", "depth_raw")
        )
        single = sum(len(run) == 1 for run in runs)
        rows.append(
            (
                f"{true} m",
                f"{noise}%",
                f"{field.inclination:g}°",
                "" if paper is None else f"{paper}%",
                f"{direct:.0f}%",
                f"{fitted:.1f}%",
                f"{single} of {len(runs)}",
            )
        )
    return Section(
        "Hilbert-transform depth: the thin plate",
        "A plate of 40 x 30 x 5 m under 100 x 100 cells of 1 m, default settings. Median depth "
        f"error over {_SEEDS} seeds. {_FORWARD}",
        ("Depth", "Noise", "Inclination", "Paper", "Direct", "Fitted", "One source"),
        rows,
    )


def _plate_fields() -> Section:
    rng, grid = np.random.default_rng(FRESH), cases.blank(160, 200, 10.0)
    rows = []
    for title, low, high in (("30° to 90°", 30, 90), ("0° to 30°", 0, 30)):
        right, errors, covered = 0, [], []
        for seed in range(_TRIALS):
            field = Direction(rng.choice([-1, 1]) * rng.uniform(low, high), rng.uniform(-30, 30))
            places = np.array([(-500, -350), (400, 400), (450, -400), (-450, 380)]) * rng.uniform(
                0.6, 1
            )
            depths = rng.uniform(40, 160, 4)
            bodies = [
                cases.block(
                    *place,
                    *rng.uniform((60, 100), (250, 450)),
                    d - 4,
                    d + 4,
                    rng.uniform(0, 180),
                    rng.choice([-1, 1, 1]) * (d / 80) ** 2,
                )
                for place, d in zip(places, depths)
            ]
            sources = depth.hilbert_depth(
                cases.noisy(grid, cases.prisms(grid, bodies, field), 2, seed), field
            )
            right += len(sources) == 4
            for source in sources:
                true = depths[np.hypot(*(places - (source.east, source.north)).T).argmin()]
                errors.append(float(_errors([source.depth], true)[0]))
                covered.append(abs(source.depth - true) < 2 * source.depth_err)
        rows.append(
            (
                title,
                f"{right} of {_TRIALS}",
                f"{np.median(errors):.1f}%",
                f"{max(errors):.0f}%",
                f"{np.mean(covered):.0%}",
            )
        )
    return Section(
        "Hilbert-transform depth: four overlapping plates",
        "Random sizes, strikes, signs and depths (40 to 160 m), 450 to 900 m apart, with 2% noise. "
        f"A false source is scored against the nearest plate. {_FORWARD}",
        ("Inclination", "Four sources", "Median error", "Worst", "Within 2 depth_err"),
        rows,
    )


def _uieda() -> Section:
    runs = [
        depth.euler_deconvolution(cases.uieda_dipole(FRESH + seed)).sources
        for seed in range(_SEEDS)
    ]
    right = sum(len(run) == 1 and run.si[0] == 3 for run in runs)
    rows = [
        ("Euler deconvolution, in the paper", "1,447", ""),
        ("Euler inversion, in the paper", "337", ""),
    ]
    for name in ("depth_raw", "depth"):
        miss = np.median([abs(run[name][0] - cases.UIEDA_SOURCE[2]) for run in runs if len(run)])
        rows.append(
            (
                f"MagLens, `{name}`",
                f"{miss:.0f}",
                f"{right} of {_SEEDS}",
            )
        )
    return Section(
        "Euler deconvolution: the dipole of Uieda and others (2025)",
        "5e11 A m², 3,800 m below 25 x 20 km of 300 m cells; I = -30, D = 15; level 100 nT, noise "
        f"10 nT. Ours is the median of {_SEEDS} seeds with default settings. The field is "
        "the textbook formula.",
        ("Method", "Depth missed by (m)", "One point of index 3"),
        rows,
    )


def _random_source(name: str, rng: np.random.Generator) -> tuple[Grid, np.ndarray, float]:
    side = rng.choice([100, 140, 180])
    grid = cases.blank(side, side + 20, 20.0)
    true, strike, phase = 20 * rng.uniform(3, side / 15), rng.uniform(0, 180), rng.uniform(0, 360)
    field = Direction(rng.uniform(-90, 90), rng.uniform(-30, 30))
    fields = {
        "Vertical contact at the pole": lambda: cases.linear_source(grid, 0, true, strike),
        "Contact": lambda: cases.linear_source(grid, 0, true, strike, phase),
        "Thin dike": lambda: cases.linear_source(grid, 1, true, strike, phase),
        "Horizontal cylinder": lambda: cases.linear_source(grid, 2, true, strike, phase),
        "Pipe": lambda: cases.pipe(grid, 0, 0, true, field),
        "Dipole": lambda: cases.dipole(grid, 0, 0, true, 1e7, field),
    }
    return grid, fields[name](), true


def _trials(name: str, noise: float, method: Any) -> list[tuple[Any, float]]:
    rng, runs = np.random.default_rng(FRESH), []
    for seed in range(_TRIALS):
        grid, values, true = _random_source(name, rng)
        runs.append((method(cases.noisy(grid, values, noise, seed)), true))
    return runs


_RANDOM = (
    f"{_TRIALS} grids of 100 to 180 cells a side for each row, with random strike, dip and "
    "field, and a depth from 3 cells to a fifteenth of the side. The fields are textbook "
    "formulas, but for the pipe's, which is from our own forward model."
)


def _ideal_sources() -> Section:
    rows = []
    for name, index in (
        ("Contact", 0),
        ("Thin dike", 1),
        ("Horizontal cylinder", 2),
        ("Pipe", 2),
        ("Dipole", 3),
    ):
        for noise in (0, 5):
            runs = _trials(name, noise, lambda grid: depth.euler_deconvolution(grid).sources)
            points = np.concatenate([found for found, _ in runs]).view(np.recarray)
            true = np.concatenate([np.full(len(found), true) for found, true in runs])
            rows.append(
                (
                    name,
                    f"{noise}%",
                    f"{sum(len(found) > 0 for found, _ in runs)} of {_TRIALS}",
                    len(points),
                    f"{np.mean(points.si == index):.0%}",
                    f"{np.median(_errors(points.depth, true)):.1f}%",
                    f"{np.mean(np.abs(points.depth - true) < 2 * points.depth_err):.0%}",
                )
            )
    header = (
        "Source",
        "Noise",
        "Found",
        "Points",
        "Right index",
        "Median error",
        "Within 2 depth_err",
    )
    return Section("Euler deconvolution: ideal sources, index estimated", _RANDOM, header, rows)


def _edge_methods() -> Section:
    rows = []
    for title, name, method in (
        ("Tilt-depth", "Vertical contact at the pole", depth.tilt_depth),
        ("SPI", "Contact", depth.source_parameter_imaging),
        ("SPI, index 1", "Thin dike", lambda grid: depth.source_parameter_imaging(grid, 1)),
    ):
        for noise in (0, 1, 5):
            runs = _trials(name, noise, method)
            direct, fitted = (
                [_errors([np.median(each[key])], true)[0] for each, true in runs if len(each)]
                for key in ("depth_raw", "depth")
            )
            rows.append(
                (
                    title,
                    name,
                    f"{noise}%",
                    f"{len(direct)} of {_TRIALS}",
                    *(f"{f(each):.1f}%" for each in (direct, fitted) for f in (np.median, max)),
                )
            )
    return Section(
        "Tilt-depth and source parameter imaging",
        f"{_RANDOM} The error is that of each grid's median: the median over the grids, and the "
        "worst. With a given index, `depth` is `depth_raw`.",
        ("Method", "Source", "Noise", "Found", "`depth_raw`", "Worst", "`depth`", "Worst"),
        rows,
    )


def _spectra() -> Section:
    rows = []
    for side, layers in (
        (128, [(200, 100)]),
        (256, [(600, 100)]),
        (512, [(1000, 200), (150, 15)]),
        (256, [(1000, 200), (150, 15)]),
    ):
        grid = cases.blank(side, side, 50.0)
        fields = (
            with_noise(
                cases.random_layers(grid, layers, FRESH + seed), nanotesla=1, seed=100 + seed
            )
            for seed in range(10)
        )
        runs = [
            [each.depth for each in depth.radial_spectrum(grid.with_values(f)).layers]
            for f in fields
        ]
        true = [below for below, _ in layers]
        errors = np.array([_errors(run, true) for run in runs if len(run) == len(true)])
        rows.append(
            (
                f"{side * 0.05:.1f} km",
                " and ".join(f"{d} m" for d in true),
                f"{len(errors)} of 10",
                *(
                    " and ".join(f"{e:.1f}%" for e in each)
                    for each in (np.median(errors, axis=0), errors.max(axis=0))
                ),
            )
        )
    return Section(
        "Radial spectrum",
        "Layers of uncorrelated sources under 50 m cells, 1 nT of noise, ten seeds, made with a "
        "plain FFT. The last is narrower than the 20 depths that the help asks for.",
        ("Grid width", "Layers", "Right count", "Median error", "Worst"),
        rows,
    )


def _osborne() -> Section:
    grid = read_grid(SURVEY_DATA / "osborne" / "anomaly.tif")
    places = [np.array(grid.from_map(east, _OSBORNE_LINE_NORTHING)) for east in _OSBORNE_DIKES]
    with heard():
        pole = reduce_to_pole(Spectrum(grid), _OSBORNE_FIELD)

    def nearest(points: Any) -> list[str]:
        cells = []
        for east, north in places:
            distance = np.hypot(points.east - east, points.north - north)
            point = points[distance.argmin()]
            near = distance.min() < 400
            cells.append(
                f"{point.depth:.0f} ± {point.depth_err:.0f} ({distance.min():.0f} m off)"
                if near
                else "none"
            )
        return cells

    plates = depth.hilbert_depth(
        grid, _OSBORNE_FIELD, areas=[[rectangle(*place, 600, 800)] for place in places]
    )
    row, column = np.round(grid.index(*places[1])).astype(int)
    window = Grid(grid.values[row - 60 : row + 60, column - 60 : column + 60], grid.layout)
    layers = ", ".join(f"{layer.depth:.0f}" for layer in depth.radial_spectrum(window).layers)
    sources = depth.euler_deconvolution(grid).sources
    precise = np.mean(sources.depth_err < sources.depth / 4)
    impossible = np.mean(sources.depth + 2 * sources.depth_err < 80)
    rows = [
        ("Three thin dikes fitted to line 5676", *map(str, _OSBORNE_DIKES.values())),
        ("Euler, default", *nearest(sources)),
        ("Euler, index 1", *nearest(depth.euler_deconvolution(grid, 1).sources)),
        ("Tilt-depth", *nearest(depth.tilt_depth(pole))),
        ("SPI, default", *nearest(depth.source_parameter_imaging(grid))),
        ("SPI, index 1", *nearest(depth.source_parameter_imaging(grid, 1))),
        (
            "Hilbert plate (mid-plane)",
            *(
                f"{p.depth:.0f} ± {p.depth_err:.0f} (misfit {p.misfit:.2f})" if p.plate else "none"
                for p in plates
            ),
        ),
        ("Radial spectrum, 6 km square: all layers", "", layers, ""),
    ]
    return Section(
        "Depths at the Osborne mine",
        "Metres below the sensor, on the 50 m grid: each method's nearest point, within 400 m, to "
        "three ironstones on line 5676. Drilling puts the mine's at least 105 m below the sensor. "
        f"Of Euler's {len(sources):,} depths over the whole survey, {precise:.0%} have a "
        f"`depth_err` under 25%, and {impossible:.0%} lie more than two errors above the ground, "
        "80 m down. The grid's tie lines are not levelled, and give rows of shallow points. "
        "The ironstones are steep, so a level plate lies well below their tops. Data: Geoscience "
        "Australia (P1029), prepared by Fatiando a Terra; CC BY 4.0.",
        ("Method", "E 454530", "E 455785 (the mine)", "E 456545"),
        rows,
    )
