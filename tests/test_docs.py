"""The manual's examples run, its links lead somewhere, and its reference is current."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

from maglens import manual
from maglens.benchmarks.synthetic import write_survey
from maglens.core.io import read_grid
from maglens.scripts import build_reference

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)


def test_the_reference_is_current(qgis):
    assert (DOCS / "reference.md").read_text(encoding="utf-8") == build_reference.page()
    algorithms = qgis.processingRegistry().providerById("maglens").algorithms()
    assert {algorithm.name() for algorithm in algorithms} <= anchors(DOCS / "reference.md")


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(code_blocks("python.md", "pycon")), {}, "python.md", None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 10
    assert not failed


def test_the_dask_example_runs(tmp_path):
    write_survey(tmp_path / "national.tif", 300, ragged=True)
    (tmp_path / "example.py").write_text(*code_blocks("large-grids.md", "python"))
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)
    assert read_grid(tmp_path / "tilt.tif").history == ("tilt",)


def anchors(page):
    return set(map(manual.anchor, re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)))


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), anchor
