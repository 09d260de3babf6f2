"""Kernels that change the direction of the field and the magnetization."""

from __future__ import annotations

import numpy as np

from .geomagnetic import Direction
from .grid import Array
from .kernels import Kernel
from .wavenumbers import Wavenumbers


def factor(k: Wavenumbers, direction: Direction) -> Array:
    east, north, down = direction.vector
    return down + 1j * k.along(east, north) / np.maximum(k.radial, 1e-18)


def plain(field: Direction, magnetization: Direction) -> Kernel:
    return Kernel(lambda k: 1 / (factor(k, field) * factor(k, magnetization)), level=1.0)
