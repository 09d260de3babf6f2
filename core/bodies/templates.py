"""Upright boxes matched with a window's data at every place: starts for a fit, and its peaks."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from ..forward import deformed_prism as prism
from ..forward.spectral import VerticalFactor
from ..grid import Array
from ..numerics.scipy_modules import fft, ndimage
from .detection import LEAST_SIGNAL_TO_NOISE, WIDENING, Peak
from .hypotheses import Body
from .window import Window

# Lengths and widths in depths, of pipes, of dikes, and of small and large blocks.
_SIZES = (
    ((0.7, 0.7), (1.8, 1.8)),
    ((3, 0.3), (6, 0.3), (11, 0.3)),
    ((3, 3), (4.2, 2.2)),
    ((5, 5), (7, 3.5), (8, 5.5)),
)
_SADDLE = 0.85  # Two peaks are separate if the way between them falls to this share of the lower.
_STRIKES = np.radians(np.arange(0, 180, 22.5))


class Templates:
    """By how much an upright box `top` metres down would lower a window's chi-squared."""

    def __init__(self, window: Window, top: float) -> None:
        self._patch = patch = window.patch
        self._top, self._places = top, patch.positions()
        whitened = np.zeros(patch.band, np.float32)
        whitened.flat[window.samples.cells] = window.data
        vertical = VerticalFactor(patch.k, prism.box(0, 0, top, 1, 1, 0)).values
        point = window.directions * window.samples.gain * vertical
        self._correlations = point.conj() * fft.rfft2(whitened)
        # Parseval's sum counts each wavenumber of the half plane twice.
        self._products = (point[:, None] * point.conj()).real.reshape(9, -1) * (2 / whitened.size)

    def likeliest_boxes(self, peak: Peak) -> list[Body]:
        """A pipe, a dike and two blocks that touch the peak, each the best of many."""
        found = []
        for sizes in _SIZES:
            boxes = [
                self._best_box(length, width, strike, peak)
                for length, width in np.multiply(sizes, self._top).tolist()
                for strike in (_STRIKES[:4:2] if length == width else _STRIKES).tolist()
            ]
            found.append(max(boxes, key=itemgetter(0)))
        return [box for gain, box in found if gain > 0]

    def separate_peaks(self, shapes: Sequence[Array]) -> list[Peak]:
        """The highest peak over the shapes and the next beyond a saddle, or none."""
        size = np.sqrt(np.maximum(self._gains(self._top, self._top, 0)[0], 0))
        is_over = np.any([prism.distance(s, *self._places) < self._top for s in shapes], axis=0)
        is_peak = is_over & (size == ndimage.maximum_filter(size, 3))
        cells = sorted(map(tuple, np.argwhere(is_peak)), key=lambda cell: -size[cell])
        for cell in cells[1:]:
            if size[cell] < LEAST_SIGNAL_TO_NOISE:
                break
            islands = ndimage.label(size > _SADDLE * size[cell], np.ones((3, 3)))[0]
            if islands[cell] != islands[cells[0]]:
                east, north = self._places
                return [
                    Peak(float(size[at]), float(east[at]), float(north[at]), WIDENING * self._top)
                    for at in (cells[0], cell)
                ]
        return []

    def _best_box(
        self, length: float, width: float, strike: float, peak: Peak
    ) -> tuple[float, Body]:
        gains, moments = self._gains(length, width, strike)
        there = prism.box(peak.east, peak.north, self._top, length, width, strike)
        gains *= prism.distance(there, *self._places) < peak.depth
        at = gains.argmax()
        there[[prism.EAST, prism.NORTH]] = [axis.flat[at] for axis in self._places]
        return gains.flat[at], Body(there, moments.reshape(3, -1)[:, at].astype(float))

    def _gains(self, length: float, width: float, strike: float) -> tuple[Array, Array]:
        """With the box at each sample in turn, and the moment that it would have there."""
        k, sin, cos = self._patch.k, np.sin(strike), np.cos(strike)
        top = np.sinc(k.along(sin, cos) * (length / 2 / np.pi))
        top *= np.sinc(k.along(cos, -sin) * (width / 2 / np.pi))
        matches = fft.irfft2(self._correlations * top, self._patch.band)
        inverse = np.linalg.inv((self._products @ top.ravel() ** 2).reshape(3, 3))
        moments = np.tensordot(inverse, matches, 1)
        return np.sum(moments * matches, axis=0), moments
