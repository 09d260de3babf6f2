"""Write docs/reference.md from the provider: python -m maglens.scripts.build_reference"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingParameterDefinition

from ..algorithms.common.base import GROUPS
from ..algorithms.common.grid_filter import TILING
from .headless import start_qgis
from .markdown import markdown_table

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
_FLAGS = QgsProcessingParameterDefinition.Flag
_INTRODUCTION = f"""# Algorithm reference

`make reference` writes this page from the provider. Run any algorithm as
`qgis_process run maglens:<id> -- NAME=value ...`, or with `processing.run`. A choice is given by
its number. Advanced parameters are in italics.

Algorithms marked "tiles" have one limit in common. {" ".join(TILING.split())}
"""


def page() -> str:
    algorithms = start_qgis().processingRegistry().providerById("maglens").algorithms()
    groups = {
        title: sorted(
            (a for a in algorithms if a.groupId().lower() == group), key=lambda a: a.name()
        )
        for group, title in {**GROUPS, "workflows": "Workflows"}.items()
    }
    contents = [
        (title, ", ".join(f"[{a.name()}](#{a.name()})" for a in members))
        for title, members in groups.items()
    ]
    parts = [_INTRODUCTION, markdown_table(("Group", "Ids"), contents) + "\n"]
    for title, members in groups.items():
        parts += [f"## {title}\n", *map(_entry, members)]
    return "\n".join(parts)


def _entry(algorithm: Any) -> str:
    title, paragraphs = algorithm.displayName(), []
    if isinstance(algorithm, QgsProcessingModelAlgorithm):
        paragraphs = [algorithm.helpContent()["ALG_DESC"]]
    else:
        text = algorithm.explanation()
        if text.limits == TILING:
            title, text = f"{title} (tiles)", text._replace(limits="")
        for heading, (first, *rest) in text.sections():
            paragraphs += [f"*{heading}.* {first}", *rest]
        if fields := text.field_meanings():
            items = (f"- `{name}`: {meaning}" for name, meaning in fields)
            paragraphs += ["*Output fields.*", "\n".join(items)]
    definitions = algorithm.parameterDefinitions()
    inputs = [each for each in definitions if not each.isDestination()]
    outputs = sorted((each for each in definitions if each.isDestination()), key=lambda d: d.name())
    rows = list(map(_row, inputs + outputs))
    names = {each.name() for each in definitions}
    if not isinstance(algorithm, QgsProcessingModelAlgorithm):
        results = [each for each in algorithm.outputDefinitions() if each.name() not in names]
        rows += [(f"`{each.name()}`", f"Result: {each.description()}", "") for each in results]
    table = markdown_table(("Parameter", "Meaning", "Default"), rows)
    body = "\n\n".join([f"**{title}**", *(re.sub(r"<", r"&lt;", p) for p in paragraphs), table])
    return f"### {algorithm.name()}\n\n{body}\n"


def _row(definition: Any) -> tuple[str, str, str]:
    name = f"`{definition.name()}`"
    meaning = ("Output: " if definition.isDestination() else "") + definition.description()
    if definition.type() == "enum":
        meaning += ": " + "; ".join(f"{n} {text}" for n, text in enumerate(definition.options()))
    if definition.help():
        meaning += f". {definition.help()}"
    default = definition.defaultValue()
    if default is None:
        default = "empty" if definition.flags() & _FLAGS.FlagOptional else "required"
    shown = f"{default:g}" if isinstance(default, float) else str(default)
    return (
        f"*{name}*" if definition.flags() & _FLAGS.FlagAdvanced else name,
        meaning.replace("|", r"\|"),
        shown,
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
