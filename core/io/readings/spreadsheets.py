"""Excel and OpenDocument workbooks, read by GDAL and handed on as text tables."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from osgeo import gdal

from ... import progress
from ...errors import InputError
from ..gdal_access import checked, opened
from .coordinate_names import coordinate_pairs
from .delimited import read_delimited
from .layout import TableLayout, find_layout
from .numbers import plain_digits
from .table import JOINT, Table, check_width

#: GDAL holds a sheet in memory, at several times the size of its XML.
MAX_UNPACKED_BYTES = 2**29

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_DATE = re.compile(r"\A((?:19|20)\d\d)/(\d\d)/(\d\d)")
_BREAKS = re.compile(rf"[\t\r\n{JOINT}]+")
_ROWS_TO_JUDGE = 100
_TAB = "\t"


class _Sheet:
    """The rows of a sheet as tab-separated lines."""

    def __init__(self, layer: Any, file_name: str) -> None:
        self._layer = layer
        self.title = str(layer.GetName())
        self.name = f"{file_name} (sheet {self.title})"

    def lines(self) -> Iterator[tuple[int, str]]:
        width = checked(self._layer.GetLayerDefn).GetFieldCount()
        check_width(self.name, width)
        count = max(self._layer.GetFeatureCount(), 1)
        self._layer.ResetReading()
        for done, row in enumerate(iter(self._layer.GetNextFeature, None)):
            if done % 1000 == 999:
                progress.report(done / count)
            cells = [_cell(row.GetFieldAsString(index)) for index in range(width)]
            if any(cells):
                yield row.GetFID(), _TAB.join(cells) + "\n"

    def layout(self) -> TableLayout | None:
        """None if the sheet holds no table of numbers."""
        head = list(islice(self.lines(), _ROWS_TO_JUDGE))
        try:
            return find_layout(self.name, head, (), _TAB)
        except InputError:
            return None


def workbook_driver(path: Path) -> str:
    """The GDAL driver for a workbook; empty for any other file."""
    try:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature != _ZIP:
            return "XLS" if signature == _OLD_EXCEL else ""
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return ""
    driver = "XLSX" if "xl/workbook.xml" in sizes else "ODS" if "content.xml" in sizes else ""
    if driver and sum(sizes.values()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path.name} unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB. "
            "Save the sheet as CSV."
        )
    return driver


def read_workbook(
    path: Path, driver: str, sheet: str, wanted: Sequence[str], *, for_base: bool
) -> Table:
    """The table on `sheet`, a name or a number from 1, or else on the likeliest sheet."""
    # With its prefix, GDAL reads a workbook whatever the file's extension.
    has_suffix = driver == "XLS" or path.suffix.upper() == f".{driver}"
    try:
        with _cells_as_text(driver):
            address = str(path) if has_suffix else f"{driver}:{path}"
            workbook = opened(gdal.OpenEx, address, gdal.OF_VECTOR, [driver])
            layers = map(workbook.GetLayer, range(checked(workbook.GetLayerCount)))
            sheets = [_Sheet(layer, path.name) for layer in layers]
            chosen = _named(sheets, sheet) if sheet else _likeliest(sheets, path.name, for_base)
            table = read_delimited(chosen, wanted, _TAB)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). Save the sheet as CSV."
        ) from None
    table.row_word = "row"
    return table


@contextmanager
def _cells_as_text(driver: str) -> Iterator[None]:
    """GDAL's own guess at the header and the types fails under a title row."""
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    # Options are set for this thread alone where GDAL's bindings allow it.
    get_option = getattr(gdal, "GetThreadLocalConfigOption", gdal.GetConfigOption)
    set_option = getattr(gdal, "SetThreadLocalConfigOption", gdal.SetConfigOption)
    before = {name: get_option(name, None) for name in options}
    try:
        for name, value in options.items():
            set_option(name, value)
        yield
    finally:
        for name, value in before.items():
            set_option(name, value)


def _cell(text: str) -> str:
    if match := _DURATION.fullmatch(text):  # OpenDocument's form of a time of day
        return ":".join(match.groups())
    text = _DATE.sub(r"\1-\2-\3", text)
    text = _BREAKS.sub(" ", plain_digits(text)).strip()
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _named(sheets: list[_Sheet], wanted: str) -> _Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.casefold():
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"The workbook has no sheet '{wanted}'. Choose from {_titles(sheets)}.")


def _likeliest(sheets: list[_Sheet], file_name: str, for_base: bool) -> _Sheet:
    """The first table with positions; for a base station, the one table that has none."""
    layouts = {sheet: layout for sheet in sheets if (layout := sheet.layout())}
    if not layouts:
        raise InputError(
            f"No sheet of {file_name} has rows of numbers near its top. "
            "Give a table with one reading to a row."
        )
    located = [sheet for sheet, layout in layouts.items() if coordinate_pairs(layout.names)]
    fitting = [sheet for sheet in layouts if (sheet in located) != for_base] or list(layouts)
    if for_base:
        fitting = [sheet for sheet in layouts if "base" in sheet.title.lower()] or fitting
        if len(fitting) > 1:
            raise InputError(
                f"The base station's record in {file_name} may be on the sheets "
                f"{_titles(fitting)}. Name the sheet."
            )
    if others := [sheet for sheet in layouts if sheet is not fitting[0]]:
        progress.warn(
            f"Read the sheet '{fitting[0].title}' of {file_name}, and not {_titles(others)}. "
            "To read another, name the sheet."
        )
    return fitting[0]


def _titles(sheets: list[_Sheet]) -> str:
    return ", ".join(f"'{sheet.title}'" for sheet in sheets[:40])
