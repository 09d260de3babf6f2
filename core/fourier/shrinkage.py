"""Turning down each band of a spectrum in the places where it does not stand above the noise.

One low pass cannot serve a whole map: a shallow body needs the short wavelengths that drown a deep
one. So each place keeps the wavelengths and directions that hold signal there.
"""

from __future__ import annotations

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array, Layout
from ..numerics import blocks
from ..numerics.scipy_modules import ndimage
from . import bands
from .kernels import Kernel
from .transform import Transform

# All were chosen on noisy fields of prisms. Powers are multiples of the noise's.
#: Wavelengths over which a band's power is averaged, and the same for the finest band.
_WIDTH, _FINEST_WIDTH = 0.55, 1.0
#: The power from which a band counts as signal: alone, and where the next longer band does.
_ALONE, _SUPPORTED = 16.0, 1.7
#: Each longer scale has half as many chances of a false peak, so that it needs this much less.
_LESS_PER_SCALE = 1.0
#: The RMS of this power is taken off a band's RMS. Wiener's gain falls more steeply, and rings.
_SHRINKAGE = 1.5
#: The padding carries the noise of the outermost cells outward, which adds to its long wavelengths:
#: by this share for each cell of wavelength.
_PADDING_NOISE = 0.5
_PADDING_SCALE = 3  # On whose lattice the padding is mapped.


class NoiseLeft(NamedTuple):
    """By scale, the variance of the noise that a surface of `shape` still holds in each place."""

    variances: dict[int, Array]
    shape: tuple[int, int]
    layout: Layout

    def deviation(self, kernel: Kernel, window: tuple[slice, slice]) -> Array:
        """The noise's standard deviation in a window of the surface, once that is filtered."""
        gains = bands.mean_power(kernel, self.layout).mean(axis=1)
        # Relative gains, so that the sum stays within single precision.
        most = float(gains.max()) or 1.0
        total = np.zeros((1, 1), np.float32)
        for scale, variance in sorted(self.variances.items(), reverse=True):
            total = bands.resampled(total, variance.shape) + float(gains[scale] / most) * variance
        return math.sqrt(most) * np.sqrt(bands.resampled(total, self.shape, window))


def shrunk(transform: Transform, noise: Array, unknown: Array) -> tuple[Transform, NoiseLeft]:
    """The spectrum less its noise, whose power is given by scale and direction of `bands`.

    `unknown` is true at the cells of the surface that are gaps or padding.
    """
    shape = transform.shape
    result = copy.copy(transform)
    result.values = bands.remainder(transform.values, shape)
    padding = bands.resampled(unknown.astype(np.float32), bands.lattice(shape, _PADDING_SCALE))
    gains = [np.zeros((1, 1), np.float32)] * bands.DIRECTIONS
    variances: dict[int, Array] = {}
    # A long wave is kept if it passes its own noise, but is only clear beside that of shorter ones.
    doubt = np.maximum.accumulate(noise, axis=0)
    for scale in reversed(range(len(noise))):
        excess = _excess_noise(padding, shape, scale)
        if not scale:
            gains = [functools.reduce(np.maximum, gains)]
        work = functools.partial(_shrunk_band, transform, scale, noise[scale], excess, gains)
        # The work doubles with every second scale.
        with progress.stage(0.5 ** (scale / 2 + 0.5), 0.5 ** (scale / 2)):
            parts = blocks.run(work, bands.directions(scale))
        gains = [part.gain for part in parts]
        if not variances or any(part.values is not None for part in parts):
            passed = (
                part.band.share * power * part.gain for part, power in zip(parts, doubt[scale])
            )
            # What is longer than any band keeps all its noise.
            beyond = 0.0 if variances else bands.REMAINDER_SHARE * doubt[scale].mean()
            variances[scale] = (excess * sum(passed, beyond)).astype(np.float32)
        while parts:
            progress.check()
            band, values, _ = parts.pop()
            if values is not None:
                band.add(values, result.values)
    return result, NoiseLeft(variances, shape, transform.layout)


class _Shrunk(NamedTuple):
    band: bands.Band
    values: Array | None
    """None if nothing is left of them."""
    gain: Array


def _shrunk_band(
    transform: Transform,
    scale: int,
    noise: Array,
    excess: Array,
    longer_gains: list[Array],
    direction: int,
) -> _Shrunk:
    band = bands.band(transform.shape, scale, direction)
    values = band.values(transform.values)
    progress.check()
    power = np.square(np.abs(values) / math.sqrt(noise[direction]), dtype=np.float32)
    power = _averaged(power / excess, transform.shape, scale)
    progress.check()
    # Chance peaks of noise stand alone, where a body shows at longer wavelengths too.
    longer = bands.resampled(longer_gains[direction], values.shape)
    alone = _ALONE - _LESS_PER_SCALE * scale
    gain = np.clip(power / (alone + (_SUPPORTED - alone) * longer) - 1, 0, 1)
    gain *= 1 - np.sqrt(_SHRINKAGE / np.maximum(power, _SHRINKAGE))
    values *= gain
    return _Shrunk(band, values if gain.any() else None, gain)


def _excess_noise(padding: Array, shape: tuple[int, int], scale: int) -> Array:
    """The factor by which the `padding` raises the noise of a scale, on its lattice."""
    near = bands.resampled(padding, bands.lattice(shape, max(scale, _PADDING_SCALE)))
    wavelength = 2 * math.pi / float(bands.WAVENUMBERS[scale])
    excess = 1 + _PADDING_NOISE * wavelength * _averaged(near, shape, scale)
    return bands.resampled(excess, bands.lattice(shape, scale))


def _averaged(values: Array, shape: tuple[int, int], scale: int) -> Array:
    """Over part of the scale's wavelength, on any lattice over a surface of `shape`."""
    wavelength = 2 * np.pi / bands.WAVENUMBERS[scale] * len(values) / shape[0]
    width = _WIDTH if scale else _FINEST_WIDTH
    return ndimage.gaussian_filter(values, width * wavelength, mode="wrap", truncate=3)
