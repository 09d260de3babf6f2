from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ...core import progress
from ...core.geomagnetic import Direction
from ...core.grid import Array
from ...core.io.readings import read_readings
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import (
    DECLINATION,
    INCLINATION,
    INPUT,
    OUTPUT,
    POINTS,
    advanced,
    choice,
    explained,
    number,
    vector_output,
)
from ..common.point_layers import small_dots
from ..common.survey_record import FIELD_DECLINATION, FIELD_INCLINATION
from ..common.text import Help, tr
from .column_roles import likeliest_field
from .crs_parameter import chosen_crs, crs_parameter

X_FIELD = "X_FIELD"
Y_FIELD = "Y_FIELD"
DECIMAL_MARK = "DECIMAL_MARK"
ENCODING = "ENCODING"
SHEET = "SHEET"
AZIMUTH = "AZIMUTH"
SKIPPED = "SKIPPED"
RAW_FIELD = "RAW_FIELD"

_PROCESSED = re.compile("cor|lev|anom|resid|final|diurnal|igrf|base", re.IGNORECASE)
_MARKS = {"As the file shows": "", "Point (12.5)": ".", "Comma (12,5)": ","}


class ImportReadings(Algorithm):
    ID = "import_readings"
    TITLE = "Import readings"
    TAGS = (
        *("csv", "xlsx", "excel", "xyz", "geosoft", "aseg", "gdf2", "gem", "gsm-19"),
        *("geometrics", "stn", "ubc", "drone", "traverse", "magnetometer", "points"),
    )
    HELP = Help(
        shows="""Loads a file of readings as points. Every column becomes a field. It reads
        delimited text, Excel and OpenDocument workbooks, Geosoft XYZ, ASEG-GDF2 (choose the .dat
        or the .dfn file), GEM GSM-19 dumps, Geometrics .stn files and UBC observations. It
        recognises the format, the separator, the decimal mark and the encoding.""",
        reading="""Read the log. It names the columns that were used as the position. It also counts
        the rows that were skipped, and gives the first of their line numbers. Empty cells, * and
        the dummy values that the file declares become NULL. If only some rows have a GPS
        position, the other positions are interpolated.""",
        misleads="""Give the CRS in which the coordinates were recorded, because nothing is
        reprojected. If neither you nor the file gives a CRS, columns named longitude and latitude
        are taken as WGS 84. Other coordinates are then taken as metres on a local grid. Stations
        with no coordinates are placed on a line toward the east, unless you give its azimuth.

        The values are not corrected. Run Correct diurnal variation and Level lines next.""",
        limits="A file can have up to 2 GiB of text, or 512 MiB of unpacked workbook, and 1,900 "
        "columns.",
        fields={
            "line, line_type": "From the Line and Tie records of a Geosoft XYZ file.",
            "field": "The reading, in a GSM-19, .stn or UBC file.",
            "total_field": "Added if the file has three components of the field.",
            f"{FIELD_INCLINATION}, {FIELD_DECLINATION}": """The inclination and declination of the
            Earth's field, if the file states them. Gridding passes them on to the grid.""",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield QgsProcessingParameterFile(INPUT, tr("File of readings"), fileFilter=_file_filter())
        hint = "If left empty, the CRS that the file states is used."
        yield crs_parameter("CRS of the coordinates", hint)
        hint = "Give a name, or a column number from 1. If left empty, it is recognised."
        yield text_parameter(X_FIELD, "X column (easting or longitude)", hint)
        yield text_parameter(Y_FIELD, "Y column (northing or latitude)", hint)
        hint = "Give a name, or a number from 1. If left empty, the first with readings is used."
        yield text_parameter(SHEET, "Sheet of a workbook", hint)
        hint = (
            "This is for stations with no coordinates. It is the direction in which their numbers "
            "rise, clockwise from north. If left empty, it is east."
        )
        title = "Azimuth of a traverse (°)"
        yield advanced(number(AZIMUTH, title, minimum=-360, maximum=360, optional=True, hint=hint))
        hint = "Choose it only if the file does not show whether 1,234 means 1234 or 1.234."
        yield advanced(choice(DECIMAL_MARK, "Decimal mark", list(_MARKS), hint=hint))
        hint = "For example, cp1256 (Persian) or cp1252 (Western). If left empty, it is recognised."
        yield advanced(text_parameter(ENCODING, "Encoding", hint))
        yield vector_output("Readings", POINTS)
        yield QgsProcessingOutputNumber(SKIPPED, tr("Rows skipped"))
        yield QgsProcessingOutputString(RAW_FIELD, tr("Likeliest field of raw readings"))
        yield QgsProcessingOutputNumber(INCLINATION, tr("Inclination that the file states (°)"))
        yield QgsProcessingOutputNumber(DECLINATION, tr("Declination that the file states (°)"))

    def perform(self, job: Job) -> None:
        path = Path(job.get("File", INPUT))
        with progress.stage(0.0, 0.3):
            readings = read_readings(
                path,
                crs=chosen_crs(job),
                x_field=job.get("String", X_FIELD),
                y_field=job.get("String", Y_FIELD),
                encoding=job.get("String", ENCODING),
                decimal_mark=list(_MARKS.values())[job.choice(DECIMAL_MARK)],
                sheet=job.get("String", SHEET),
                azimuth=job.optional_number(AZIMUTH),
            )
        with progress.stage(0.3, 1.0):
            job.write_points(
                OUTPUT,
                readings.x,
                readings.y,
                readings.crs,
                _with_direction(readings.columns, readings.direction),
                path.stem,
                small_dots,
            )
        progress.info(f"Imported {len(readings.x):,} readings.")
        job.results[SKIPPED] = sum(map(len, readings.skipped.values()))
        job.results[RAW_FIELD] = _raw_field(readings.columns)
        if readings.direction is not None:
            job.results[INCLINATION] = readings.direction.inclination
            job.results[DECLINATION] = readings.direction.declination


def _with_direction(columns: dict[str, Array], direction: Direction | None) -> dict[str, Array]:
    if direction is None:
        return columns
    rows = len(next(iter(columns.values())))
    return columns | {
        FIELD_INCLINATION: np.full(rows, float(direction.inclination)),
        FIELD_DECLINATION: np.full(rows, float(direction.declination)),
    }


def _raw_field(columns: dict[str, Array]) -> str:
    """The field with which a workflow starts; empty if the file has none but processed ones."""
    raw = [
        name
        for name, values in columns.items()
        if values.dtype.kind == "f" and not np.isnan(values).all() and not _PROCESSED.search(name)
    ]
    return likeliest_field(list(columns), raw) if raw else ""


def _file_filter() -> str:
    """QGIS refuses a file that matches no pattern, and *.* would want an extension."""
    kinds = "csv txt tsv xlsx xls ods xyz dat dfn asc stn obs mag sec min gz xz bz2"
    patterns = " ".join(f"*.{kind}" for kind in f"{kinds} {kinds.upper()}".split())
    return f"{tr('Readings')} ({patterns});;{tr('All files')} (*)"


def text_parameter(name: str, title: str, hint: str) -> Any:
    return explained(QgsProcessingParameterString(name, tr(title), optional=True), hint)
