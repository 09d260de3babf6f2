"""The profile methods on the published cases, in noise, on blind scenes and on real lines."""

from __future__ import annotations

import itertools
import lzma
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Callable

import numpy as np
from scipy import ndimage, signal

from ...core.geomagnetic import Direction
from ...core.io import read_grid
from ...core.io.lines import ground_track, sample_raster
from ...core.io.nearby_cells import nearby_cells
from ...core.io.raster import Raster
from ...core.profiles import Profile, Source, analytic_signal_sources, euler_sources
from ...core.profiles.track import legs
from ...tests.survey_data import SURVEY_DATA
from ...tests.truth import osborne_profile, scene_lines, scenes, shared_scenes
from ...tests.truth.section_files import transformed
from ...tests.truth.sections import CLEAN_CASES, NOISY_DIKE, WIDE_DIKE, dike, errors, random_case
from .table import Section

_COLUMNS = ("Median error", "Median error bar", "Within two bars")
_FIRST_SCENE = scenes.FRESH + 300  # The earlier ones have been seen in development.
_STRUCTURAL_TOP = 100.0  # m
# The grid, its CRS, the field, and the ends of a line.
_REAL_LINES = (
    ("milligan/total_field.tif", 26710, (74.9, 24.5), 405_000 + 6_110_000j, 440_000 + 6_113_000j),
    ("milligan/total_field.tif", 26710, (74.9, 24.5), 405_000 + 6_116_000j, 440_000 + 6_107_000j),
    ("osborne/anomaly.tif", 32754, (-53.4, 6.7), 453_300 + 7_556_683j, 458_400 + 7_556_683j),
    ("osborne/anomaly.tif", 32754, (-53.4, 6.7), 450_000 + 7_570_000j, 465_000 + 7_570_000j),
)
_PAPER = {
    "Contacts": "both corners, N near 0",
    "Two dikes": "dips 80.5 and 43 for 80 and 45",
    "Four cylinders": "N near 2; one strength of wrong sign",
    "Mixed": "mean dip 88.75 for 90; one false source",
    "Close dikes": "fails where anomalies overlap",
}
_NOISES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "white": lambda white: white,
    "autoregressive, 0.85": lambda white: signal.lfilter([0.527], [1, -0.85], white),
    "smoothed over 2 stations": lambda white: 2.66 * ndimage.gaussian_filter1d(white, 2),
}


def sections() -> list[Section]:
    real = (_geology, _structural_model, _ross_sea, _osborne, _moved) * SURVEY_DATA.is_dir()
    return [_blind(), _clean(), _direct(), _noisy(), _pure_noise(), *(each() for each in real)]


def _euler(case: Any, x: np.ndarray, azimuth: float, refine: bool = True) -> list[Source]:
    profile = Profile(x, case.field(x, azimuth).astype(np.float32))
    field = Direction(case.inclination, case.declination)
    return euler_sources(profile, field, azimuth, refine=refine).sources


def _clean() -> Section:
    groups = {
        name: [
            (case.under(side * case.inclination, case.declination, case.length), azimuth)
            for side in (1, -1)
            for azimuth in (0, 118)
        ]
        for name, case in CLEAN_CASES.items()
    }
    random = np.random.default_rng(scenes.FRESH)
    groups["Random, 1 to 5 bodies"] = [
        (random_case(random, 1 + n % 5), random.uniform(0, 360)) for n in range(40)
    ]
    rows = []
    for name, group in groups.items():
        results = []
        for case, azimuth in group:
            x = np.arange(0, case.length, min(body.depth for body in case.expected) / 5)
            results.append(errors([asdict(s) for s in _euler(case, x, azimuth)], case.expected))
        right = [result for result in results if result]
        depth, strength, dip = np.max(right, axis=0)
        figures = f"{depth:.2%}", f"{dip:.2f}°", f"{strength:.2%}"
        rows.append([name, _PAPER.get(name, ""), f"{len(right)} of {len(group)}", *figures])
    return Section(
        "Profiles: clean cases",
        "Exact polygon fields in single precision, five stations to the shallowest depth, refined "
        "with defaults. Each published case is run in both hemispheres on two headings; the "
        "close dikes are twice their depth apart. Errors are the worst of any source, where the "
        "count and the models are right.",
        ["Case", "Paper", "Right count and models", "Depth", "Dip", "Strength"],
        rows,
    )


def _direct() -> Section:
    x = np.arange(0, 601, 5.0)
    (wide,) = analytic_signal_sources(Profile(x, WIDE_DIKE.field(x)), refine=False).sources
    found = f"{wide.depth:.1f} m, {wide.width:.1f} m wide"
    rows = [["Wide dike", "ratios", "40 m, 30 m wide", found]]
    for name, case in CLEAN_CASES.items():
        sources = _euler(case, np.arange(0, case.length, 2.0), 0, refine=False)
        truth = [
            f"{b.depth:g} m {b.model}" + (f", {b.dip:g}°" if b.dip else "") for b in case.expected
        ]
        ours = [
            f"{s.depth:.1f} m, N {s.si:.2f}" + (f", {s.dip:.1f}°" if s.dip else "") for s in sources
        ]
        rows.append([name, "Euler", "; ".join(truth), "; ".join(ours)])
    return Section(
        "Profiles: the published methods alone",
        "Clean fields on a northward line, with refinement off. Neighbours bias these estimates, "
        "and a weak source beside a strong one has no peak of its own to be found by.",
        ["Case", "Method", "Truth", "Found"],
        rows,
    )


def _noisy() -> Section:
    fine, coarse, few = np.arange(501.0), np.arange(0, 601, 5.0), np.arange(0, 201, 20.0)
    short, thin = dike(100, 45, thickness=10).under(55, 4.5, 200), dike(300, 40, thickness=3)

    def share(case: Any, x: np.ndarray, part: float) -> float:
        return float(part * np.abs(case.field(x)).max())

    runs: list[tuple[Any, ...]] = [
        ("Noisy dike (paper: 19%), Euler alone", NOISY_DIKE, fine, 5, "white", False, 200),
        ("Noisy dike, refined", NOISY_DIKE, fine, 5, "white", True, 200),
        ("Wide dike, 5%", WIDE_DIKE, coarse, share(WIDE_DIKE, coarse, 0.05), "white", True, 20),
        ("11 readings at 20 m, 1%", short, few, share(short, few, 0.01), "white", True, 20),
        ("11 readings at 20 m, 5%", short, few, share(short, few, 0.05), "white", True, 20),
        *(("Thin dike, 2%", thin, coarse, share(thin, coarse, 0.02), n, True, 20) for n in _NOISES),
    ]
    rows = []
    for name, case, x, size, noise, refine, seeds in runs:
        truth, field, pairs, single = case.expected[0], case.field(x), [], 0
        for values in _noise(noise, len(x), seeds):
            found = euler_sources(Profile(x, field + 1 + size * values), refine=refine).sources
            single += len(found) == 1
            if found:
                source = min(found, key=lambda source: abs(source.distance - truth.distance))
                pairs.append((abs(source.depth - truth.depth), source.depth_err))
        misses, bars = np.array(pairs).T / truth.depth
        figures = (
            f"{np.median(misses):.1%}",
            f"{np.median(bars):.1%}",
            f"{np.mean(misses < 2 * bars):.0%}",
        )
        rows.append([name, noise, f"{single} of {seeds}", *figures])
    return Section(
        "Profiles: depth in noise",
        "Exact polygon fields, with fresh seeds. "
        "The noisy dike is 10 m down with 5 nT of noise; elsewhere the noise is "
        "given as a share of the peak. Honest error bars hold the truth about nine times in ten.",
        [
            "Case",
            "Noise",
            "One source",
            "Median error",
            "Median error bar",
            "Within two bars",
        ],
        rows,
    )


def _noise(kind: str, count: int, seeds: int) -> Iterator[np.ndarray]:
    for seed in range(seeds):
        yield _NOISES[kind](np.random.default_rng(scenes.FRESH + seed).normal(size=count + 50))[50:]


def _pure_noise() -> Section:
    counts, rows = (11, 100, 300), []
    for kind in _NOISES:
        row: list[object] = [kind]
        for count in counts:
            profiles = (Profile(5.0 * np.arange(count), noise) for noise in _noise(kind, count, 20))
            row.append(sum(bool(euler_sources(profile).sources) for profile in profiles))
        rows.append(row)
    return Section(
        "Profiles: false sources",
        "Of 20 lines of noise alone, how many are given any source. A smooth bump on a short line "
        "cannot be told from an anomaly.",
        ["Noise", *(f"{count} readings" for count in counts)],
        rows,
    )


def _figures(misses: np.ndarray, bars: np.ndarray) -> list[str]:
    return [
        f"{np.median(misses):.1%}",
        f"{np.median(bars):.1%}",
        f"{np.mean(misses < 2 * bars):.0%}",
    ]


def _blind() -> Section:
    natural = [scenes.scene(_FIRST_SCENE + n, True) for n in range(16)]
    groups = [
        ("Natural, fresh", natural, True),
        ("The same, without the grid", natural, False),
        ("Prisms, fresh", [scenes.scene(_FIRST_SCENE + n, False) for n in range(16)], True),
    ]
    if SURVEY_DATA.is_dir():
        shared = [shared_scenes.blind_scene(n, True) for n in shared_scenes.NUMBERS]
        groups.append(("Natural, another generator (used in development)", shared, True))
    rows = []
    for name, group, with_grid in groups:
        results = [scene_lines.across_bodies(s, n, with_grid) for n, s in enumerate(group)]
        matches = [match for some, _ in results for match in some]
        found = f"{len({match.body for match in matches})} of {9 * len(group)}"
        kinds = [[m for m in matches if m.body.kind == kind] for kind in ("dike", "pipe", "block")]
        by_kind = ", ".join(f"{np.median(scene_lines.misses_and_bars(k)[0]):.0%}" for k in kinds)
        dikes = [m for m in kinds[0] if m.source.strike is not None and m.source.length]
        turns = [abs((s.strike + azimuth - b.strike + 90) % 180 - 90) for s, b, azimuth in dikes]
        lengths = [abs(s.length / b.length - 1) for s, b, _ in dikes]
        plan = f"{np.median(turns):.0f}°, {np.median(lengths):.0%}" if dikes else ""
        strays = sum(count for _, count in results)
        rows.append(
            [name, found, strays, *_figures(*scene_lines.misses_and_bars(matches)), by_kind, plan]
        )
    return Section(
        "Profiles: blind scenes",
        "A line 1.8 to 3 km long is drawn over each finite body of a scene with country rock, and "
        "every other line is up to 25° oblique. The truth is the generator's depth to the top. A "
        "source is on no body if it is farther from every top than that top is deep.",
        [
            "Scenes",
            "Bodies found",
            "Sources on no body",
            *_COLUMNS,
            "Dikes, pipes, blocks",
            "Dikes' strike and length",
        ],
        rows,
    )


def _geology() -> Section:
    grid, truth = (
        read_grid(SURVEY_DATA / "geology" / f"{n}.tif") for n in ("basement", "basement_depth")
    )
    north, east = np.array(grid.shape) * grid.cell_size / 2
    ends = [(x * east - 1j * north, x * east + 1j * north) for x in (-0.7, -0.35, 0, 0.35, 0.7)]
    ends += [(y * north * 1j - east, y * north * 1j + east) for y in (-0.4, 0.4)]
    found, left = [], 0
    for start, end in ends:
        result, heading = scene_lines.interpret(grid, start, end)
        left += len(result.unexplained)
        for source in result.sources:
            place = start + heading * source.distance
            depth = truth.values[tuple(np.round(grid.index(place.real, place.imag)).astype(int))]
            found.append((abs(source.depth / depth - 1), source.depth_err / depth))
    return Section(
        "Profiles: buried terrain",
        "Seven lines over a modelled basement with relief and blocks of susceptibility. The truth "
        "is the basement's depth under each source. These and other lines over the model set the "
        "error bar of indistinct sources.",
        ["Sources", "Clear anomalies without one", *_COLUMNS],
        [[len(found), left, *_figures(*np.array(found).T)]],
    )


def _structural_model() -> Section:
    grid = read_grid(SURVEY_DATA / "geology" / "noddy.tif")
    north, east = np.array(grid.shape) * grid.cell_size / 2
    shares = (-0.6, -0.3, 0.3, 0.6, 0.8)
    ends = [(x * east - 1j * north, x * east + 1j * north) for x in shares]
    ends += [(y * north * 1j - east, y * north * 1j + east) for y in shares]
    found = [s for line in ends for s in scene_lines.interpret(grid, *line)[0].sources]
    depths, bars = np.array([(s.depth, s.depth_err) for s in found]).T / _STRUCTURAL_TOP
    taper = signal.get_window(("kaiser", 14), len(grid.values))
    power = np.abs(np.fft.fft2((grid.values - grid.values.mean()) * np.outer(taper, taper))) ** 2
    steps = np.fft.fftfreq(len(taper), 1 / len(taper))
    rings = np.round(np.hypot(steps, steps[:, None])).astype(int).ravel()
    power = np.bincount(rings, power.ravel()) / np.bincount(rings)
    k, spectral = np.arange(len(power)) * np.pi / east, []
    for low in (0.01, 0.03, 0.05, 0.07):
        band = (k > low) & (k < low + 0.02)
        spectral.append(-np.polyfit(k[band], np.log(power[band] * k[band] ** 3), 1)[0] / 2)
    return Section(
        "Profiles: a structural model",
        "Ten lines over `noddy`, whose faults and layers reach the top of the model. The power "
        "spectrum of straight contacts falls as exp(−2 k depth) / k³, and gives the depth of that "
        "top in four bands from 0.01 to 0.09 radians per metre. So the truth is taken as "
        f"{_STRUCTURAL_TOP:.0f} m. The table that comes with the model starts at 120 m, because it "
        "holds only the changes down each column of cells. It puts one fault with a sharp anomaly "
        "at over 3 km. These lines were used in development.",
        ["Depths from the spectrum", "Sources", *_COLUMNS],
        [
            [
                ", ".join(f"{depth:.0f} m" for depth in spectral),
                len(found),
                *_figures(np.abs(depths - 1), bars),
            ]
        ],
    )


def _ross_sea() -> Section:
    with lzma.open(SURVEY_DATA / "ross_sea" / "line.csv.xz", "rt") as file:
        line = np.genfromtxt(file, delimiter=",", names=True)
    x, values = line["distance"], line["tfa"]
    sources = euler_sources(Profile(x, values)).sources
    places, depths, bars = np.array([(s.distance, s.depth, s.depth_err) for s in sources]).T
    peaks = x[signal.find_peaks(values, prominence=20)[0]]
    explained = sum(np.min(np.abs(places - peak) / depths) < 1.5 for peak in peaks)
    truth = np.interp(places, x, line["true_depth_below_sensor"])
    figures = _figures(np.abs(depths / truth - 1), bars / truth)
    return Section(
        "Profiles: the Ross Sea",
        "A real line of 612 km (Tankersley and others, 2022), used in development. A peak of "
        "20 nT prominence is explained if a source lies within 1.5 depths of it. The truth is the "
        "seismic basement, "
        "and sources may lie inside it. The authors' Werner depths, smoothed and tuned "
        "to that truth, miss by 5.5% here and by 22% over their survey.",
        ["Peaks explained", "Sources", *_COLUMNS, "Median bias"],
        [
            [
                f"{explained} of {len(peaks)}",
                len(sources),
                *figures,
                f"{np.median(depths / truth - 1):+.0%}",
            ]
        ],
    )


def _osborne() -> Section:
    folder, crs = SURVEY_DATA / "osborne", "EPSG:32754"
    drawn = ground_track(np.array([453_300.0, 458_400]), np.full(2, 7_556_683.0), crs)
    readings, raster = osborne_profile.flight_line(folder), Raster(folder / "anomaly.tif")
    flown = ground_track(*transformed(readings[:, :2], "EPSG:4326", crs).T, crs)
    inputs = {
        "50 m grid, 5 km": (drawn, *sample_raster(raster, drawn, crs)),
        "Readings, all 34 km": (flown, flown.distance, readings[:, 2], 0.0),
    }
    rows = []
    for name, (track, distance, values, resolution) in inputs.items():
        found = []
        for leg in legs(track, distance, values):
            grid = nearby_cells(raster, track, leg, crs) if track is drawn else None
            result = euler_sources(Profile(leg.across, leg.values, resolution), grid=grid)
            found += [
                (track.map_point(leg.distance_at(s.distance)).real, s) for s in result.sources
            ]
        near = [(east, source) for east, source in found if 453_300 < east < 458_400]
        cells = [f"E {east:.0f}: {s.depth:.0f} ± {s.depth_err:.0f} m" for east, s in near]
        rows.append([name, len(found), "; ".join(cells)])
    return Section(
        "Profiles: the Osborne mine",
        "Line 5676 of the 1990 survey (Geoscience Australia, CC BY 4.0); depths are below the "
        "sensor. Drilling puts the ironstone at the mine, near E 455785, at least 105 m below it. "
        "Its neighbours lie near E 454530 and E 456545. The eastern one is mostly the flank of a "
        "body 250 m south of the line, so the readings give the slant distance to it, and not its "
        "depth.",
        ["From", "Sources", "Those within 2.5 km of the mine"],
        rows,
    )


def _moved() -> Section:
    random, pairs, count = np.random.default_rng(scenes.FRESH), [], 0
    for name, code, angles, *ends in _REAL_LINES:
        raster, crs, runs = Raster(SURVEY_DATA / name), f"EPSG:{code}", []
        for way in (1, -1, 1, -1):
            moved = (np.array(ends) + random.uniform(-20, 20, (2, 2)) @ [1, 1j])[::way]
            track = ground_track(moved.real, moved.imag, crs)
            distance, values, resolution = sample_raster(raster, track, crs)
            (leg,) = legs(track, distance, values)
            profile, grid = (
                Profile(leg.across, values, resolution),
                nearby_cells(raster, track, leg, crs),
            )
            found = euler_sources(profile, Direction(*angles), leg.azimuth_at, grid=grid).sources
            runs.append([(track.map_point(s.distance), s, way) for s in found])
        for some, others in itertools.combinations(runs, 2):
            for place, one, way in some:
                there, other, other_way = min(others, key=lambda run: abs(run[0] - place))
                count += 1
                if abs(there - place) < max(one.depth, other.depth):
                    pairs.append((one, other, way * other_way))
    depths = [(abs(a.depth - b.depth), max(a.depth_err, b.depth_err)) for a, b, _ in pairs]
    dips = [
        (abs((a.dip - way * b.dip + 90) % 180 - 90), max(a.dip_err, b.dip_err))
        for a, b, way in pairs
        if a.dip and b.dip and a.dip_err and b.dip_err
    ]
    same = np.mean([a.model == b.model for a, b, _ in pairs])
    within = [f"{np.mean([move < 2 * bar for move, bar in each]):.0%}" for each in (depths, dips)]
    return Section(
        "Profiles: real lines, drawn again",
        "Two lines over Mount Milligan and two over Osborne are each drawn four times, both ways, "
        "with their ends moved by up to 20 m. Each source is compared with the nearest one of "
        "every other run. It is found again if they are less than a depth apart. The bar is the "
        "larger of the two.",
        [
            "Found again",
            "Same model",
            "Depth within two bars",
            "Dip within two bars",
            "Dips compared",
        ],
        [[f"{len(pairs)} of {count}", f"{same:.0%}", *within, len(dips)]],
    )
