"""The transforms against exact fields, real data and the peers."""

from __future__ import annotations

import csv
import datetime
import tempfile
from pathlib import Path

import numpy as np

from ... import core
from ...core.io import read_grid
from ...tests.survey_data import SURVEY_DATA as DATA
from ...tests.truth import engine_cases as cases
from ...tests.truth.measures import error_percent
from .. import peers
from .table import Section, verdict

_THREE = ("Up 100 m", "Downward derivative", "Pole")
_TARGETS = {"field": (3.4, 9.8, 22), "ragged": (3.6, 10.2, 22)}
_RECORDED = {
    "field": {"SGTool 0.3.6": (4.47, 15.48, 29.5), "GMT 6.4 grdfft -N+l": (4.66, 11.41, None)},
    "ragged": {"SGTool 0.3.6": (5.62, 17.64, 36.1), "GMT 6.4 grdfft -N+l": (3.85, 12.14, None)},
}


def sections() -> list[Section]:
    return [_exact(), _crops(), _low_latitudes(), _references(), _tiles()]


def _percent(errors):
    return ["–" if error is None else f"{error:.2f}" for error in errors]


def _harmonica_errors(surveys):
    with tempfile.TemporaryDirectory() as folder:
        given, solved = Path(folder, "cases.npz"), Path(folder, "results.npy")
        grids, first = [survey.grid.values for survey in surveys], surveys[0]
        east, north = first.grid.layout.column_step
        inclination, declination = first.direction
        from_grid_north = declination + np.degrees(np.arctan2(north, east))
        np.savez(
            given, grids=grids, cell=first.grid.cell_size, direction=(inclination, from_grid_north)
        )
        peers.harmonica("solve", given, solved)
        return np.array([survey.errors(r) for survey, r in zip(surveys, np.load(solved))])


def _exact() -> Section:
    rows = []
    for kind, label in (("field", "full"), ("ragged", "ragged")):
        surveys = list(cases.exact_surveys(DATA, kind))
        ours = np.mean([survey.errors() for survey in surveys], axis=0)
        met = verdict(all(ours <= _TARGETS[kind]))
        rows.append((label, "**MagLens**", *_percent(ours)))
        rows.append((label, f"Target ({met})", *_percent(_TARGETS[kind])))
        rows.append((label, "Harmonica", *_percent(_harmonica_errors(surveys).mean(axis=0))))
        rows += [(label, name, *_percent(errors)) for name, errors in _RECORDED[kind].items()]
    return Section(
        "Exact prism fields",
        "RMS error in per cent of the truth's standard deviation, as the mean of three surveys "
        "with bodies inside and beyond the grid. The mean error is removed for continuation and "
        "pole reduction. Harmonica is run here, edge-padded by 25%; the SGTool and GMT figures "
        "were recorded with the test data. Harmonica and GMT refuse gaps, and got nearest-cell "
        "fill.",
        ("Grid", "Program", *_THREE),
        rows,
    )


def _crops() -> Section:
    surveys = list(cases.osborne_crops(DATA, 40))
    ours, theirs = np.array([survey.errors() for survey in surveys]), _harmonica_errors(surveys)
    met = verdict(all(ours.mean(axis=0) < theirs.mean(axis=0)))
    return Section(
        "Real data: ragged crops of the Osborne grid",
        "The same measure, as the mean of 40 random crops of 200 x 200 cells, against the whole "
        "grid's result. Much of the error comes from anomalies that lie wholly outside a crop.",
        ("Program", *_THREE),
        [
            (f"**MagLens** (beats Harmonica: {met})", *_percent(ours.mean(axis=0))),
            ("Harmonica", *_percent(theirs.mean(axis=0))),
            ("Crops on which MagLens is better", *(ours < theirs).sum(axis=0)),
        ],
    )


def _low_latitudes() -> Section:
    rows = []
    for inclination, target in ((20, 10), (10, 27), (5, 42)):
        with core.progress.silenced():
            errors = [
                cases.low_latitude_error(DATA, inclination, stabilization=method)
                for method in core.Stabilization
            ]
        rows.append(
            (f"{inclination}°", *(f"{e:.1f}" for e in errors), target, verdict(errors[0] <= target))
        )
    return Section(
        "Pole reduction at low latitudes",
        "The same measure, on three prisms with noise of 1% of the range, for each stabilization.",
        ("Inclination", "**Automatic**", "None", "Amplitude correction", "Target", ""),
        rows,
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
    }
    rows = []
    for name, path in (
        ("Osborne", "osborne/anomaly.tif"),
        ("Mount Milligan", "milligan/total_field.tif"),
    ):
        grid = read_grid(DATA / path)
        whole, tiled = core.Spectrum(grid), core.TiledSpectrum(grid, budget=2**20)
        errors = [error_percent(f(tiled).load().values, f(whole).values) for f in filters.values()]
        rows.append((name, *(f"{e:.3f}" for e in errors), verdict(max(errors) < 0.5)))
    return Section(
        "Tiles against the whole grid",
        "RMS difference in per cent of the map's standard deviation, with tiles of 512 cells "
        "forced.",
        ("Grid", *filters, "Within 0.5%"),
        rows,
    )
