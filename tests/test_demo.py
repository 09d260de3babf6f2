"""The demo, and the tutorial that goes on from its files."""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from maglens.core.io import read_grid
from maglens.scripts import demo, demo_geology
from maglens.tests.truth import prisms, rasters

ROOT = Path(__file__).resolve().parent.parent
SKARN = 501_900, 4_053_100


@pytest.fixture(scope="module")
def folder(qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo.main([f"--folder={folder}"])
    return folder


def assert_maps_and_a_project(folder):
    assert (folder / "demo.png").stat().st_size > 20_000
    assert (folder / "map.pdf").read_bytes().startswith(b"%PDF")
    with zipfile.ZipFile(folder / "demo.qgz") as archive:
        project = archive.read("demo.qgs").decode()
    sources = re.findall(r"<datasource>\./([^<|]+)", project)
    assert {"depths.gpkg", "outlines.gpkg", "edges.gpkg", "pole.tif", "ilp.tif"} <= set(sources)
    assert all((folder / source).is_file() for source in sources)
    assert "<Layout " in project


def test_the_demo_leaves_maps_and_a_project(folder):
    assert_maps_and_a_project(folder)


def test_the_demo_leaves_them_for_a_grid_that_is_given_to_make(tmp_path):
    block = prisms.Prism(0, 0, 300, 400, 60, 600)
    survey = rasters.write(
        tmp_path / "my grid.tif", prisms.anomaly([block], *prisms.mesh(64, 64, 25))
    )
    options = [f"FOLDER={tmp_path / 'out'}", f"INPUT={survey}", "DATE=1990-07-01"]
    subprocess.run(
        ["make", "-C", ROOT, "demo", *options], check=True, env={**os.environ, "VENV": sys.prefix}
    )
    assert_maps_and_a_project(tmp_path / "out")


def tutorial_steps(folder):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").replace("\\\n", "")
    for command in re.findall(r"^qgis_process run maglens:(.*)", text, re.M):
        algorithm, _, *pairs = shlex.split(command)
        given = {}
        for name, value in (pair.split("=") for pair in pairs):
            is_file = re.search(r"\.[a-z]+$", value) or name == "OUTPUT"
            given.setdefault(name, []).append(str(folder / value) if is_file else value)
        yield algorithm, {name: each if each[1:] else each[0] for name, each in given.items()}


def test_the_tutorial_finds_its_targets(qgis, run, folder):
    steps = dict(tutorial_steps(folder))
    assert sum("DATE" in given for given in steps.values()) == 1
    # The other four bodies and the reports have tests of their own, and would double the time.
    around = demo_geology.Unit("", "", [(4400, 2600), (5400, 2600), (5400, 3600), (4400, 3600)])
    steps["fit_bodies"]["AREAS"] = demo_geology.write([around], folder / "area.gpkg")
    for algorithm, given in steps.items():
        declared = qgis.processingRegistry().algorithmById(f"maglens:{algorithm}")
        assert all(map(declared.parameterDefinition, given)), algorithm
        run(algorithm, **{name: value for name, value in given.items() if name != "REPORT"})

    def rows(name):
        return list(QgsVectorLayer(str(folder / name)).getFeatures())

    (dike,) = [row for row in rows("section.gpkg") if row["model"] == "dike"]
    assert (dike["depth"], dike["dip"]) == (pytest.approx(80, abs=4), pytest.approx(90, abs=4))
    assert len(rows("shapes.gpkg")) == 5
    (skarn,) = rows("tops.gpkg")
    assert skarn.geometry().asPoint().distance(*SKARN) < 50
    assert abs(skarn["depth"] - 160) < 2 * skarn["depth_err"] < 30
    left, anomaly = (read_grid(folder / name) for name in ("residual.tif", "anomaly.tif"))
    x, y = anomaly.to_map(*anomaly.coordinates())
    near = np.hypot(x - SKARN[0], y - SKARN[1]) < 300
    assert np.std(left.values[near]) < 0.1 * np.std(anomaly.values[near])
    assert (folder / "targets.pdf").stat().st_size > 50_000
