"""The field of a spectrum on an uneven surface, interpolated between a few level ones.

This is the chessboard method of Cordell (1985), with polynomials in the log of the distance to the
source's top, in which its field is smoothest.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..fourier import kernels
from ..grid import Array

# A spectrum cannot be continued down to its source. But the sensor is lower than this share of the
# depth only to the side of a body, where the field changes slowly and may be extrapolated.
_LOWEST_LEVEL = 0.7
_LEVELS_PER_LOG = 2.0  # For each factor of e in the distance, which is good to a thousandth.


class Drape:
    """Points `heights` metres above a level, under which a source's top lies `top` metres down."""

    def __init__(self, heights: Array, top: float, wavenumbers: Array) -> None:
        distances = 1 + heights / top
        held = np.maximum(distances, _LOWEST_LEVEL)
        logs = np.log(held)
        middle, half = (logs.max() + logs.min()) / 2, max(float(np.ptp(logs)) / 2, 1e-2)
        degree = 1 + math.ceil(2 * half * _LEVELS_PER_LOG)
        nodes = chebyshev.chebpts1(degree + 1)
        polynomials = np.linalg.inv(chebyshev.chebvander(nodes, degree))
        places = (logs - middle) / half
        slopes = chebyshev.chebval(places.min(), chebyshev.chebder(polynomials)) / half
        weights = chebyshev.chebval(places, polynomials)
        weights += np.multiply.outer(slopes, distances / held - 1)
        self._weights = weights.astype(np.float32)
        rises = top * np.expm1(middle + half * nodes)
        self._factors = [kernels.decay(wavenumbers * rise) for rise in rises.tolist()]

    def field(self, spectra: Array, inverse: Callable[[Array], Array]) -> Array:
        """At the points. `spectra` are those on the level, and `inverse` transforms them back."""
        levels = zip(self._weights, self._factors)
        return sum(weight * inverse(spectra * factor) for weight, factor in levels)
