"""Loading the libraries safely, and saying how to get SciPy, which some QGIS builds lack."""

from __future__ import annotations

import contextlib
import importlib

from .text import tr


def preload_libraries() -> None:
    """Call this on the main thread, before any algorithm can run in the background.

    These libraries use pybind11, which keeps the state of the thread that first loads it. That of a
    QGIS task is freed when the task ends, and a later task on the same thread then aborts QGIS.
    """
    for name in ("scipy.fft", "matplotlib.ft2font", "contourpy"):
        with contextlib.suppress(ImportError):
            importlib.import_module(name)


def missing_dependency() -> str:
    """What to install, or an empty string if nothing is missing."""
    try:
        importlib.import_module("scipy")
    except ImportError:
        return tr(
            "MagLens needs SciPy, which this QGIS lacks. Install it and restart QGIS: on Windows "
            "choose python3-scipy in OSGeo4W Setup; on Debian or Ubuntu run "
            "'sudo apt install python3-scipy'; elsewhere 'pip install scipy' with QGIS's Python."
        )
    return ""
