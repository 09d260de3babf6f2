"""Osborne levelled: a part beside GMT's x2sys, which needs minutes for more, and the whole."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

from ..core.corrections import level_lines
from ..core.grid import Array
from ..scripts.headless import start_qgis
from ..scripts.markdown import markdown_table
from ..tests.survey_data import SURVEY_DATA
from ..tests.truth.messages import heard
from ..tests.truth.surveys import osborne
from .timing import REPEATS, Measurement, measure, measure_command

#: The south-western corners of the part that x2sys gets, and of that for a quick check.
_PART, _CORNER = (468_000, 7_578_000), (476_000, 7_591_000)
_FORMAT = """#ASCII
#SKIP 0
x a N 0 1 0 %.2f
y a N 0 1 0 %.2f
mag a N 0 1 0 %.2f
"""
# x2sys_solve finds one constant for each line, and does not apply them.
_X2SYS = """set -e
gmt x2sys_cross =lines.txt -TSURVEY -Qe -Il > crossings.txt
gmt x2sys_list crossings.txt -TSURVEY -Cmag -Fnc > list.txt
gmt x2sys_solve list.txt -TSURVEY -Cmag -Ec > constants.txt
"""


def by_x2sys(table: Array, line: Array, folder: Path, repeats: int) -> Measurement:
    """From one projected text file for each line, which x2sys needs and is not timed for."""
    os.environ["X2SYS_HOME"] = str(folder)
    (folder / "survey.fmt").write_text(_FORMAT)
    # x2sys_solve would read a name of digits alone as a column of data.
    names = [f"L{number:.0f}" for number in np.unique(line)]
    for name in names:
        np.savetxt(folder / f"{name}.xyz", table[line == float(name[1:])], "%.2f")
    (folder / "lines.txt").write_text("\n".join(names) + "\n")
    start = ("gmt", "x2sys_init", "SURVEY", "-Dsurvey", "-Exyz", "-F")
    measure_command(*start, repeats=1, folder=folder)
    return measure_command("bash", "-c", _X2SYS, repeats=repeats, folder=folder)


def in_processing(folder: Path, repeats: int) -> dict[str, Measurement]:
    start_qgis()
    import processing

    source, layer = SURVEY_DATA / "osborne" / "readings.csv.xz", str(folder / "raw.gpkg")
    processing.run(
        "maglens:import_readings", {"INPUT": str(source), "CRS": "EPSG:4326", "OUTPUT": layer}
    )
    plain = {"INPUT": layer, "FIELD": "total_field_anomaly_nt", "OUTPUT": str(folder / "out.gpkg")}
    return {
        title: measure(lambda values=values: processing.run("maglens:level_lines", values), repeats)
        for title, values in (
            ("MagLens in Processing, GeoPackage to GeoPackage", plain),
            ("The same, with the report", {**plain, "REPORT": str(folder / "report.html")}),
        )
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--small", action="store_true", help="a corner only, and no Processing")
    options = parser.parse_args()
    whole, repeats = np.array(osborne(SURVEY_DATA)), options.repeats
    west, south = _CORNER if options.small else _PART
    part = whole[:, (whole[0] > west) & (whole[1] > south)]
    with tempfile.TemporaryDirectory() as name, heard():
        folder = Path(name)
        results = [
            (
                part,
                "GMT x2sys, one constant for each line",
                by_x2sys(part[:3].T, part[3], folder, repeats),
            ),
            (part, "MagLens on arrays", measure(lambda: level_lines(*part), repeats)),
        ]
        if not options.small:
            results.append(
                (whole, "MagLens on arrays", measure(lambda: level_lines(*whole), repeats))
            )
            results += [(whole, *one) for one in in_processing(folder, repeats).items()]
    rows = [
        [f"{table.shape[1]:,}", title, f"{one.seconds:.1f}", f"{one.megabytes:.0f}"]
        for table, title, one in results
    ]
    print(f"The median of {repeats} run(s).\n")
    print(markdown_table(["Readings", "Method", "Seconds", "Memory (MB)"], rows))


if __name__ == "__main__":
    main()
