"""Running Harmonica, which lives in a venv of its own, and timing other processes."""

from __future__ import annotations

import json
import os
import subprocess
import sys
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
    start = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=folder
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command, output)
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def harmonica(*arguments: object) -> Run:
    return measured(PEER_PYTHON, "-P", HERE / "harmonica_job.py", *arguments)
