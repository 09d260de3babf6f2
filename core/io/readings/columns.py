"""From text cells to typed columns, with the decimal mark settled by the whole file."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import progress
from ...errors import InputError
from .numbers import COMMA, OTHER_MARK, POINT, SLASH, is_missing, parse_number
from .table import JOINT, Table, counted

#: Geosoft writes -1e32 for "no value", and other programs other huge numbers.
_HUGE = 1e30
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.,* \0]")
# A mark that cannot be grouping thousands: not three digits after it, or not one to three before.
_SURELY_DECIMAL = re.compile(r"\.(?!\d{3}(?![\deE]))|\d{4}\.|(?<!\d)0\d*\.|(?<!\d)\.")
_IDENTIFIER = re.compile(
    r"(?:\w*[_ ]|flight|flt)?(?:line|profile|station|stn|flight|flt|id|name|point|picket|job|date"
    "|خط|پروف[یي]ل"  # Persian: line, profile
    r")[_ ]?(?:no\.?|nr|num|number|id|name)?",
    re.IGNORECASE,
)


@dataclass
class Parsed:
    """A column read as numbers."""

    values: NDArray[np.float64]
    #: The cells that hold something other than a number or a dummy.
    unreadable: NDArray[np.bool_]
    #: The cells that hold the dummy which the file declares for this column.
    declared_missing: NDArray[np.bool_]
    #: The decimal marks that some cell proves, and whether some cell proves grouped thousands.
    marks: set[str] = field(default_factory=set)
    grouped: bool = False
    #: Cells such as 1,234 by their mark: their rows, and their values if it groups thousands.
    doubtful: dict[str, tuple[list[int], list[float]]] = field(default_factory=dict)
    slashed: list[int] = field(default_factory=list)

    def is_numeric(self, rows: NDArray[np.bool_] | slice) -> bool:
        """Whether numbers are at least as common as words in these rows."""
        return bool(np.isfinite(self.values[rows]).sum() >= self.unreadable[rows].sum())

    def is_empty(self) -> bool:
        return bool(np.isnan(self.values).all() and not self.unreadable.any())


def parse_columns(table: Table, decimal_mark: str = "") -> list[Parsed]:
    """Read every column as numbers. Raise where the file leaves a decimal mark in doubt."""
    columns = [_parse(table, index) for index in progress.track(range(len(table.headings)))]
    _settle_slashes(table, columns)
    measured = {
        index: column
        for index, column in enumerate(columns)
        if column.is_numeric(slice(None)) and not table.headings[index].is_text
    }
    marks = {mark for column in measured.values() for mark in column.marks}
    grouped = any(column.grouped for column in measured.values())
    for index, column in measured.items():
        for mark, (rows, as_thousands) in column.doubtful.items():
            proven = {decimal_mark} if decimal_mark else column.marks or marks
            if proven == {mark} or (mark == POINT and not column.marks and proven != {COMMA}):
                continue
            if proven != {OTHER_MARK[mark]} or not (decimal_mark or grouped):
                raise InputError(
                    f"In {table.file_name}, '{table.cells(index)[rows[0]]}' (line "
                    f"{table.line_numbers()[rows[0]]}, column {table.headings[index].name}) may be "
                    f"{column.values[rows[0]]:g} or {as_thousands[0]:g}. Set the decimal mark."
                )
            column.values[rows] = as_thousands
    for heading, column in zip(table.headings, columns):
        if heading.dummy is not None:
            column.declared_missing = column.values == heading.dummy
        column.values[(np.abs(column.values) >= _HUGE) | column.declared_missing] = np.nan
    return columns


def typed_column(table: Table, index: int, parsed: Parsed, rows: NDArray[np.bool_]) -> NDArray[Any]:
    """The given rows of a column: floats with NaN, whole numbers, or text with None."""
    heading = table.headings[index]
    if heading.is_text or not parsed.is_numeric(rows):
        return as_text(np.where(parsed.declared_missing, "", table.cells(index))[rows])
    if _IDENTIFIER.fullmatch(heading.name):
        return as_identifiers(
            table.cells(index)[rows], parsed.values[rows], parsed.unreadable[rows]
        )
    unreadable = np.flatnonzero(parsed.unreadable & rows)
    if unreadable.size:
        what = f"of {heading.name}, such as '{table.cells(index)[unreadable[0]][:40]}',"
        cells = counted(table.line_numbers()[unreadable], "cell", f"{what} with no number")
        progress.warn(f"Left empty {cells}.")
    return parsed.values[rows]


def as_text(cells: NDArray[np.object_]) -> NDArray[np.object_]:
    """Text with None for blanks and dummies."""
    return np.where((cells == "") | (cells == "*"), np.array(None), cells)


def as_identifiers(
    cells: NDArray[np.object_], values: NDArray[np.float64], unreadable: NDArray[np.bool_]
) -> NDArray[Any]:
    """Line and station names: numbers only if that keeps 10, 10A, 10.1 and 10.10 apart."""
    if unreadable.any() or (np.abs(values) > 2**53).any():
        return as_text(cells)
    fractional = np.mod(values, 1) > 0
    if len(set(cells[fractional])) > len(np.unique(values[fractional])):
        return as_text(cells)
    return values if fractional.any() or np.isnan(values).any() else values.astype(np.int64)


def _settle_slashes(table: Table, columns: list[Parsed]) -> None:
    """Persian Windows writes 12/5 for 12.5. In one column alone it is more likely a name."""
    slashed = [column for column in columns if column.slashed]
    if len(slashed) > 1 and not any(column.marks for column in columns):
        progress.info(f"The slash in the numbers of {table.file_name} is read as a decimal mark.")
        return
    for column in slashed:
        column.values[column.slashed] = np.nan
        column.unreadable[column.slashed] = True


def _parse(table: Table, index: int) -> Parsed:
    rows = len(table)
    column = Parsed(np.full(rows, np.nan), np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool))
    start = 0
    for batch in table.batches(index):
        if not _parse_plain(batch, start, column):
            _parse_each(batch.split(JOINT), start, column)
        start += batch.count(JOINT) + 1
    return column


def _parse_plain(batch: str, start: int, column: Parsed) -> bool:
    """The quick way, for a batch of ordinary numbers whose decimal mark is beyond doubt."""
    marks = {mark for mark in (POINT, COMMA) if mark in batch}
    if len(marks) > 1 or _NOT_PLAIN.search(batch):
        return False
    batch = batch.replace(COMMA, POINT)
    if marks and not _SURELY_DECIMAL.search(batch):
        return False
    try:
        values = [float(cell) if cell.strip(" *") else np.nan for cell in batch.split(JOINT)]
    except ValueError:
        return False
    column.values[start : start + len(values)] = values
    column.marks |= marks
    return True


def _parse_each(cells: list[str], start: int, column: Parsed) -> None:
    numbers = {cell: parse_number(cell.strip()) for cell in set(cells)}
    words = {cell for cell, number in numbers.items() if not (number or is_missing(cell.strip()))}
    column.unreadable[start : start + len(cells)] = [cell in words for cell in cells]
    for row, cell in enumerate(cells, start):
        number = numbers[cell]
        if number is None:
            continue
        column.values[row] = number.value
        if number.otherwise is not None:
            rows, as_thousands = column.doubtful.setdefault(number.mark, ([], []))
            rows.append(row)
            as_thousands.append(number.otherwise)
        elif number.mark == SLASH:
            column.slashed.append(row)
        elif number.mark:
            column.marks.add(number.mark)
            column.grouped |= number.grouped
