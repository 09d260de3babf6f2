"""Numbers as a reader expects them in a report: 1600, and never 1.6e+03."""

from __future__ import annotations

import math

#: Outside this range a number has too many zeros to count, and gets a power of ten.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-6, 1e12
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
UNKNOWN = "–"


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, without trailing zeros. None and NaN give a dash.

    Thousands are not separated, because many readers take a comma for the decimal point.

    >>> number(1634.2), number(12.345), number(0.00012345), number(2.5e-9)
    ('1634', '12.3', '0.000123', '2.5×10⁻⁹')
    """
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{_trimmed(mantissa)}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return _trimmed(f"{value:.{max(digits - 1 - int(exponent), 0)}f}")


def with_error(value: float | None, error: float | None) -> str:
    """A value and its error, both rounded to the error's second digit: '145.2 ± 3.1'."""
    if value is None or error is None or not (math.isfinite(value) and 0 < error < math.inf):
        return number(value)
    decimals = max(1 - int(f"{error:.1e}".split("e")[1]), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def coordinates(x: float, y: float) -> str:
    """A place on a map: to a metre in UTM, and to about ten metres in degrees."""
    return f"{number(x, 7)}, {number(y, 7)}"


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
