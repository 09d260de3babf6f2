"""One MagLens measurement, in a fresh process so that its peak memory is its own.

engine_job file GRID.tif ALGORITHM REPEATS
engine_job memory GRID.npy REPEATS
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from .. import core
from ..scripts.headless import start_qgis
from . import synthetic
from .timing import best_time, resident_megabytes

OPTIONS = {
    "upward_continuation": {"HEIGHT": 100},
    "reduce_to_pole": {"INCLINATION": 50, "DECLINATION": 5},
}


def file_to_file(survey: str, algorithm: str, repeats: str) -> dict[str, float]:
    """The memory is the peak beyond that of the running QGIS."""
    start_qgis()
    import processing

    with tempfile.TemporaryDirectory(dir=Path(survey).parent) as folder:
        output, small = Path(folder, "out.tif"), Path(folder, "small.tif")

        def run(source: object = survey) -> None:
            values = {"INPUT": str(source), "OUTPUT": str(output), **OPTIONS.get(algorithm, {})}
            processing.run(f"maglens:{algorithm}", values)

        synthetic.write_survey(small, 64, ragged=False)
        run(small)
        before = resident_megabytes()
        seconds = best_time(run, int(repeats), prepare=output.unlink)
    return {"seconds": seconds, "megabytes": resident_megabytes(peak=True) - before}


def in_memory(array: str, repeats: str) -> dict[str, float]:
    grid = core.Grid(np.load(array), synthetic.CELL)
    transforms = {
        "upward": lambda field: core.upward_continuation(field, 100),
        "derivative": core.derivative,
        "pole": lambda field: core.reduce_to_pole(field, core.Direction(50, 5)),
        "pole at 10°": lambda field: core.reduce_to_pole(field, core.Direction(10, 5)),
        "low pass": lambda field: core.band_pass(field, 1000, order=None),
        "tilt": core.tilt,
    }
    return {
        name: best_time(lambda each=each: each(core.Spectrum(grid)), int(repeats))
        for name, each in transforms.items()
    }


if __name__ == "__main__":
    print(json.dumps({"file": file_to_file, "memory": in_memory}[sys.argv[1]](*sys.argv[2:])))
