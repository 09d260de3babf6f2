"""The transforms against exact fields, real data and the peers."""

from __future__ import annotations

import csv
import datetime
import tempfile
from pathlib import Path

import numpy as np

from ... import core
from ...core.filters.denoising import denoised
from ...core.io import read_grid
from ...core.outlines import outline_bodies
from ...tests.survey_data import SURVEY_DATA as DATA
from ...tests.truth import engine_cases as cases
from ...tests.truth.continents import PLACES, continent
from ...tests.truth.equator_surveys import equator_survey
from ...tests.truth.measures import error_percent, with_ragged_outline
from ...tests.truth.prisms import anomaly, mesh
from .. import peers
from .table import Section

_THREE = ("Up 100 m", "Downward derivative", "Pole")
# No constant of the engine was chosen on these. Tune on other seeds.
_FRESH_SEEDS = range(71_000, 71_060)
_FRESH_LOW_LATITUDE_SEEDS = range(72_000, 72_030)
_FRESH_LINE_SEEDS = range(75_000, 75_048)
_FRESH_CONTINENT_SEED = 76_000
_RECORDED = {
    "field": {"SGTool 0.3.6": (4.47, 15.48, 29.5), "GMT 6.4 grdfft -N+l": (4.66, 11.41, None)},
    "ragged": {"SGTool 0.3.6": (5.62, 17.64, 36.1), "GMT 6.4 grdfft -N+l": (3.85, 12.14, None)},
}


def sections() -> list[Section]:
    return [
        _fresh(),
        _low_latitudes(),
        _equator_lines(),
        _large_grids(),
        _exact(),
        _crops(),
        _references(),
        _tiles(),
    ]


def _percent(errors):
    return ["–" if error is None else f"{error:.2f}" for error in errors]


def _from_grid_north(survey):
    east, north = survey.grid.layout.column_step
    inclination, declination = survey.direction
    return inclination, declination + np.degrees(np.arctan2(north, east))


def _errors(surveys):
    """MagLens's and Harmonica's: a row for each survey, and a column for each transform."""
    with tempfile.TemporaryDirectory() as folder:
        given, solved = Path(folder, "cases.npz"), Path(folder, "results.npy")
        np.savez(
            given,
            grids=[survey.grid.values for survey in surveys],
            cell=surveys[0].grid.cell_size,
            directions=[_from_grid_north(survey) for survey in surveys],
        )
        peers.harmonica("solve", given, solved)
        theirs = [survey.errors(result) for survey, result in zip(surveys, np.load(solved))]
    return np.array([survey.errors() for survey in surveys]), np.array(theirs)


def _comparison(surveys):
    ours, theirs = _errors(surveys)
    return [
        ("**MagLens**, median", *_percent(np.median(ours, axis=0))),
        ("Harmonica, median", *_percent(np.median(theirs, axis=0))),
        ("MagLens, worst", *_percent(ours.max(axis=0))),
        ("Harmonica, worst", *_percent(theirs.max(axis=0))),
        ("MagLens over Harmonica, median ratio", *_percent(np.median(ours / theirs, axis=0))),
        ("MagLens is better on", *(f"{n} of {len(ours)}" for n in (ours < theirs).sum(axis=0))),
    ]


def _fresh() -> Section:
    full = [cases.random_survey(seed) for seed in _FRESH_SEEDS]
    ragged = [
        survey._replace(grid=survey.grid.with_values(with_ragged_outline(survey.grid.values, seed)))
        for survey, seed in zip(full, _FRESH_SEEDS)
    ]
    return Section(
        "Random surveys, beside Harmonica",
        f"These {len(full)} surveys were never used to tune MagLens. Each has 5 to 30 prisms "
        "inside and beyond a grid of 150 x 120 cells, an inclination of 35° to 85° in either "
        "hemisphere, and no noise. The truth is the exact field of the prisms. The figures are RMS "
        "errors in per cent of the truth's standard deviation, with the mean error removed for "
        "continuation and pole reduction. A ragged grid lacks about a quarter of its cells. "
        "Harmonica is edge-padded by 25%. It refuses gaps, so they get the nearest cell's value.",
        ("Grid", "Measure", *_THREE),
        [
            (label, *row)
            for label, surveys in (("full", full), ("ragged", ragged))
            for row in _comparison(surveys)
        ],
    )


def _low_latitude_errors(seed, inclination):
    rng, place = np.random.default_rng(seed), mesh(120, 150, 30)
    bodies, direction = cases.random_prisms(rng, 4, 1400), (inclination, rng.uniform(-25, 25))
    clean, truth = anomaly(bodies, *place, direction), anomaly(bodies, *place)
    noise = rng.normal(0, 0.01 * np.abs(clean).max(), clean.shape)
    field = core.Spectrum(core.Grid(clean + noise, 30))
    with core.progress.silenced():
        poles = [
            core.reduce_to_pole(field, core.Direction(*direction), None, method)
            for method in core.Stabilization
        ]
    return [error_percent(pole.values, truth, level_free=True) for pole in poles]


def _low_latitudes() -> Section:
    rows = []
    for inclination in (20, 10, 5):
        errors = np.array([_low_latitude_errors(s, inclination) for s in _FRESH_LOW_LATITUDE_SEEDS])
        spreads = zip(np.median(errors, axis=0), errors.max(axis=0))
        rows.append((f"{inclination}°", *(f"{mid:.0f} ({worst:.0f})" for mid, worst in spreads)))
    return Section(
        "Pole reduction at low latitudes",
        "The same error for each stabilization: the median, and the worst in brackets, of "
        f"{len(_FRESH_LOW_LATITUDE_SEEDS)} surveys that were never used for tuning. Each has four "
        "prisms and 1% noise. The truth is their exact field at the pole.",
        ("Inclination", "**Automatic**", "None", "Amplitude correction"),
        rows,
    )


def _equator_scores(seed, azimuth):
    survey = equator_survey(seed, azimuth)
    with core.progress.silenced():
        pole = core.reduce_to_pole(core.Spectrum(survey.grid), survey.direction)
        outlines = outline_bodies(pole)
    error, false = error_percent(pole.values, survey.truth, True), survey.false_outlines(outlines)
    return survey.stripes(pole.values), error, len(outlines) - false, false


def _equator_lines() -> Section:
    rows, azimuths = [], (0, 45, 90, 150)
    for azimuth, seeds in zip(azimuths, np.reshape(_FRESH_LINE_SEEDS, (len(azimuths), -1))):
        stripes, errors, true, false = np.array([_equator_scores(s, azimuth) for s in seeds]).T
        rows.append(
            (
                f"{azimuth}°",
                f"{np.median(stripes):.1f} ({stripes.max():.1f})",
                f"{np.count_nonzero(stripes < 4)} of {len(seeds)}",
                f"{np.median(errors):.0f} ({errors.max():.0f})",
                f"{true.sum():.0f} for {3 * len(seeds)}",
                f"{false.sum():.0f}",
            )
        )
    return Section(
        "Pole reduction of gridded lines near the equator",
        f"These {len(_FRESH_LINE_SEEDS)} surveys were never used for tuning. Each has three "
        "prisms, with tops at 0.2 to 0.8 line spacings, and an inclination of 2° to 12°. The "
        "lines are gridded, reduced and outlined. Stripes are the greatest error beyond two "
        "line spacings from the bodies, in per cent of the true peak. The error is that of the "
        "whole map, and includes what the lines missed. Each is the median, with the worst in "
        "brackets. Bodies that touch get one outline.",
        ("Lines toward", "Stripes", "Under 4%", "Error", "Outlines on bodies", "False outlines"),
        rows,
    )


def _large_grids() -> Section:
    rows = []
    for name in PLACES:
        case = continent(name, _FRESH_CONTINENT_SEED)
        field, followed = core.Spectrum(case.grid), case.direction()
        fixed = core.Direction(followed.inclination, followed.declination)
        errors = (
            case.errors(core.reduce_to_pole(field, each).values) for each in (followed, fixed)
        )
        span = f"{min(case.inclinations):.0f}° to {max(case.inclinations):.0f}°"
        rows.append((name, span, *(f"{np.median(e):.1f} ({e.max():.1f})" for e in errors)))
    return Section(
        "Pole reduction of large grids",
        "Each grid is 1400 to 1800 km long, and has nine dipoles that were never used for tuning. "
        "The exact field is computed on the ellipsoid, with the IGRF's direction at each dipole "
        "and each sensor. The truth has both vertical. The figures are the same error within three "
        "depths of a dipole: the median, and the worst in brackets.",
        ("Grid", "Inclination at the dipoles", "**With the date**", "With the centre's angles"),
        rows,
    )


def _exact() -> Section:
    rows = []
    for kind, label in (("field", "full"), ("ragged", "ragged")):
        ours, theirs = _errors(list(cases.exact_surveys(DATA, kind)))
        rows.append((label, "**MagLens**", *_percent(ours.mean(axis=0))))
        rows.append((label, "Harmonica", *_percent(theirs.mean(axis=0))))
        rows += [(label, name, *_percent(errors)) for name, errors in _RECORDED[kind].items()]
    return Section(
        "Three prism surveys, beside SGTool and GMT",
        "The same error, as the mean of three surveys with exact answers. MagLens was tuned on "
        "these and the others were not, so the table flatters it. The SGTool and GMT figures were "
        "recorded with the test data.",
        ("Grid", "Program", *_THREE),
        rows,
    )


def _crops() -> Section:
    return Section(
        "Real data: ragged crops of the Osborne grid",
        "The same error, on 40 random crops of 200 x 200 cells. The truth here is MagLens's own "
        "result on the whole grid, so the table shows only how little a crop's boundary changes "
        "the result. MagLens was also tuned on crops of this grid. Much of the error comes from "
        "anomalies that lie wholly outside a crop.",
        ("Measure", *_THREE),
        _comparison(list(cases.osborne_crops(DATA, 40))),
    )


def _references() -> Section:
    with core.progress.silenced():
        data, oasis = (cases.oasis_grid(DATA, name) for name in ("filter_data", "filter_rtp"))
    field = core.Spectrum(data, padding=0)
    ours = core.reduce_to_pole(field, core.Direction(60, 45), None, core.Stabilization.NONE)
    difference = cases.without_nyquist(ours.values - oasis.values)
    worst = 0.0
    with (DATA / "igrf" / "noaa_calculator_values.csv").open() as file:
        for row in csv.DictReader(file):
            date = datetime.date.fromisoformat(row["date"])
            main = core.igrf(
                float(row["lon"]), float(row["lat"]), date, float(row["height_ellipsoid_m"])
            )
            noaa = [float(row[f"{name}_nT"]) for name in main._fields]
            worst = max(worst, np.abs(np.subtract(main, noaa)).max())
    return Section(
        "Oasis montaj and NOAA",
        "The greatest difference from each reference.",
        ("Reference", "Difference"),
        [
            (
                "Oasis montaj's pole reduction, unpadded, outside the Nyquist row and column",
                f"{np.abs(difference).max() / np.abs(oasis.values).max():.0e} of the peak",
            ),
            ("NOAA's IGRF-14 calculator, any component", f"{worst:.2f} nT"),
        ],
    )


def _tiles() -> Section:
    filters = {
        "Up 500 m": lambda field: core.upward_continuation(field, 500),
        "Pole, I = 50°": lambda field: core.reduce_to_pole(field, core.Direction(50, 5)),
        "Pole, I = 5°": lambda field: core.reduce_to_pole(field, core.Direction(5, 5)),
        "Tilt": core.tilt,
        "STM": core.stm,
        "ILP": core.ilp,
        "STM, denoised": lambda field: core.stm(denoised(field)),
    }
    rows = []
    for name, path in (
        ("Osborne", "osborne/anomaly.tif"),
        ("Mount Milligan", "milligan/total_field.tif"),
    ):
        grid = read_grid(DATA / path)
        whole, tiled = core.Spectrum(grid), core.TiledSpectrum(grid, budget=2**20)
        errors = [error_percent(f(tiled).load().values, f(whole).values) for f in filters.values()]
        rows.append((name, *(f"{e:.3f}" for e in errors)))
    return Section(
        "Tiles against the whole grid",
        "RMS difference in per cent of the map's standard deviation, with tiles of 512 cells "
        "forced.",
        ("Grid", *filters),
        rows,
    )
