"""The corrugation of a grid whose lines run nearly along its rows: a Wiener filter in space.

The grid is split into bands of wavelength across the lines. In each band, the errors of the lines
are what stays the same over a long way along them. That is measured mostly on quiet ground, and is
removed in the proportion in which it exceeds what geology gives by chance.
"""

from __future__ import annotations

import math

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import fft, ndimage
from .dikes import dikes_in

#: The bands' wavenumbers fall by this factor, from one band above the lines' Nyquist wavenumber.
_BAND_RATIO = 2 ** (2 / 3)
_BANDS = 5
#: Each length along the lines is this many times shorter than the last, down to so many blocks.
_LENGTH_RATIO = 3.0
_SHORTEST, _SHORTEST_PATCH = 6.0, 2.5
#: Geology is measured at this slant from the lines, in radians, where their errors have no power.
_REFERENCE_SLANT, _PATCH_SLANT = 0.15, 0.6
#: Its waves turn by at least this many radians along a line, so that they are not straight.
_LEAST_PHASE = 8.0
#: Offsets and drifts are fitted so many times. Ground is quiet over this share of a wavelength.
_ROUNDS, _QUIET = 3, 0.4
#: The most variance that each longer band may have, as a share of the last one's. Gridding weakens
#: the band at the Nyquist wavenumber, and after that independent errors lose a third in each.
_GROWTHS = (3.0, 0.7, 0.5, 0.5)
#: A stripe whose variance is this many times the usual one is taken for a body along the lines.
_BODY = 8.0
#: A long body hardly changes along the lines, so this share of any anomaly counts as its scatter.
_ELONGATED = 0.5
#: Patchy stripes are measured over this many wavelengths across. There, no stripe counts for more
#: than the first ratio of its expected variance, and a mean ratio up to the second is chance.
_REGION = 4.0
_MOST_RATIO, _CHANCE_RATIO = 9.0, 1.2


def corrugation(
    filled: Array, known: Array, slope: float, spacing: float, is_patchy: bool
) -> Array:
    """The stripes in a grid without gaps. Its `known` cells are those that had data.

    The lines move down by `slope` rows for each column, and are `spacing` rows apart. Stripes that
    come and go (`is_patchy`) are also sought over short lengths, and in each part of the survey,
    but only at wavelengths up to two spacings, where the lines cannot have measured geology.
    """
    frame = _Frame(known, slope, max(1, round(spacing / (2 if is_patchy else 1))))
    filled = filled - _dikes(filled, frame, spacing).astype(filled.dtype)
    rows = len(filled)
    ramp = np.linspace(filled[0], filled[-1], rows)
    spectrum = fft.dst(filled - ramp, axis=0)
    steps = np.log(np.arange(1, rows + 1) * spacing / rows) / math.log(_BAND_RATIO)
    total = np.zeros(frame.share.shape)
    most = np.full(2, np.inf)
    limits: dict[int, float] = {}
    for band in progress.track(range(1, 1 - _BANDS, -1)):
        response = np.cos(np.pi / 2 * np.clip(steps - band, -1, 0 if band == 1 else 1)) ** 2
        blocks = frame.gathered(fft.idst(spectrum * response[:, None].astype(filled.dtype), axis=0))
        wavelength = 2 * spacing / _BAND_RATIO**band
        straight, spreads = _offsets_and_drifts(blocks, frame.share, wavelength, frame.width, most)
        stripes, variances = _stripes(
            blocks - straight, frame.share, wavelength, frame.width, limits, is_patchy and band >= 0
        )
        total += straight + stripes
        # Bands beyond the lines' own wavenumbers say nothing of the next.
        if band < 1:
            most = _GROWTHS[-band] * spreads
            limits = {n: _GROWTHS[-band] * one for n, one in enumerate(variances)}
    return frame.spread(total)


class _Frame:
    """The grid sheared so that lines follow the rows, in blocks of `width` columns."""

    def __init__(self, known: Array, slope: float, width: int) -> None:
        self._known, self.width = known, width
        rows, columns = known.shape
        self._slope = slope if abs(slope) * columns > 0.25 else 0.0
        self._top = math.ceil(max(self._slope * columns, 0))
        self._shape = rows + math.ceil(abs(self._slope) * columns), columns
        #: How much of each block has data.
        self.share = self._means(known.astype(np.float32), 1)

    def rows(self) -> Array:
        """The row in this frame of each cell of the grid."""
        rows, columns = self._known.shape
        return np.arange(rows)[:, None] + self._top - self._slope * np.arange(columns)

    def gathered(self, values: Array) -> Array:
        return self._means(values * self._known, 3) / np.maximum(self.share, 0.1)

    def spread(self, blocks: Array) -> Array:
        """The inverse of `gathered`."""
        scale = 1 / self.width
        matrix, offset = [[1, -self._slope], [0, scale]], (self._top, (scale - 1) / 2)
        return ndimage.affine_transform(blocks, matrix, offset, self._known.shape, mode="nearest")

    def _means(self, values: Array, order: int) -> Array:
        progress.check()
        if self._slope:
            shear, offset = [[1, self._slope], [0, 1]], (-self._top, 0)
            values = ndimage.affine_transform(values, shear, offset, self._shape, order=order)
        starts = np.arange(0, values.shape[1], self.width)
        return np.add.reduceat(values, starts, axis=1, dtype=float) / self.width


def _dikes(filled: Array, frame: _Frame, spacing: float) -> Array:
    """The anomalies of strong dikes that follow the lines for most of their length."""
    blocks = frame.gathered(np.pad(np.diff(filled, 2, axis=0), ((1, 1), (0, 0))))
    is_whole = frame.share > 0.5
    known = is_whole.sum(axis=1) > is_whole.sum(axis=1).max() / 3
    profile = np.ma.median(np.ma.array(blocks, mask=~is_whole), axis=1).filled(0)
    found = dikes_in(profile, known, spacing) if known.any() else []
    centres = frame.width * (np.arange(blocks.shape[1]) + 0.5)
    columns, total = np.arange(filled.shape[1]), np.zeros(1)
    for dike in found:
        extent = np.interp(columns, centres, dike.extent(blocks, is_whole, spacing))
        total = total + extent * dike.at(frame.rows())
    return total


def _offsets_and_drifts(
    band: Array, share: Array, wavelength: float, width: int, most: Array
) -> tuple[Array, Array]:
    """The errors in one band that are straight along each row, and their two terms' variances.

    Each row is fitted by least squares, with the weights of the geology that the last fit left.
    """
    count = band.shape[1]
    shapes = np.vander(np.linspace(-1, 1, count), 2, increasing=True)
    products = shapes[:, :, None] * shapes[:, None, :]
    wavenumber = max(_REFERENCE_SLANT * 2 * np.pi * width / wavelength, _LEAST_PHASE / count)
    waves = np.exp(1j * wavenumber * np.outer(np.arange(count), [1, 1.4]))
    window = _QUIET * wavelength, 2 * _QUIET * wavelength / width
    weight, has_data = share, share.max(axis=1)
    for turn in range(_ROUNDS):
        progress.check()
        normal, sums = np.tensordot(weight, products, 1), ((weight * band) @ shapes)[..., None]
        inverse = np.linalg.inv(normal + 1e-6 * normal[:, 0, 0].mean() * np.eye(2))
        terms = free = (inverse @ sums)[..., 0]
        if turn:
            slanted = np.abs((weight * (band - free @ shapes.T)) @ waves) ** 2
            scale = slanted.mean(axis=1).sum() / weight.sum() + 1e-30
            chance = scale * np.einsum("rii->ri", inverse)
            found = [_variance_of_errors(*one, has_data) for one in zip(free.T, chance.T)]
            spreads = np.minimum(found, most)
            damped = normal * spreads + scale * np.eye(2)
            terms = spreads * np.linalg.solve(damped, sums)[..., 0]
        weight = _quietness((band - terms @ shapes.T) ** 2, share, window)
    body = ndimage.gaussian_filter1d(terms**2, wavelength / 2, axis=0) / _BODY
    return terms * np.minimum(1, (spreads + chance) / (body + 1e-30)) ** 2 @ shapes.T, spreads


def _quietness(squares: Array, share: Array, window: tuple[float, float]) -> Array:
    """Weights that are one over the local mean of the `squares`."""
    variance = _local_mean(squares, share, window)
    floor = 0.2 * np.median(variance[share > 0.5]) + 1e-6 * variance.mean() + 1e-30
    return share / (variance + floor)


def _stripes(
    band: Array,
    share: Array,
    wavelength: float,
    width: int,
    limits: dict[int, float],
    is_local: bool,
) -> tuple[Array, list[float]]:
    """The shorter errors in one band, and their variance at each length, longest first."""
    lengths = [float(band.shape[1])]
    while lengths[-1] / _LENGTH_RATIO >= (_SHORTEST_PATCH if is_local else _SHORTEST):
        lengths.append(lengths[-1] / _LENGTH_RATIO)
    window = wavelength, 2 * wavelength / width
    found, weight = np.zeros(band.shape), share
    for _ in range(2):
        scatter = band - _mean_along(band, weight, lengths[min(1, len(lengths) - 1)])
        weight = _quietness(scatter**2 + _ELONGATED * band**2, share, window)
    variances, slant = [], _PATCH_SLANT if is_local else _REFERENCE_SLANT
    for level, length in enumerate(lengths[1:]):
        progress.check()
        rest, total = band - found, _total(weight, length)
        mean = _smooth(weight * rest, length) / total
        wavenumber = max(slant * 2 * np.pi * width / wavelength, 2.5 / length)
        phase = wavenumber * np.arange(band.shape[1])
        slanted = sum(
            (_smooth(weight * (rest - mean) * wave(phase), length) / total) ** 2
            for wave in (np.cos, np.sin)
        )
        chance = np.average(slanted * total, weights=share) / total + 1e-30
        errors = min(_variance_of_errors(mean, chance, share), limits.get(level, math.inf))
        variances.append(errors)
        if is_local:
            # Errors that come from height or from gridding are larger in some parts of a survey.
            region = _REGION * wavelength, length
            chance = chance * _local_mean(slanted / chance, share, region).clip(0.5, None)
            ratios = np.minimum(mean**2 / (errors + chance), _MOST_RATIO)
            errors += np.maximum(_local_mean(ratios, share, region) - _CHANCE_RATIO, 0) * (
                errors + chance
            )
        body = _local_mean(mean**2, np.ones(band.shape), (wavelength, 1)) / _BODY
        found += (
            mean
            * errors
            / (errors + chance)
            * np.minimum(1, (errors + chance) / (body + 1e-30)) ** 2
        )
    return found, variances


def _variance_of_errors(mean: Array, chance: Array, share: Array) -> float:
    """The variance that `mean` has beyond `chance` on most of the grid, whatever dikes add."""
    mean, chance = mean[share > 0.5], chance[share > 0.5]
    every = slice(None, None, 1 + len(mean) // 20_000)
    squares, chance = mean[every] ** 2, chance[every] + 1e-30
    trials = np.append(0, np.median(squares) * np.logspace(-2, 0.6, 27))[:, None]
    # Student's t with 5 degrees of freedom, whose scale is 0.86 of a normal variable's.
    scales = 0.75 * (trials + chance)
    return float(
        trials[np.argmin(np.sum(np.log(scales) + 6 * np.log1p(squares / (5 * scales)), axis=1)), 0]
    )


def _smooth(values: Array, length: float) -> Array:
    """Along the rows, by a triangle that reaches `length` to each side."""
    size = 2 * round(length / 2) + 1
    margin = size // 2
    values = np.pad(values, ((0, 0), (margin, margin)))
    for _ in range(2):
        values = ndimage.uniform_filter1d(values, size, axis=1, mode="constant")
    return values[:, margin : values.shape[1] - margin]


def _total(weight: Array, length: float) -> Array:
    """The smoothed weight, kept above the rounding of the running sums."""
    return _smooth(weight, length) + 1e-7 * weight.max()


def _mean_along(values: Array, weight: Array, length: float) -> Array:
    return _smooth(weight * values, length) / _total(weight, length)


def _local_mean(values: Array, weight: Array, window: tuple[float, float]) -> Array:
    sigma = np.array(window) / 2
    sums, totals = (
        ndimage.gaussian_filter(part, sigma, truncate=3) for part in (values * weight, weight)
    )
    return sums / (totals + 1e-9)
