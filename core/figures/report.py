"""Self-contained HTML reports. All text is escaped, and pictures are embedded."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real

from ..geomagnetic import Direction
from ..grid import Pair
from .numbers import UNKNOWN, coordinates, number

_STYLE = """
body { font: 15px/1.45 sans-serif; color: #222; background: #fff; max-width: 72em;
       margin: 1.5em auto; padding: 0 1em }
img { max-width: 100% }
table { border-collapse: collapse; margin: 1em 0 }
th, td { border-bottom: 1px solid #ccc; padding: .25em .8em; text-align: left }
.subject th, .subject td { border: 0; padding: .1em 1.2em .1em 0 }
"""


class Report:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def subject(
        self,
        *,
        grid: str = "",
        line: str = "",
        ends: Sequence[Pair] = (),
        crs: str = "",
        field: Direction | None = None,
        more: Iterable[tuple[str, object]] = (),
    ) -> None:
        """Say what the report, or this part of it, is about. What is not given is left out.

        `ends` are the (x, y) of a line's start and end, and `crs` is the name of their CRS.
        `more` holds further rows, as a label and a value.
        """
        facts = [
            ("Grid", grid),
            ("Line", line),
            *zip(("Start (x, y)", "End (x, y)"), (coordinates(*end) for end in ends)),
            ("CRS", crs),
            ("Earth's field", field and _direction(field)),
            *more,
        ]
        rows = [
            f"<tr>{_cell('th', label)}{_cell('td', value)}</tr>"
            for label, value in facts
            if value not in (None, "")
        ]
        self._parts.append('<table class="subject">\n{}\n</table>'.format("\n".join(rows)))

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Floats are shown as `numbers.number` does, and None and NaN as a dash."""
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        self._parts.append("<table>\n{}\n</table>".format("\n".join(lines)))

    def picture(self, png: bytes, description: str) -> None:
        data = base64.b64encode(png).decode("ascii")
        self._parts.append(
            f'<p><img alt="{escape(description)}" src="data:image/png;base64,{data}"></p>'
        )

    def html(self) -> str:
        body = "\n".join(self._parts)
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{self._title}</title><style>{_STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
        )


def _direction(field: Direction) -> str:
    return f"inclination {field.inclination:.1f}°, declination {field.declination:.1f}°"


def _row(tag: str, cells: Sequence[object]) -> str:
    return "<tr>{}</tr>".format("".join(_cell(tag, cell) for cell in cells))


def _cell(tag: str, value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = number(float(value))
    return f"<{tag}>{UNKNOWN if value is None else escape(str(value))}</{tag}>"
