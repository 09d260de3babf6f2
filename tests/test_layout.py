"""The shape of the source: which way imports point, and the paths that releases promised."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = "core", "algorithms", "gui"
SOURCE = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]


def imports(path):
    """The absolute names that a file imports, anywhere in it."""
    package = ["maglens", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not (node.module or "").startswith("maglens"), f"{path} imports by folder name"
            base = package[: len(package) + 1 - node.level] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), a.name]) for a in node.names)


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["maglens", *parts]).removesuffix(".__init__")


def test_imports_point_one_way():
    for path in SOURCE:
        banned = ["PyQt", "matplotlib.pyplot", "maglens.tests", "maglens.scripts"]
        if not path.is_relative_to(ROOT / "gui"):
            banned += ["maglens.gui"]
        if path.is_relative_to(ROOT / "core"):
            banned += ["qgis", "processing", "maglens.algorithms"]
        if not path.is_relative_to(ROOT / "core" / "io"):
            banned += ["osgeo"] + ["maglens.core.io"] * path.is_relative_to(ROOT / "core")
        if not path.is_relative_to(ROOT / "core" / "figures"):
            banned += ["matplotlib", "mpl_toolkits"]
        assert not [name for name in imports(path) if name.startswith(tuple(banned))], path


def test_scripts_do_not_import_benchmarks():
    for path in (ROOT / "scripts").glob("*.py"):
        assert not [name for name in imports(path) if name.startswith("maglens.benchmarks")], path


def test_no_modules_import_each_other_in_a_cycle():
    paths = {module_name(path): path for path in SOURCE}
    needs = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)}
        for module, path in paths.items()
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("maglens.core.grid") < order.index("maglens.algorithms.provider")


def test_only_what_every_package_uses_lies_loose():
    def loose(folder):
        return {path.stem for path in (ROOT / folder).glob("*.py")} - {"__init__"}

    assert loose("core") == {"grid", "errors", "progress", "history"}
    assert loose("algorithms") == {"provider"}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("curvature", "block_means"),
        ("edges", "EDGE_FILTERS"),
        ("extension", "extend"),
        ("fourier", "Transform"),
        ("geomagnetic", "Direction"),
        ("geomagnetic", "igrf"),
        ("grid", "Grid"),
        ("gridding", "grid_readings"),
        ("io.crs", "ground_layout"),
        ("io.gdal_access", "opened"),
        ("io.geotiff", "write_grid"),
        ("io.raster", "Raster"),
        ("kernels", "GRADIENT"),
        ("pole", "Stabilization"),
        ("prediction", "learn"),
        ("preparation", "Preparation"),
        ("progress", "check"),
        ("scale_space", "ScaleSpace"),
        ("scipy_modules", "fft"),
        ("tiles", "TiledSpectrum"),
        ("transforms", "reduce_to_pole"),
    ],
)
def test_paths_in_the_manual_of_the_first_release_still_import(module, name):
    assert hasattr(importlib.import_module(f"maglens.core.{module}"), name)
