"""The plugin as it is installed: its shape, its ZIP, its wheel and its demo."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from maglens import core
from maglens.scripts import build_zip

ROOT = Path(__file__).resolve().parent.parent


def python(script, *arguments, **options):
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_docstring_examples_run():
    modules = [
        core,
        *(
            importlib.import_module(m.name)
            for m in pkgutil.walk_packages(core.__path__, "maglens.core.")
        ),
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 5
    assert not any(result.failed for result in results)


def test_without_scipy_the_plugin_loads_and_says_how_to_get_it():
    script = """
import sys
sys.modules["scipy"] = sys.modules["matplotlib"] = None
from maglens.scripts.headless import start_qgis
algorithm = start_qgis().processingRegistry().algorithmById("maglens:tilt")
print(algorithm.canExecute(), algorithm.provider().warningMessage())
assert not [name for name in sys.modules if name.startswith("maglens.gui")]
"""
    output = python(script)
    assert output.startswith("(False")
    assert output.count("choose python3-scipy") == 2


def test_background_tasks_may_load_the_libraries_one_after_another():
    script = """
import importlib, threading, time
from maglens.scripts.headless import start_qgis
from qgis.PyQt.QtCore import QRunnable, QThreadPool
start_qgis().maglens.initGui()
pool, done = QThreadPool(), threading.Semaphore(0)
pool.setMaxThreadCount(1)

class Load(QRunnable):
    def run(self):
        importlib.import_module(names.pop())
        done.release()

names = ["matplotlib.backends.backend_agg", "scipy.spatial", "scipy.fft"]
while names:
    pool.start(Load())
    assert done.acquire(timeout=60)
    time.sleep(0.1)
    for _ in range(3):
        threading.Thread(target=time.sleep, args=(5,), daemon=True).start()
print("survived")
"""
    # The freed state of a task's thread must not be handed straight back to that thread.
    tunables = "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1"
    assert "survived" in python(script, env={**os.environ, "GLIBC_TUNABLES": tunables})


def test_loads_and_reloads_under_any_folder_name(tmp_path):
    (tmp_path / "renamed").symlink_to(ROOT)
    script = """
import sys
from maglens.scripts.headless import start_qgis
application = start_qgis()
application.maglens.unload()
import qgis.utils
sys.path.append(sys.argv[1])
qgis.utils.plugin_paths = [sys.argv[1]]
qgis.utils.updateAvailablePlugins()
qgis.utils.loadPlugin("renamed")
qgis.utils.startPlugin("renamed")
for _ in range(2):
    print(len(application.processingRegistry().providerById("maglens").algorithms()))
    qgis.utils.reloadPlugin("renamed")
"""
    before, after = map(int, python(script, tmp_path).split())
    assert before == after > 40


def test_the_zip_holds_the_plugin_and_nothing_else(tmp_path):
    names = zipfile.ZipFile(build_zip.build(tmp_path)).namelist()
    needed = {
        "LICENSE",
        "metadata.txt",
        "gui/section_dock.py",
        "help/reference-tilt.html",
        "help/images/comparison.jpg",
        "core/geomagnetic/IGRF14.shc",
        "algorithms/models/edge_mapping.model3",
    }
    assert {f"maglens/{name}" for name in needed} <= set(names)
    assert not [name for name in names if re.search(r"/(tests|benchmarks|\.)|\.pyc", name)]


def test_the_wheel_filters_arrays_without_qgis_or_gdal(tmp_path):
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT], check=True
    )
    subprocess.run(
        [*pip, "install", "--no-deps", "-t", tmp_path / "site", *tmp_path.glob("*.whl")], check=True
    )
    script = """
import datetime, sys
sys.modules["qgis"] = sys.modules["osgeo"] = None
import numpy
from maglens import core
field = core.Spectrum(core.Grid(numpy.eye(30), 10))
pole = core.reduce_to_pole(field, core.igrf(51, 36, datetime.date(2020, 1, 1)).direction())
print(core.__file__, pole.valid.all())
"""
    output = python(script, cwd=tmp_path / "site")
    assert output.split() == [str(tmp_path / "site/maglens/core/__init__.py"), "True"]
