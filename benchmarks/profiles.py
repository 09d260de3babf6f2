"""Time of the profile algorithms through Processing, against the number and length of the lines.

There is no open peer for this, so each run is set against the first, reading for reading and
source for source.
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
from ..tests.truth.osborne_profile import flight_line
from ..tests.truth.section_files import read_rows, transformed, write_lines
from ..tests.truth.sections import dike
from .timing import measure

_SPACING = 5.0
_READINGS_PER_SOURCE = 300
_MILLIGAN_COLUMNS = 350  # The line has a station in each column of cells that it crosses.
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


def _measured(*columns: np.ndarray) -> str:
    vertices = ",".join(f"{x} {y} {value}" for x, y, value in zip(*columns))
    return f"MULTILINESTRING M (({vertices}))"


def _cases() -> Iterator[tuple[str, list[str], bool]]:
    for count, readings, with_report in _RUNS:
        name = f"Ideal, {count * readings // _READINGS_PER_SOURCE} dikes"
        yield name, [_line(number, readings) for number in range(count)], with_report
    if SURVEY_DATA.is_dir():
        readings = flight_line(SURVEY_DATA / "osborne")
        places = transformed(readings[:, :2], "EPSG:4326", "EPSG:32754")
        yield "Osborne, line 5676", [_measured(*places.T, readings[:, 2])], False
        with lzma.open(SURVEY_DATA / "ross_sea" / "line.csv.xz", "rt") as file:
            line = np.genfromtxt(file, delimiter=",", names=True)
        line = line[np.isfinite(line["tfa"])]
        east, north = 200_000 + line["distance"], np.full(len(line), 7_500_000)
        yield "Ross Sea, laid straight", [_measured(east, north, line["tfa"])], False


def _jobs(folder: str) -> Iterator[tuple[str, int, int, dict[str, str]]]:
    """The name, the number of lines, the readings on each and the parameters of each run."""
    for run, (name, lines, with_report) in enumerate(_cases()):
        report = {"REPORT": str(Path(folder, "report.html"))} if with_report else {}
        path = write_lines(Path(folder, f"lines{run}.gpkg"), lines)
        yield name, len(lines), lines[0].count(",") + 1, {"PROFILES": path, **report}
    if SURVEY_DATA.is_dir():
        grid = shutil.copy(SURVEY_DATA / "milligan" / "total_field.tif", folder)
        line = "MULTILINESTRING ((405000 6110000, 440000 6113000))"
        path = write_lines(Path(folder, "milligan.gpkg"), [line], "EPSG:26710")
        yield (
            "Mount Milligan, over the grid",
            1,
            _MILLIGAN_COLUMNS,
            {"PROFILES": path, "INPUT": grid},
        )


def main() -> None:
    start_qgis()
    import processing

    rows, first = [], None
    with tempfile.TemporaryDirectory() as folder:
        for run, (name, count, readings, inputs) in enumerate(_jobs(folder)):
            output = str(Path(folder, f"sources{run}.gpkg"))
            parameters = {**inputs, "INCLINATION": 60, "DECLINATION": 0, "OUTPUT": output}
            work = functools.partial(processing.run, "maglens:profile_euler", parameters)
            seconds, found = measure(work, repeats=1).seconds, len(read_rows(output))
            each = np.array([seconds / (count * readings), seconds / found])
            first = each if first is None else first
            figures = f"{seconds:.1f}", *(f"{ratio:.2f}" for ratio in each / first)
            report = "yes" if "REPORT" in inputs else "no"
            rows.append([name, count, f"{readings:,}", report, found, *figures])
    header = ["Case", "Lines", "Readings on each", "Report", "Sources", "Seconds"]
    print(markdown_table([*header, "Relative time per reading", "Per source"], rows))


if __name__ == "__main__":
    main()
