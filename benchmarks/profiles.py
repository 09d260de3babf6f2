"""Time of the profile algorithms through Processing, against the number and length of the lines.

There is no open peer for this, so each run is set against the first, reading for reading and
source for source. A line over a grid also fits the cells beside it, so it has an ideal case too.
"""

from __future__ import annotations

import functools
import lzma
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..scripts.headless import start_qgis
from ..scripts.markdown import markdown_table
from ..tests.survey_data import SURVEY_DATA
from ..tests.truth import rasters
from ..tests.truth.osborne_profile import flight_line
from ..tests.truth.section_files import read_rows, transformed, write_lines
from ..tests.truth.sections import dike
from .timing import measure

_SPACING = 5.0
_READINGS_PER_SOURCE = 300
# Of the lines over grids, which have a station in each column of cells that they cross.
_COLUMNS, _CELL, _DIKES_IN_GRID = 350, 100.0, 9
_OSBORNE_LINES = (5634, 5660, 5686, 9729, 9760, 9791, 10072, 10098, 10151)  # Evenly spread.
_RUNS = ((10, 3000, False), (50, 3000, False), (1, 48_000, False), (10, 3000, True))


def _line(number: int, readings: int) -> str:
    """Dikes 30 to 80 m down, with 0.5 nT of noise."""
    random = np.random.default_rng(number)
    x = _SPACING * np.arange(readings)
    values = random.normal(48_000 + 0.002 * x, 0.5)
    for place in x[_READINGS_PER_SOURCE // 2 :: _READINGS_PER_SOURCE]:
        depth, dip, thickness = random.uniform((30, 50, 3), (80, 130, 20))
        values += dike(place + random.uniform(-400, 400), depth, dip, 2, thickness).field(x)
    return _measured(400_000 + x, np.full(readings, 7_500_000 + 200 * number), values.round(2))


def _grid() -> np.ndarray:
    """As many dikes as the line over Mount Milligan has sources, and about as deep."""
    random, x = np.random.default_rng(0), _CELL * np.arange(_COLUMNS + 10)
    places = np.linspace(x[0], x[-1], 2 * _DIKES_IN_GRID + 1)[1::2]
    shapes = random.uniform((300, 50, 30), (800, 130, 200), (_DIKES_IN_GRID, 3))
    row = sum(dike(at, top, dip, 2, wide).field(x) for at, (top, dip, wide) in zip(places, shapes))
    return random.normal(row, 0.5, (len(x) // 2, len(x))).astype(np.float32)


def _measured(*columns: np.ndarray) -> str:
    vertices = ",".join(f"{x} {y} {value}" for x, y, value in zip(*columns))
    return f"MULTILINESTRING M (({vertices}))"


def _flown(number: int) -> str:
    readings = flight_line(SURVEY_DATA / "osborne", number)
    return _measured(*transformed(readings[:, :2], "EPSG:4326", "EPSG:32754").T, readings[:, 2])


def _cases() -> Iterator[tuple[str, list[str], bool]]:
    for count, readings, with_report in _RUNS:
        name = f"Ideal, {count * readings // _READINGS_PER_SOURCE} dikes"
        yield name, [_line(number, readings) for number in range(count)], with_report
    if SURVEY_DATA.is_dir():
        yield "Osborne, line 5676", [_flown(5676)], False
        yield "Osborne, other lines", [_flown(number) for number in _OSBORNE_LINES], False
        with lzma.open(SURVEY_DATA / "ross_sea" / "line.csv.xz", "rt") as file:
            line = np.genfromtxt(file, delimiter=",", names=True)
        line = line[np.isfinite(line["tfa"])]
        east, north = 200_000 + line["distance"], np.full(len(line), 7_500_000)
        yield "Ross Sea, laid straight", [_measured(east, north, line["tfa"])], False


def _jobs(folder: str) -> Iterator[tuple[str, int, int, dict[str, str]]]:
    """The name, the number of lines, the number of readings and the parameters of each run."""
    for run, (name, lines, with_report) in enumerate(_cases()):
        report = {"REPORT": str(Path(folder, "report.html"))} if with_report else {}
        path = write_lines(Path(folder, f"lines{run}.gpkg"), lines)
        readings = sum(line.count(",") + 1 for line in lines)
        yield name, len(lines), readings, {"PROFILES": path, **report}
    values, half = _grid(), _COLUMNS * _CELL / 2
    ideal = rasters.write(Path(folder, "ideal.tif"), values, rasters.centred(values.shape, _CELL))
    across = f"{500_000 - half} 4000000, {500_000 + half} 4000000"
    grids = [("Ideal, over a grid", ideal, across, rasters.UTM)]
    if SURVEY_DATA.is_dir():
        real = shutil.copy(SURVEY_DATA / "milligan" / "total_field.tif", folder)
        across = "405000 6110000, 440000 6113000"
        grids.append(("Mount Milligan, over the grid", real, across, "EPSG:26710"))
    for run, (name, grid, ends, crs) in enumerate(grids):
        path = write_lines(Path(folder, f"drawn{run}.gpkg"), [f"MULTILINESTRING (({ends}))"], crs)
        yield name, 1, _COLUMNS, {"PROFILES": path, "INPUT": grid}


def main() -> None:
    start_qgis()
    import processing

    rows, first = [], None
    with tempfile.TemporaryDirectory() as folder:
        for run, (name, count, readings, inputs) in enumerate(_jobs(folder)):
            output = str(Path(folder, f"sources{run}.gpkg"))
            parameters = {**inputs, "INCLINATION": 60, "DECLINATION": 0, "OUTPUT": output}
            work = functools.partial(processing.run, "maglens:profile_euler", parameters)
            seconds, found = measure(work).seconds, len(read_rows(output))
            each = np.array([seconds / readings, seconds / found])
            first = each if first is None else first
            figures = f"{seconds:.1f}", *(f"{ratio:.2f}" for ratio in each / first)
            report = "yes" if "REPORT" in inputs else "no"
            rows.append([name, count, f"{readings:,}", report, found, *figures])
    header = ["Case", "Lines", "Readings", "Report", "Sources", "Seconds"]
    print(markdown_table([*header, "Relative time per reading", "Per source"], rows))


if __name__ == "__main__":
    main()
