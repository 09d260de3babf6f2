"""Translation and help text."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    return QCoreApplication.translate("MagLens", text)


class Help(NamedTuple):
    """Plain text. A blank line starts a paragraph; other white space is folded.

    `fields` says what each output field holds.
    """

    shows: str
    reading: str
    misleads: str
    limits: str = ""
    fields: Mapping[str, str] = {}

    def sections(self) -> list[tuple[str, list[str]]]:
        texts = {
            tr("What it shows"): self.shows,
            tr("How to read it"): self.reading,
            tr("Where it misleads"): self.misleads,
            tr("Limits"): self.limits,
        }
        return [
            (heading, [_folded(paragraph) for paragraph in text.split("\n\n")])
            for heading, text in texts.items()
            if text
        ]

    def field_meanings(self) -> list[tuple[str, str]]:
        return [(name, _folded(meaning)) for name, meaning in self.fields.items()]

    def html(self) -> str:
        text = "".join(
            f"<h3>{heading}</h3>" + "".join(f"<p>{escape(text, False)}</p>" for text in paragraphs)
            for heading, paragraphs in self.sections()
        )
        items = "".join(
            f"<li><b>{escape(name)}</b>: {escape(meaning, False)}</li>"
            for name, meaning in self.field_meanings()
        )
        return f"{text}<h3>{tr('Output fields')}</h3><ul>{items}</ul>" if items else text


def _folded(text: str) -> str:
    return tr(" ".join(text.split()))
