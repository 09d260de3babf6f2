"""From a file in any of the formats to positions and typed columns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import progress
from ...errors import InputError
from ...grid import Array
from ..geosoft_crs import sidecar_crs
from .aseg_gdf2 import is_aseg_gdf2, read_aseg_gdf2
from .columns import as_identifiers, parse_columns, typed_column
from .delimited import read_delimited
from .gem import is_gem_dump, read_gem_dump
from .numbers import POINT, parse_number
from .positions import find_positions
from .table import Table, counted
from .text import TextFile

#: A GeoPackage keeps these names for itself, and FID is what surveys call the fiducial.
_RESERVED = ("fid", "geom")


@dataclass
class Readings:
    """Points and their columns: floats with NaN, whole numbers, or text with None."""

    x: Array
    y: Array
    #: WKT or an authority code; empty if unknown.
    crs: str
    columns: dict[str, Array]
    #: The line numbers of the rows that were left out, by reason.
    skipped: dict[str, list[int]]


def read_readings(
    path: str | Path,
    *,
    crs: str = "",
    x_field: str = "",
    y_field: str = "",
    encoding: str = "",
    decimal_mark: str = "",
) -> Readings:
    """Read delimited text, Geosoft XYZ, ASEG-GDF2 or a GSM-19 dump.

    `crs` is the system that the coordinates are in; nothing is reprojected. `x_field` and
    `y_field` are column names or numbers from 1. `decimal_mark` is "." or ",". Whatever is left
    empty is told from the file. Rows that are left out are counted in a warning.
    """
    path, x_field, y_field = Path(path), x_field.strip(), y_field.strip()
    with progress.stage(0.0, 0.6):
        table, format_mark = _read_table(path, encoding, [x_field, y_field])
    if not len(table):
        raise InputError(
            f"No row of {table.file_name} could be read. {_skipped(table) or 'It is empty.'} "
            "Check the separators and the column names in a text editor."
        )
    table.crs = table.crs or ("" if crs else sidecar_crs(path))
    with progress.stage(0.6, 0.9):
        parsed = parse_columns(table, decimal_mark or format_mark)
    _name_columns(table)
    x, y, crs, pair = find_positions(table, parsed, crs, x_field, y_field)
    kept = ~np.isnan(x)
    if not kept.all():
        table.skipped["without a position"] = table.line_numbers()[~kept].tolist()

    columns: dict[str, Array] = {}
    for index, heading in enumerate(table.headings):
        progress.check()
        if index in (pair.x, pair.y):
            columns[heading.name] = (x if index == pair.x else y)[kept]
        elif index not in table.unnamed or not parsed[index].is_empty():
            columns[heading.name] = typed_column(table, index, parsed[index], kept)
            _count_drop_outs(table, index, parsed[index].declared_missing & kept)
    _add_labels(table, columns, kept)
    if table.skipped:
        progress.warn(_skipped(table))
    return Readings(x[kept], y[kept], crs, columns, table.skipped)


def _read_table(path: Path, encoding: str, wanted: list[str]) -> tuple[Table, str]:
    """The cells, and the decimal mark if the format has only one."""
    if is_aseg_gdf2(path):
        return read_aseg_gdf2(path, encoding), POINT
    file = TextFile(path, encoding)
    if is_gem_dump(file):
        return read_gem_dump(file), POINT
    return read_delimited(file, list(filter(None, wanted))), ""


def _skipped(table: Table) -> str:
    return " ".join(f"Skipped {counted(rows, 'row', why)}." for why, rows in table.skipped.items())


def _count_drop_outs(table: Table, index: int, missing: Array) -> None:
    heading = table.headings[index]
    if heading.dummy == 0 and missing.any():
        cells = counted(table.line_numbers()[missing], "zero", f"in {heading.name}")
        progress.warn(f"Left empty {cells}: the instrument had no value.")


def _name_columns(table: Table) -> None:
    taken: set[str] = set()
    for number, heading in enumerate(table.headings, 1):
        name = heading.name.replace('"', "")[:100] or f"column_{number}"
        heading.name = unique_name(f"{name}_" if name.lower() in _RESERVED else name, taken)
        taken.add(heading.name.lower())


def unique_name(name: str, taken: set[str]) -> str:
    """`name`, numbered if need be to differ from the lower-case names in `taken`."""
    candidates = (name if count == 1 else f"{name}_{count}" for count in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def _add_labels(table: Table, columns: dict[str, Array], kept: Array) -> None:
    """Add the columns that Line, Flight and Date records make, unless the table repeats them."""
    _tell_lines_from_ties(table)
    for name, records in table.labels.items():
        starts, texts = zip((0, ""), *records)
        numbers = [parse_number(text) for text in texts]
        values = np.array([n.value if n and n.mark in ("", POINT) else np.nan for n in numbers])
        record = np.searchsorted(starts, np.flatnonzero(kept), side="right") - 1
        cells = np.array(texts, dtype=object)
        column = as_identifiers(
            cells[record], values[record], (np.isnan(values) & (cells != ""))[record]
        )
        existing = {other.lower(): other for other in columns}
        if name not in existing or not np.array_equal(columns[existing[name]], column):
            columns[unique_name(name, set(existing))] = column


def _tell_lines_from_ties(table: Table) -> None:
    """Where Line 10 and Tie 10 both exist, they become L10 and T10, as in Oasis montaj."""
    kinds, lines = table.labels.get("line_type"), table.labels.get("line")
    if kinds and lines:
        pairs = [(kind, line) for (_, kind), (_, line) in zip(kinds, lines)]
        if len(set(pairs)) > len({line for _, line in pairs}):
            prefixes = [{"trend": "D", "test": "S", "special": "P"}.get(k, k[0]) for k, _ in pairs]
            lines[:] = [(row, p.upper() + line) for p, (row, line) in zip(prefixes, lines)]
