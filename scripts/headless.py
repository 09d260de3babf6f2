"""Real QGIS with no screen, in this process or as qgis_process, in a throw-away profile."""

from __future__ import annotations

import atexit
import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

from . import build_zip


@cache
def start_qgis() -> Any:
    """Start QGIS and Processing, load the plugin as QGIS does, and return the application."""
    profile = tempfile.mkdtemp(prefix="maglens-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.update(_environment(profile))
    from qgis.core import QgsApplication

    application = QgsApplication([], True, profile)
    application.initQgis()
    from processing.core.Processing import Processing

    from .. import classFactory

    Processing.initialize()
    application.maglens = classFactory(None)
    application.maglens.initProcessing()
    atexit.register(application.exitQgis)
    return application


def _environment(profile: str | Path) -> dict[str, str]:
    return {
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(profile),
        "XDG_CONFIG_HOME": str(profile),
        "XDG_RUNTIME_DIR": str(profile),
    }


class CommandLine:
    """qgis_process, with the plugin's ZIP unpacked into a clean profile under `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        plugins = folder / "plugins"
        with zipfile.ZipFile(build_zip.build(folder)) as archive:
            archive.extractall(plugins)
        # Debian 12's wrapper passes an option that the program does not know.
        self._program = shutil.which("qgis_process.bin") or "qgis_process"
        self._environment = {
            **{key: value for key, value in os.environ.items() if key != "PYTHONPATH"},
            **_environment(folder),
            "QGIS_PLUGINPATH": str(plugins),
            # The embedded Python takes its libraries from the first python3 on PATH.
            "PATH": "/usr/bin:/bin",
        }
        self.call("plugins", "enable", "maglens")

    def call(self, *arguments: str) -> str:
        done = subprocess.run(
            [self._program, *arguments],
            env=self._environment,
            cwd=self._folder,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            raise RuntimeError(f"qgis_process failed:\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def run(self, algorithm: str | Path, **parameters: object) -> dict[str, Any]:
        """Run one of our algorithms by its name, or a model from its file."""
        target = str(algorithm) if isinstance(algorithm, Path) else f"maglens:{algorithm}"
        values = (f"{name}={value}" for name, value in parameters.items())
        output = self.call("run", target, "--json", "--", *values)
        return json.loads(output[output.index("{") :])["results"]
