"""Telling, in a few milliseconds at any size, that an edge filter's map will be mostly noise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..fourier import kernels
from ..fourier.field import Field
from ..grid import Array
from ..numerics.scipy_modules import fft, ndimage
from .survey_lines import survey_lines

_SIDE, _MOST_WINDOWS = 48, 16
#: Radians per cell, a wavelength of six cells. Sources three cells deep have a tenth of their
#: curvature's power beyond it, and white noise has nearly all.
_FINE = 1.05
_NEIGHBOURHOOD = 7
#: A ratio of derivatives is mostly noise once the noise has this share of the signal's power.
_RUINOUS_SHARE = 0.5
_LINES_WINDOW = 128


def warn_of_speckle(field: Field[Any], order: int, balanced: bool) -> None:
    """Warn if the derivatives of `order` are mostly detail as fine as the cells or the lines.

    A `balanced` filter shows all ground alike, so it is judged by area, and any other by power.
    """
    if field.is_denoised or not len(windows := _windows(field.samples)):
        return
    # Differences first, or a window's strong long waves would leak into its short ones.
    curvature = np.diff(windows, 2, axis=1)[:, :, 1:-1] + np.diff(windows, 2, axis=2)[:, 1:-1]
    known = np.isfinite(curvature)
    shape = curvature.shape[1:]
    k = 2 * np.pi * np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    k[0, 0] = k[0, 1]
    spectra = fft.rfft2(np.where(known, curvature, 0)) * k ** (order - 2)
    spectra *= kernels.decay(k * field.height / field.cell_size)

    def is_mostly_beyond(limit: float) -> bool:
        long = 1 / (1 + (k / limit) ** 8)
        coarse, fine = (
            ndimage.uniform_filter(
                fft.irfft2(spectra * part, shape) ** 2, (1, _NEIGHBOURHOOD, _NEIGHBOURHOOD)
            )[known]
            for part in (long, 1 - long)
        )
        excess = np.sign(fine - _RUINOUS_SHARE * coarse) if balanced else fine - coarse
        return bool(excess.sum() > 0)

    is_speckled = is_mostly_beyond(_FINE)
    if not is_speckled and balanced and order > 1 and (lines := survey_lines(field, _LINES_WINDOW)):
        is_speckled = is_mostly_beyond(math.pi * field.cell_size / lines.spacing)
    if is_speckled:
        field.warn_once(
            "This map is mostly noise, or other detail that is too fine for the survey, and will "
            "look like speckle. Turn on Suppress noise (DENOISE), or continue upward (HEIGHT)."
        )


def _windows(samples: tuple[Array, ...]) -> Array:
    """Squares that are spread evenly over the data."""
    side = min(_SIDE, *samples[0].shape)
    count = 6 if len(samples) == 1 else 2
    found = []
    for sample in samples:
        tops, lefts = (
            np.linspace(0, size - side, min(count, math.ceil(size / side))).astype(int)
            for size in sample.shape
        )
        found += [sample[top : top + side, left : left + side] for top in tops for left in lefts]
    found = [window for window in found if np.isfinite(window[side // 2, side // 2])]
    picks = np.linspace(0, len(found) - 1, min(len(found), _MOST_WINDOWS)).astype(int)
    return np.array([found[pick] for pick in picks], dtype=float)
