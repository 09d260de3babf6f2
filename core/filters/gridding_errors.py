"""Keeping the errors of gridding from becoming stripes, in a pole reduction near the equator.

A grid is wrong between its survey lines, most of all beside strong, shallow anomalies. The pole
operator draws those errors out along the declination. Damping alone trades these stripes for
others, because it leaves a wedge of the spectrum empty. So that wedge is filled with whatever fits
the data and keeps the reduced field quiet where the survey is quiet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..fourier import bands
from ..fourier.kernels import Kernel
from ..fourier.transform import Transform
from ..grid import Array
from ..numerics.scipy_modules import fft, ndimage

# All were chosen on gridded fields of prisms. Wavenumbers are shares of the lines' Nyquist limit,
# and lengths are line spacings.
#: The errors' power at that limit, as a share of the pole anomaly's: what damping alone must allow
#: for, and what is enough where the wedge is filled.
DAMPED_ERRORS, FILLED_ERRORS = 0.06, 0.006
#: The wavenumbers that are filled in.
_LOWEST, _HIGHEST = 0.06, 1.5
#: The distances over which the power of the ground is taken: at one place, and around it.
_LOCAL, _AROUND = 0.5, 4.0
#: Ground is never taken as quieter than this share of the power around it.
_QUIETEST = 0.003
#: The wedge is where the data hold less than this share of the pole anomaly's power. Elsewhere they
#: are left as they are, or a weak body beside a strong one would be taken for an error.
_WEDGE = 0.05
#: The map of that power is renewed for each round of steps. The penalty sets only their speed.
_ROUNDS, _STEPS, _PENALTY = 4, 8, 8.0


def gridding_errors(line_spacing: float, share: float) -> Kernel:
    """The errors' power over that of the pole anomaly, which is `share` at the lines' limit."""
    scale = (line_spacing / math.pi) ** 2
    return Kernel(lambda k: share * np.minimum(k.squared * scale, _HIGHEST**2) ** 2)


@dataclass(frozen=True)
class Destriping:
    """What must be added to the result of the `inverse`, from the spectrum of the data.

    `forward` takes the pole anomaly to the data, and `damping` is the errors' share of its power.
    `strength`, from 0 to 1, fades the correction in.
    """

    inverse: Kernel
    forward: Kernel
    damping: Kernel
    line_spacing: float
    strength: float

    def __call__(self, transform: Transform) -> Transform:
        # Two cells to a line are enough. Tiles start on such cells.
        cells = self.line_spacing / max(transform.layout.spacing)
        stride = 2 ** int(np.clip(math.log2(cells / 1.8), 0, 2))
        coarse = transform.coarsened([math.ceil(size / stride) for size in transform.shape])
        k, shape = coarse.wavenumbers(slice(None)), coarse.shape
        forward, damping = self.forward.response(k), self.damping.response(k)
        share = k.radial * (self.line_spacing / math.pi)
        band = share**2 / (share**2 + _LOWEST**2) / (1 + (share / _HIGHEST) ** 8)
        # Nearly the vertical derivative of order one half, which makes anomalies compact.
        whitening = np.sqrt(share) * band
        data, power = coarse.values * whitening, np.abs(forward) ** 2
        damped = data * forward.conj() / (power + damping)
        unamplified = data * np.exp(-1j * np.angle(forward)) / (1 + damping)
        trust = power / damping * (1 + (power / _WEDGE) ** 2)
        solved = _quiet_solution(damped, unamplified, trust, shape, cells / stride)
        solved -= data * self.inverse.response(k)
        coarse.values = solved * (self.strength * band / np.sqrt(share + _LOWEST**2))
        return coarse.refined(transform)


def _quiet_solution(
    damped: Array, first: Array, trust: Array, shape: tuple[int, int], spacing: float
) -> Array:
    """The spectrum that minimizes its misfit by `trust`, plus its power over that of the ground.

    `damped` is the answer for ground of even power, and `first` gives the first map of that power.
    The steps are those of the alternating direction method of multipliers. They use no sum over the
    whole grid, so a tile takes the same steps.
    """
    fixed = (damped * ((trust + 1) / (trust + _PENALTY))).astype(np.complex64)
    freedom = (_PENALTY / (trust + _PENALTY)).astype(np.float32)
    ground = fft.irfft2(first.astype(np.complex64), shape)
    quiet, multiplier = fft.irfft2(damped.astype(np.complex64), shape), np.zeros(shape, np.float32)
    for _ in range(_ROUNDS):
        variance = _PENALTY * _relative_power(ground, spacing)
        kept = variance / (1 + variance)
        for _ in range(_STEPS):
            progress.check()
            spectrum = fixed + freedom * fft.rfft2(quiet - multiplier)
            ground = fft.irfft2(spectrum, shape)
            multiplier += ground
            quiet = kept * multiplier
            multiplier -= quiet
    return spectrum


def _relative_power(values: Array, spacing: float) -> Array:
    """The local power over that of the strong anomalies around, whose errors reach the place."""
    local = ndimage.gaussian_filter(np.square(values, dtype=float), _LOCAL * spacing, mode="wrap")
    sparse = bands.resampled(local, [math.ceil(size / 2) for size in local.shape])
    squares, total = (
        ndimage.gaussian_filter(each, _AROUND * spacing / 2, mode="wrap")
        for each in (sparse * sparse, sparse)
    )
    around = bands.resampled(squares / (total + 1e-300), local.shape)
    return (local / (around + 1e-300) + _QUIETEST).astype(np.float32)
