"""Harmonica's transforms, padded 25% a side as its guide advises, and its equivalent sources.

Runs in Harmonica's venv:

harmonica_job.py solve CASES.npz RESULTS.npy
harmonica_job.py time GRID.npy CELL
harmonica_job.py sources CASE.npz RESULTS.npy
"""

import json
import sys
import warnings
from functools import partial

import harmonica
import numpy as np
import xarray
from scipy import ndimage
from timing import measure

warnings.simplefilter("ignore")


def filtered(values, cell, transform):
    """Rows run southward, as in MagLens. Gaps, which Harmonica refuses, get the nearest value."""
    gaps = np.isnan(values)
    if gaps.any():
        nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        values = values[tuple(nearest)]
    rows, columns = (size // 4 for size in values.shape)
    padded = np.pad(values[::-1], ((rows, rows), (columns, columns)), "edge")
    axes = zip(("northing", "easting"), (cell * np.arange(size) for size in padded.shape))
    result = transform(xarray.DataArray(padded, list(axes))).values
    return np.where(gaps, np.nan, result[rows:-rows, columns:-columns][::-1])


def transforms(inclination, declination):
    return {
        "upward_continuation": lambda grid: harmonica.upward_continuation(grid, 100),
        "derivative": lambda grid: -harmonica.derivative_upward(grid),
        "reduce_to_pole": lambda grid: harmonica.reduction_to_pole(grid, inclination, declination),
    }


def solve(cases_path, results_path):
    cases = np.load(cases_path)
    results = [
        [filtered(values, float(cases["cell"]), each) for each in transforms(*direction).values()]
        for values, direction in zip(cases["grids"], cases["directions"])
    ]
    np.save(results_path, results)
    return harmonica.__version__


def timed(grid_path, cell):
    values, figures = np.load(grid_path), {}
    every = {**transforms(50, 5), "tilt": harmonica.tilt_angle}
    del every["derivative"]
    for name, transform in every.items():
        filtered(values[:64, :64], 1, transform)  # Loads what it imports on first use.
        figures[name] = measure(partial(filtered, values, float(cell), transform))[:2]
    return figures


def sources(case_path, results_path):
    """Times a fit and one prediction, and saves the predictions on all the surfaces."""
    case, figures, results = np.load(case_path), {}, []
    *points, values = case["readings"]
    surfaces = [(case["east"], case["north"], heights) for heights in case["heights"]]
    settings = {"depth": 200, "damping": 0.01, "block_size": 100}
    fits = {
        "Harmonica, full": harmonica.EquivalentSources(**settings),
        "Harmonica, gradient-boosted": harmonica.EquivalentSourcesGB(
            **settings, window_size=2000, random_state=0
        ),
    }

    def predicted(fit, every=1):
        return fit.fit(tuple(a[::every] for a in points), values[::every]).predict(surfaces[0])

    for name, fit in fits.items():
        predicted(fit, every=200)  # Compiles its kernels.
        seconds, megabytes, first = measure(partial(predicted, fit))
        figures[name] = seconds, megabytes
        results.append([first, *map(fit.predict, surfaces[1:])])
    np.save(results_path, results)
    return figures


if __name__ == "__main__":
    print(
        json.dumps({"solve": solve, "time": timed, "sources": sources}[sys.argv[1]](*sys.argv[2:]))
    )
