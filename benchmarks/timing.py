"""Time and memory of this process."""

from __future__ import annotations

import re
import time
from pathlib import Path


def best_time(work, repeats: int, prepare=lambda: None) -> float:
    times = []
    for _ in range(repeats):
        prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def resident_megabytes(peak: bool = False) -> float:
    """With `peak`, the most since the last call without it."""
    status = Path("/proc/self/status").read_text()
    if not peak:
        Path("/proc/self/clear_refs").write_text("5")
    return int(re.search(rf"Vm{'HWM' if peak else 'RSS'}:\s+(\d+)", status)[1]) / 1024
