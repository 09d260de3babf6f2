"""Numbers as people write them: either decimal mark, grouped thousands, signs, dummies, angles."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

POINT, COMMA, SLASH = ".", ",", "/"
OTHER_MARK = {POINT: COMMA, COMMA: POINT}

_MISSING = re.compile(
    r"[*.?\-\u2013\u2014]*|[+-]?(?:nan|inf|infinity)|n/?a|null|none|nodata|dummy|#n/a|#[a-z/0]+[!?]|#+",
    re.IGNORECASE,
)
_SPACES = "[ '\u00a0\u2009\u202f\u2019]"
_SPACE_GROUPED = re.compile(rf"[1-9]\d{{0,2}}(?:{_SPACES}\d{{3}})+(?:[.,]\d*)?", re.ASCII)
_UNGROUPED = re.compile(r"(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_FORTRAN_DOUBLE = re.compile(r"\d*\.\d+[dD][+-]\d{1,3}", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = {
    POINT: re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?", re.ASCII),
    COMMA: re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?", re.ASCII),
}
_SLASHED = re.compile(r"\d+/\d+", re.ASCII)
_PART = r"(\d+(?:[.,]\d+)?)"
_BEARING = re.compile(
    rf"([NSEW-]?) ?{_PART}(?:[\u00b0\u00bad: ] ?(?:{_PART}(?:['\u2032\u2019m: ] ?"
    rf"(?:{_PART}(?:[\"\u2033\u201d]|'')?)?)?)?)? ?([NSEW]?)",
    re.ASCII | re.IGNORECASE,
)
_LONGEST = 40


@dataclass
class Number:
    """A cell's value if `mark` is the decimal mark; `mark` is empty if it shows none."""

    value: float
    mark: str = ""
    grouped: bool = False
    #: For a cell such as 1,234: its value if `mark` separates thousands instead.
    otherwise: float | None = None


def is_missing(cell: str) -> bool:
    """Whether a stripped cell is empty, a dummy such as * or a spreadsheet's error."""
    return _MISSING.fullmatch(cell) is not None


def parse_number(cell: str) -> Number | None:
    """The number in a stripped cell, or None if it holds anything else."""
    if len(cell) > _LONGEST:
        return None
    sign, digits = _split_sign(cell)
    if _SPACE_GROUPED.fullmatch(digits):
        digits = re.sub(_SPACES, "", digits)
    if _UNGROUPED.fullmatch(digits):
        mark = POINT if POINT in digits else COMMA if COMMA in digits else ""
        number = Number(sign * float(digits.replace(COMMA, POINT)), mark)
        if _EITHER_WAY.fullmatch(digits):
            number.otherwise = sign * float(digits.replace(mark, ""))
        return number
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(digits):
            plain = digits.replace(OTHER_MARK[mark], "").replace(COMMA, POINT)
            return Number(sign * float(plain), mark, grouped=True)
    if _SLASHED.fullmatch(digits):
        return Number(sign * float(digits.replace(SLASH, POINT)), SLASH)
    if _FORTRAN_DOUBLE.fullmatch(digits):
        return Number(sign * float(digits.lower().replace("d", "e")), POINT)
    return None


def parse_coordinate(cell: str) -> float:
    """A coordinate such as 35°41'22.5"N or 150W, negative to the south and west; else NaN."""
    match = _BEARING.fullmatch(cell) if len(cell) <= _LONGEST else None
    if match is None or (match[1] and match[5]):
        return math.nan
    whole, *sixtieths = (float(part.replace(COMMA, POINT)) for part in match.groups()[1:4] if part)
    if sixtieths and (max(sixtieths) >= 60 or whole % 1 or whole > 360):
        return math.nan
    size = whole + sum(part / 60**order for order, part in enumerate(sixtieths, 1))
    return -size if (match[1] or match[5]).upper() in ("S", "W", "-") else size


def looks_numeric(cell: str) -> bool:
    """Whether a stripped cell is a number or a coordinate."""
    return parse_number(cell) is not None or not math.isnan(parse_coordinate(cell))


def _split_sign(cell: str) -> tuple[float, str]:
    if cell.startswith(("-", "\u2013")):
        return -1.0, cell[1:]
    if cell.endswith("-"):
        return -1.0, cell[:-1]
    if cell.startswith("(") and cell.endswith(")"):
        return -1.0, cell[1:-1]
    return 1.0, cell.removeprefix("+")
