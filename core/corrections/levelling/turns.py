"""The readings between the lines of a survey that was recorded without a break."""

from __future__ import annotations

import math

import numpy as np

from ...grid import Array
from .lines import Lines, interpolation_weights

#: A move of more than this many usual steps is a break in the record.
_BREAK_STEPS = 2.5


def carried_between(lines: Lines, error: Array, count: int) -> Array:
    """The error at every row. Readings in a turn pass from one line's error to the next one's."""
    carried = np.zeros(count)
    if _way_of_rows(lines):
        order = np.argsort(lines.rows)
        carried = np.interp(np.arange(count), lines.rows[order], error[order])
    carried[lines.rows] = error
    return carried


def without_lag(lines: Lines, points: Array, values: Array, lag: float) -> Array:
    """What was measured at each row's own position, and recorded `lag` intervals later.

    For the last readings of a line that was in the turn, and for those of a turn on the next line.
    """
    result = values.copy()
    result[lines.rows] = lines.without_lag(values[lines.rows], lag)
    if not (shift := lag * _way_of_rows(lines)):
        return result
    line, steps = np.full(len(values), -1), math.floor(shift) + np.arange(-1, 3)
    line[lines.rows] = lines.line
    before, after = min(steps[0], 0), max(steps[-1], 0)
    rows = np.arange(-before, len(values) - after)
    is_linked = np.abs(np.diff(points)) < _BREAK_STEPS * np.median(lines.step)
    breaks = np.append(0, np.cumsum(~(is_linked & np.isfinite(np.diff(values)))))
    is_turning = (line[rows] < 0) | (line[rows + before] != line[rows + after])
    rows = rows[is_turning & (breaks[rows + before] == breaks[rows + after])]
    result[rows] = values[rows[:, None] + steps] @ interpolation_weights(steps, np.array(shift))
    return result


def _way_of_rows(lines: Lines) -> int:
    """1 if the rows are in the order of travel, -1 if they are in its reverse, and otherwise 0."""
    step = np.median(np.diff(lines.rows))
    return int(step) if lines.sense.all() and abs(step) == 1 else 0
