"""Where a residual holds more than country rock."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import progress
from ..forward import deformed_prism as prism
from ..forward.spectral import Patch
from ..fourier import kernels
from ..grid import Array
from ..numerics.scipy_modules import fft, ndimage
from .hypotheses import Body, is_broad
from .residual import Residual
from .window import FINE_BAND

#: A peak of less than five standard deviations is too common in a large grid to be worth a fit.
LEAST_SIGNAL_TO_NOISE = 5.0
#: No model is the real body. What is left beside one, up to this share of it, is not another body.
MODEL_ERROR = 0.1
_DEEPEST = 1 / 8  # As a share of the grid's width.
_MEDIAN_ENERGY = 1.55  # Of country rock, in a filter with unit variance and its Hilbert transforms.
WIDENING = 1.4  # A body's width makes it match a pipe that is so many times deeper.


class Peak(NamedTuple):
    """Of a matched filter for a source about `depth` metres down."""

    signal_to_noise: float
    east: float
    north: float
    depth: float

    def distance(self, other: Peak) -> float:
        return math.hypot(self.east - other.east, self.north - other.north)

    @property
    def top(self) -> float:
        """A first guess."""
        return self.depth / WIDENING

    def is_from(self, body: Body) -> bool:
        top = prism.dimensions(body.shape)[0]
        return bool(prism.distance(body.shape, self.east, self.north) < top < self.depth)

    def lies_over(self, body: Body) -> bool:
        reach = 2 * max(prism.dimensions(body.shape)[0], self.top)
        return bool(prism.distance(body.shape, self.east, self.north) < reach)


def peaks(residual: Residual) -> list[Peak]:
    """The significant ones at all depths, strongest first."""
    grid, valid = residual.grid, residual.grid.valid
    shallowest = residual.finest_depth
    deepest = max(_DEEPEST * np.sqrt(valid.sum()) * grid.cell_size, shallowest)
    left, modelled = residual.spectra()
    found = []
    for depth in (shallowest * 2.0 ** np.arange(1 + int(np.log2(deepest / shallowest)))).tolist():
        progress.check()
        patch = residual.whole.limited_to(min(FINE_BAND / depth, residual.band_limit))
        matched = _matched_filter(residual, patch, depth)
        reach = np.multiply(patch.band, depth) / patch.shape / grid.layout.spacing
        window = 2 * np.maximum(np.round(reach), 1).astype(int) + 1
        energy, of_bodies = (_energy(patch, spectrum, matched) for spectrum in (left, modelled))
        error = MODEL_ERROR**2 * ndimage.maximum_filter(of_bodies, window)
        rock = _rock_variance(residual, patch, energy, of_bodies)
        score = energy / (rock + error / LEAST_SIGNAL_TO_NOISE**2)
        # Beside the survey's boundary much of the response comes from the padding.
        surveyed = patch.sampled(patch.cut(valid, False)).astype(np.float32)
        score *= surveyed * ndimage.uniform_filter(surveyed, window, mode="wrap") ** 4
        is_peak = score == ndimage.maximum_filter(score, window)
        samples = np.nonzero(is_peak & (score > LEAST_SIGNAL_TO_NOISE**2))
        table = np.column_stack([np.sqrt(score[samples]), *patch.positions(*samples)])
        found += [Peak(size, east, north, depth) for size, east, north in table.tolist()]
    return sorted(found, reverse=True)


def _rock_variance(residual: Residual, patch: Patch, left: Array, modelled: Array) -> Array:
    """Over the country rock's, from two energies. A broad body is the host rock of what lies on it.

    Its magnetization varies in more detail than a fit can follow, all over its top. But a peak that
    is stronger than the body's own is never part of that.
    """
    variance = np.ones(left.shape)
    for shape in filter(is_broad, (body.shape for body in residual.bodies.values())):
        distance = prism.distance(shape, *patch.positions())
        on_top = distance == distance.min()
        own = np.median(left[on_top]) / _MEDIAN_ENERGY
        own = min(own, modelled[on_top].max() / LEAST_SIGNAL_TO_NOISE**2)
        variance = np.maximum(variance, own * (distance < 2 * prism.dimensions(shape)[0]))
    return variance


def _matched_filter(residual: Residual, patch: Patch, depth: float) -> Array:
    """For the top of a pipe, and scaled so that country rock comes out with unit variance."""
    radial = np.linspace(0, float(patch.k.radial.max()), 2000)
    template = kernels.decay(radial * depth) - kernels.decay(5 * radial * depth)
    power = residual.noise.power(radial, patch.grid.cell_size**2)
    # A sharp end to the band would ring, and put false peaks in a row beside each strong one.
    gain = (
        template / power * np.cos(np.pi / 2 * np.clip(2 * radial / patch.wavenumber - 1, 0, 1)) ** 2
    )
    gain /= np.sqrt(np.sum(gain**2 * power * radial) * radial[1] / (2 * np.pi))
    return np.interp(patch.k.radial, radial, gain * math.prod(patch.band) / patch.area)


def _energy(patch: Patch, spectrum: Array, gain: Array) -> Array:
    """The squared envelope, which peaks over a source whatever the direction of magnetization."""
    filtered = (patch.within_band(spectrum) * gain).astype(np.complex64)
    parts = (kernels.IDENTITY, kernels.HILBERT_EAST, kernels.HILBERT_NORTH)
    return sum(fft.irfft2(filtered * part.response(patch.k), patch.band) ** 2 for part in parts)
