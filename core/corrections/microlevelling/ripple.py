"""The ripple of a grid: waves along the lines that are too short for the lines to have measured."""

from __future__ import annotations

import math

import numpy as np

from ...fourier.kernels import Kernel
from ...fourier.spectrum import Spectrum
from ...fourier.wavenumbers import Wavenumbers
from ...grid import Array, Grid
from ...numerics.scipy_modules import ndimage

# Wavenumbers are multiples of the lines' Nyquist wavenumber.
#: Waves are taken from none to all between these wavenumbers across the lines.
_ACROSS = (1.0, 1.6)
#: They are taken from all to none between these along the lines, which measure finer geology well.
_ALONG = (0.25, 1.1)
#: The filter fades from this share of the grid's own Nyquist wavenumber, so that it does not ring.
_FADING = 0.8


def ripple(grid: Grid, known: Array, azimuth: float, spacing: float) -> Array:
    """The ripple of lines toward `azimuth` that are `spacing` metres apart.

    The `grid` has no gaps. The ripple fades toward the edge of its `known` cells, where the
    filling would ring.
    """

    def response(k: Wavenumbers) -> Array:
        along, across = (
            np.abs(k.radial * k.cosine(way)) * spacing / math.pi for way in (azimuth, azimuth + 90)
        )
        fading = 1 - _rise(k.radial * grid.cell_size / math.pi, _FADING, 1)
        return _rise(across, *_ACROSS) * (1 - _rise(along, *_ALONG)) * fading

    found = Spectrum(grid).filtered(Kernel(response), grid.unit, "ripple").values
    share = ndimage.uniform_filter(
        known.astype(grid.dtype), 2 * round(spacing / grid.cell_size) + 1
    )
    return found * _rise(share, 0.6, 1)


def _rise(values: Array, start: float, end: float) -> Array:
    return np.sin(math.pi / 2 * np.clip((values - start) / (end - start), 0, 1)) ** 2
