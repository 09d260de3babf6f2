"""The field of a spectrum on an uneven surface, interpolated between a few level ones.

The polynomials are in the log of the distance to the source's top, in which its field is smoothest.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..fourier import kernels
from ..grid import Array

# A spectrum cannot be continued down to its source. But the sensor is lower than this share of the
# depth only to the side of a body, where the field is smooth and two terms of a series continue it.
_LOWEST_LEVEL = 0.85
_SMOOTH = 6.0  # Wavenumber times depth, beyond which those terms would ring.
_FARTHEST = 3.0  # In depths. A sensor still lower is so far to the side that the field is gone.
_LEVELS_PER_LOG = 2.0  # For each factor of e in the distance.


class Drape:
    """Points `heights` metres above a level, under which a source's top lies `top` metres down."""

    def __init__(self, heights: Array, top: float, wavenumbers: Array) -> None:
        distances, scaled = (1 + heights / top).astype(np.float32), wavenumbers * top
        logs = np.log(np.maximum(distances, _LOWEST_LEVEL))
        middle, half = float(logs.max() + logs.min()) / 2, max(float(np.ptp(logs)) / 2, 1e-2)
        degree = 1 + math.ceil(2 * half * _LEVELS_PER_LOG)
        nodes = chebyshev.chebpts1(degree + 1)
        polynomials = np.linalg.inv(chebyshev.chebvander(nodes, degree))
        terms = np.moveaxis(chebyshev.chebvander((logs - middle) / half, degree), -1, 0)
        weights = list(np.tensordot(polynomials.T.astype(np.float32), terms, 1))
        rises = np.expm1(middle + half * nodes).tolist()
        self._factors = [kernels.decay(scaled * rise) for rise in rises]
        if (below := np.clip(_LOWEST_LEVEL - distances, 0, _FARTHEST)).any():
            lowest = kernels.decay(scaled * (_LOWEST_LEVEL - 1) + (scaled / _SMOOTH) ** 4)
            weights += [below, below**2 / 2]
            self._factors += [scaled * lowest, scaled**2 * lowest]
        self._weights = weights

    def field(self, spectra: Array, inverse: Callable[[Array], Array]) -> Array:
        """At the points. `spectra` are those on the level, and `inverse` transforms them back."""
        levels = zip(self._weights, self._factors)
        return sum(weight * inverse(spectra * factor) for weight, factor in levels)
