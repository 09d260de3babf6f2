"""Write docs/validation.md: python -m maglens.benchmarks.validation [topic ...]"""

from __future__ import annotations

import importlib
import sys
from pathlib import Path

from ...tests.survey_data import SURVEY_DATA

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
TOPICS = {
    "engine": "Transforms",
    "edges": "Edge filters",
    "outlines": "Outlines and forward model",
    "profiles": "Profiles",
    "depths": "Depths from grids",
    "bodies": "Fitted bodies",
    "geology": "Other geology",
    "ground": "Hills",
    "gridding": "Gridding",
    "heights": "Uneven heights",
    "corrections": "Corrections",
}
INTRODUCTION = """# Validation

`make validation` writes this page, with default settings unless a table says otherwise. The
papers and the credits for the data are listed in the [Bibliography](bibliography.md).
"p% noise" is Gaussian, with a standard deviation of p% of the largest absolute anomaly.
"""


def main(wanted: list[str]) -> None:
    """Measure the wanted topics again, or all of them. The others keep their text."""
    if not SURVEY_DATA.is_dir():
        sys.exit("The survey data are needed: set MAGLENS_DATA to their folder.")
    if unknown := set(wanted) - set(TOPICS):
        sys.exit(f"There is no topic {unknown.pop()}. Choose from {', '.join(TOPICS)}.")
    _, *chapters = PAGE.read_text(encoding="utf-8").split("\n## ")
    texts = dict(chapter.split("\n\n", 1) for chapter in chapters)
    for topic in wanted or TOPICS:
        print(TOPICS[topic], file=sys.stderr)
        sections = importlib.import_module(f".{topic}", __package__).sections()
        texts[TOPICS[topic]] = "\n".join(section.markdown() for section in sections)
    chapters = [f"## {title}\n\n{texts[title]}" for title in TOPICS.values()]
    PAGE.write_text("\n".join([INTRODUCTION, *chapters]), encoding="utf-8")


main(sys.argv[1:])
