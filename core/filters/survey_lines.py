"""The survey lines from which a field's grid was interpolated, as its spectrum sees them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..figures.numbers import number
from ..fourier.field import Field
from ..grid import Array, Grid
from ..gridding.flown_lines import flown_lines
from ..numerics.stripes import fullest_window

_WINDOW = 384  # Cells: dozens of lines, found in a tenth of a second.
_LEAST_SIDE = 24


class SurveyLines(NamedTuple):
    """`wavenumber` points across the lines: radians per metre east and north, a turn to a line."""

    wavenumber: Array

    @property
    def spacing(self) -> float:
        return 2 * math.pi / float(np.linalg.norm(self.wavenumber))

    def __str__(self) -> str:
        azimuth = round(math.degrees(math.atan2(*self.wavenumber)) + 90) % 180
        return f"lines about {number(float(f'{self.spacing:.2g}'))} m apart, toward {azimuth}°"


def survey_lines(field: Field[Any], side: int = _WINDOW) -> SurveyLines | None:
    """None if a square of `side` cells shows no regular lines."""
    window = fullest_window(field.sample, side)
    if min(window.shape) < _LEAST_SIDE:
        return None
    lines = flown_lines(Grid(window, field.source.layout))
    return SurveyLines(2 * np.pi * lines.per_metre) if lines else None
