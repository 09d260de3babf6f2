"""What the edge filters share: the parts of their formulas."""

from __future__ import annotations

import math

import numpy as np

from ..fourier import kernels
from ..grid import Array

DEGREES = 180 / math.pi
HESSIAN = (kernels.EAST_EAST, kernels.EAST_NORTH, kernels.NORTH_NORTH)


def length(first: Array, *others: Array) -> Array:
    # Several times faster than np.hypot.
    total = first * first
    for component in others:
        total += component * component
    return np.sqrt(total, out=total)
