"""Running Harmonica, which lives in a venv of its own, and timing other processes."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
PEER_PYTHON = f"{sys.prefix}-peers/bin/python"


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def result(self):
        """The JSON on the last line of the output."""
        return json.loads(self.output.splitlines()[-1])


def measured(*command: object, folder: Path | None = None) -> Run:
    """Run a command to its end, and return its wall time and peak resident memory."""
    # Through GNU time: a child of this process would inherit our own peak memory as its least.
    with tempfile.NamedTemporaryFile("r") as peak:
        timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(timed, stdout=subprocess.PIPE, text=True, cwd=folder, check=True)
        return Run(time.perf_counter() - start, int(peak.read()) / 1024, done.stdout)


def harmonica(*arguments: object) -> Run:
    return measured(PEER_PYTHON, "-P", HERE / "harmonica_job.py", *arguments)
