"""Write docs/validation.md: python -m maglens.benchmarks.validation"""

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
    "gridding": "Gridding",
}
INTRODUCTION = """# Validation

`make validation` writes this page, with default settings unless a table says otherwise. Misses
are in bold. The papers and the credits for the data are listed in [Methods](methods.md#sources).
"p% noise" is Gaussian, with a standard deviation of p% of the largest absolute anomaly.
"""


def main() -> None:
    if not SURVEY_DATA.is_dir():
        sys.exit("The survey data are needed: set MAGLENS_DATA to their folder.")
    parts = [INTRODUCTION]
    for module, title in TOPICS.items():
        print(title, file=sys.stderr)
        sections = importlib.import_module(f".{module}", __package__).sections()
        parts += [f"## {title}\n", *(section.markdown() for section in sections)]
    PAGE.write_text("\n".join(parts), encoding="utf-8")


main()
