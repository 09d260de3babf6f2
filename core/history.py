"""What a grid's processing history says about the steps that can follow it."""

from __future__ import annotations

import re

from . import progress
from .errors import InputError
from .grid import Source

_CONTINUATION = re.compile(r"continued (up|down) ([\d.e+-]+) m")


def is_reduced_to_pole(grid: Source) -> bool:
    return any(step.startswith("reduced to the pole") for step in grid.history)


def height_above_survey(grid: Source) -> float:
    """Metres by which the grid was continued upward, less those downward."""
    steps = filter(None, map(_CONTINUATION.match, grid.history))
    return sum(float(step[2]) * (1 if step[1] == "up" else -1) for step in steps)


def check_fit_for_depths(grid: Source) -> None:
    """Refuse a filter's map, and warn where depths will not be counted from the sensor."""
    if grid.history and (grid.unit in ("degrees", "1") or "/m" in grid.unit):
        raise InputError(
            f"This grid is a filtered map ({grid.history[-1]}), which would give wrong depths. "
            "Choose the grid of the field itself, in nT."
        )
    if height := height_above_survey(grid):
        progress.warn(
            f"This grid was continued {'up' if height > 0 else 'down'} {abs(height):g} m, and the "
            f"depths are below that level: {'subtract' if height > 0 else 'add'} {abs(height):g} m "
            "for depths below the sensor, or use the original grid."
        )
