"""Equivalent sources beside Harmonica's, on a million real readings, and at growing sizes.

python -m maglens.benchmarks.equivalent_sources [harmonica] [osborne] [growth]
"""

from __future__ import annotations

import math
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from ..core.geomagnetic import Direction
from ..core.gridding import equivalent_sources
from ..scripts.markdown import markdown_table
from ..tests.survey_data import SURVEY_DATA
from ..tests.truth.draped_surveys import flight, percent_error, scene
from ..tests.truth.messages import heard
from ..tests.truth.surveys import cell_centres, osborne, osborne_elevations
from .peers import harmonica
from .timing import REPEATS, measure

CELL, CLEARANCE, SEED, SURVEYS = 50, 80, 1000, 3


def beside_harmonica() -> None:
    rows = [[n + 1, *row] for n in range(SURVEYS) for row in _compared(SEED + n)]
    print(
        "Surveys of 33,000 draped readings, fitted and gridded on a level. MagLens's time includes "
        "its choice of depth and damping. Harmonica is given values that suit such surveys.\n"
    )
    costs = ["Seconds", "Ratio to MagLens", "Memory (MB)"]
    errors = ["Error on a level (%)", "Error on a drape (%)"]
    print(markdown_table(["Survey", "Method", *costs, *errors], rows))


def _compared(seed: int) -> list[list[str]]:
    hills = scene(seed)
    x, y, z, values, _ = flight(hills, seed)
    fit = partial(equivalent_sources, x, y, z, values, CELL)
    draped = fit(ground=hills.ground, clearance=CLEARANCE)
    level = float(np.nanmax(draped.surface.values))
    ours = measure(partial(fit, level=level), max(REPEATS, 3))
    east, north = cell_centres(draped.field)
    heights = np.array([np.full(east.shape, level), draped.surface.values])
    truths = hills.field(east, north, heights)
    with tempfile.TemporaryDirectory() as folder:
        case, results = Path(folder, "case.npz"), Path(folder, "results.npy")
        np.savez(case, readings=[x, y, z, values], east=east, north=north, heights=heights)
        figures = {"MagLens": ours[:2], **harmonica("sources", case, results)}
        grids = [[ours.result.field.values, draped.field.values], *np.load(results)]
    return [
        [
            title,
            f"{seconds:.2f}",
            f"{seconds / ours.seconds:.1f}",
            f"{megabytes:.0f}",
            *(f"{percent_error(grid, truth):.2f}" for grid, truth in zip(pair, truths)),
        ]
        for (title, (seconds, megabytes)), pair in zip(figures.items(), grids)
    ]


def on_osborne() -> None:
    x, y, values, _ = osborne(SURVEY_DATA)
    fit = partial(equivalent_sources, x, y, osborne_elevations(SURVEY_DATA), values, CELL)
    cases = {"The field": fit, "With the pole": partial(fit, direction=Direction(-53.4, 6.7))}
    rows = []
    for title, work in cases.items():
        seconds, megabytes, grids = measure(work)
        rows.append([title, f"{seconds:.0f}", f"{megabytes:.0f}", f"{grids.error:.0f}"])
    print(f"Osborne's {len(x):,} readings with their heights, at {CELL} m.\n")
    print(markdown_table(["Output", "Seconds", "Memory (MB)", "Cross-validation (nT)"], rows))


def growth() -> None:
    """One survey is mirrored into ever more copies, so that only the size changes."""
    hills = scene(SEED)
    x, y, z, values, _ = flight(hills, SEED)
    rows = []
    for copies in (1, 2, 3, 5):
        tiles = [
            [(-1) ** i * x + i * hills.size, (-1) ** j * y + j * hills.size, z, values]
            for i, j in np.ndindex(copies, copies)
        ]
        readings = np.hstack(tiles)
        count = readings.shape[1]
        seconds, megabytes, _ = measure(partial(equivalent_sources, *readings, CELL))
        scaled = 1e6 * seconds / (count * math.log2(count))
        rows.append([f"{count:,}", f"{seconds:.1f}", f"{scaled:.2f}", f"{megabytes:.0f}"])
    print("Ever larger surveys with the same lines and relief.\n")
    print(markdown_table(["Readings", "Seconds", "µs / (N log₂ N)", "Memory (MB)"], rows))


PARTS = {"harmonica": beside_harmonica, "osborne": on_osborne, "growth": growth}


def main(wanted: list[str]) -> None:
    if unknown := set(wanted) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    for part in wanted or PARTS:
        with heard():
            PARTS[part]()
        print(flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
