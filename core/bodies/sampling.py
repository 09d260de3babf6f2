"""Two ways to turn a patch's residual, and any spectrum on it, into whitened samples."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..filters.pole import direction_factor
from ..forward.spectral import Patch
from ..geomagnetic import Direction
from ..grid import Array
from ..gridding.flown_lines import FlownLines
from ..numerics.noise import NoiseModel
from ..numerics.scipy_modules import fft
from .residual import Residual, taper

_MOST_READINGS, _MOST_INTERPOLATED = 400, 80  # The cost of whitening them grows as the cube.
# In line spacings, which also set a survey's height and its care. The sensor strays from its line
# and height by 10 m for each 250 in the Osborne readings. Gridding adds an error from cell to cell.
_WANDERING, _JITTER = 0.04, 0.005
# Of the country rock's power, this share has no direction: remanence, and errors of the survey.
_UNDIRECTED = 0.25


class Samples(Protocol):
    """`data` is the residual. `of` whitens spectra alike, and multiplies them by `gain`."""

    data: Array
    gain: Array
    cells: Array
    east: Array
    north: Array

    def of(self, spectra: Array) -> Array: ...


class GridSamples:
    """The patch's own samples where `near` is true, whitened by wavenumber."""

    def __init__(
        self, residual: Residual, patch: Patch, near: Array, noise: NoiseModel, ramp: float
    ) -> None:
        values = residual.cut(patch)
        self._band, mask = patch.band, near & patch.sampled(np.isfinite(values))
        self.cells = np.flatnonzero(mask)
        self.east, self.north = (axis[mask] for axis in patch.positions())
        white = noise.white * patch.grid.cell_size**2
        rock = noise.power(patch.k.radial, 0) * _directional_share(patch, residual.field)
        power = white + rock
        self.gain = np.sqrt(math.prod(patch.band) / (power * patch.area)).astype(np.float32)
        self.gain[0, 0] = 0
        self.data = self.of(patch.spectrum(residual.filled(values) * taper(patch, ramp)))

    def of(self, spectra: Array) -> Array:
        return _picked(fft.irfft2(spectra * self.gain, self._band, overwrite_x=True), self.cells)


class LineSamples:
    """The cells on survey lines, whitened by their covariance.

    Between the lines a grid holds no readings, and its kinks along them look like shallow dikes.
    A few cells from there still count, as if they were as uncertain as the anomaly is large, so
    that no body can hide a great anomaly between two lines.
    """

    def __init__(
        self, residual: Residual, patch: Patch, near: Array, noise: NoiseModel, lines: FlownLines
    ) -> None:
        values, surveyed = patch.cut(residual.values), patch.cut(residual.grid.values)
        on_line, inside = patch.cut(lines.cells, False), patch.spread(near) & np.isfinite(values)
        cells = np.indices(patch.shape, sparse=True)
        every = math.ceil(np.count_nonzero(on_line & inside) / _MOST_READINGS) or 1
        # On diagonals, so that lines along the rows or the columns are thinned and not dropped.
        read = on_line & (sum(cells) % every == 0)
        sparse = (cells[0] + 2 * cells[1]) % (
            1 + np.count_nonzero(inside) // _MOST_INTERPOLATED | 1
        ) == 0
        rows, columns = np.nonzero(inside & (read | (sparse & ~on_line)))
        self.east, self.north = patch.grid.position(*(patch.corner[:, None] + [rows, columns]))
        plane = np.column_stack([np.ones(len(rows)), rows, columns])
        self._whitener = np.zeros((len(rows), 0))
        if len(rows):
            interpolation = np.where(
                on_line[rows, columns], 0, np.var(surveyed[rows, columns], dtype=float)
            )
            places = np.column_stack([self.east, self.north])
            steepness = residual.steepness[patch.corner[0] + rows, patch.corner[1] + columns]
            numbers = lines.numbers[patch.corner[0] + rows, patch.corner[1] + columns]
            errors = _position_errors(places, numbers, steepness, lines.spacing)
            whitener = noise.whitener(places, extra=errors + np.diag(interpolation))
            regional = np.linalg.qr(whitener @ plane)[0]
            self._whitener = (whitener - regional @ (regional.T @ whitener)).T
        self.data = values[rows, columns] @ self._whitener
        self._patch, self.cells = patch, np.ravel_multi_index((rows, columns), patch.shape)
        self.gain = np.ones(patch.k.radial.shape, np.float32)

    def of(self, spectra: Array) -> Array:
        return _picked(self._patch.on_cells(spectra), self.cells) @ self._whitener


def _directional_share(patch: Patch, field: Direction) -> Array:
    """The country rock's power at each wavenumber, over its mean in all directions.

    Away from the poles, induced anomalies are drawn out across the magnetic meridian.
    """
    level = 1 - field.vector[2] ** 2
    mean = 1 - level + 3 / 8 * level**2
    induced = np.abs(direction_factor(patch.k, field)) ** 4 / mean
    return _UNDIRECTED + (1 - _UNDIRECTED) * induced


def _position_errors(places: Array, numbers: Array, steepness: Array, spacing: float) -> Array:
    """The covariance that an unknown path of the sensor gives to cells on the lines `numbers`.

    Without it, a shallow body with a free outline would be fitted to each line's own error.
    """
    wandering = NoiseModel(0.0, np.array([spacing / 2]), np.array([_WANDERING**2]))
    covariance = np.diag(np.full(len(places), _JITTER**2))
    first, second = np.nonzero(numbers[:, None] == numbers)
    covariance[first, second] += wandering.covariance(np.hypot(*(places[first] - places[second]).T))
    return covariance * np.outer(*2 * [spacing * steepness.astype(float)])


def _picked(fields: Array, cells: Array) -> Array:
    return fields.reshape(*fields.shape[:-2], -1).take(cells, axis=-1).astype(float)
