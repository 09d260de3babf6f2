"""Harmonica's transforms, padded 25% a side as its guide advises. Runs in Harmonica's venv.

harmonica_job.py solve CASES.npz RESULTS.npy
harmonica_job.py time GRID.npy CELL
"""

import json
import sys
import time
import warnings

import harmonica
import numpy as np
import xarray
from scipy import ndimage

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
        "upward": lambda grid: harmonica.upward_continuation(grid, 100),
        "derivative": lambda grid: -harmonica.derivative_upward(grid),
        "pole": lambda grid: harmonica.reduction_to_pole(grid, inclination, declination),
    }


def solve(cases_path, results_path):
    cases = np.load(cases_path)
    three = transforms(*cases["direction"]).values()
    cell = float(cases["cell"])
    np.save(results_path, [[filtered(g, cell, each) for each in three] for g in cases["grids"]])


def timed(grid_path, cell):
    values, seconds = np.load(grid_path), {}
    every = {
        **transforms(50, 5),
        "pole at 10°": transforms(10, 5)["pole"],
        "low pass": lambda grid: harmonica.gaussian_lowpass(grid, 1000),
        "tilt": harmonica.tilt_angle,
    }
    filtered(values[:64, :64], 1, every["upward"])
    for name, transform in every.items():
        start = time.perf_counter()
        filtered(values, float(cell), transform)
        seconds[name] = time.perf_counter() - start
    print(json.dumps(seconds))


if __name__ == "__main__":
    {"solve": solve, "time": timed}[sys.argv[1]](*sys.argv[2:])
