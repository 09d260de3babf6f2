"""The spectrum of a deformed prism's anomaly, and its derivatives, on a periodic patch of a grid.

It is the product of the transform of the top, a factor for the depths, and one for each of the two
directions (Bhattacharyya, 1966). Spectra are in nT m².
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..filters.pole import direction_factor
from ..fourier.wavenumbers import Axis, Wavenumbers
from ..geomagnetic import Direction
from ..grid import Array, Grid
from ..numerics.scipy_modules import fft
from . import deformed_prism as prism
from .polyhedron import NT_PER_AMPERE_PER_METRE

Slices = tuple[slice, ...]

_AXES = Direction(0, 90), Direction(0, 0), Direction(90, 0)


class Patch:
    """`shape` cells of `grid` from the cell `corner`, holding wavenumbers up to `wavenumber`.

    It may reach beyond the grid. `band` is the number of samples that those wavenumbers need.
    """

    def __init__(
        self, grid: Grid, corner: Array, shape: Array, wavenumber: float, field: Direction
    ) -> None:
        self.grid, self.corner, self.shape = grid, corner, tuple(shape.tolist())
        needed = np.ceil(shape * grid.layout.spacing * wavenumber / (2 * np.pi)).astype(int)
        rows, columns = np.minimum([2 * fft.next_fast_len(n, real=True) for n in needed], shape)
        self.band = int(rows), int(columns)
        self.area = math.prod(self.shape) * grid.cell_size**2
        self._rows = np.round(fft.fftfreq(rows) * rows).astype(int)
        single = np.dtype(np.float32)
        down = Axis.of(self._rows / shape[0], single, blend=False)
        across = Axis.of(np.arange(columns // 2 + 1) / shape[1], single, blend=False)
        self.k = Wavenumbers(across, down.at((slice(None), None)), grid.layout)
        self.wavenumber = float(min(self.k.radial[0].max(), self.k.radial[:, 0].max()))
        # At the Nyquist wavenumbers a wave cannot be told from its mirror image.
        self._kept = np.ones(self.k.radial.shape, bool)
        self._kept[rows // 2] = self._kept[:, -1] = False
        self._field = field

    def limited_to(self, wavenumber: float) -> Patch:
        return Patch(self.grid, self.corner, np.array(self.shape), wavenumber, self._field)

    @cached_property
    def directions(self) -> Array:
        """The factors for a unit magnetization east, north and down."""
        seen = 2 * np.pi * NT_PER_AMPERE_PER_METRE * direction_factor(self.k, self._field)
        return np.array([self._kept * seen * direction_factor(self.k, axis) for axis in _AXES])

    def positions(
        self, row: Array | None = None, column: Array | None = None
    ) -> tuple[Array, Array]:
        """East and north of some samples, or of all."""
        if row is None or column is None:
            row, column = np.indices(self.band, sparse=True)
        down, across = np.divide(self.shape, self.band)
        return self.grid.position(self.corner[0] + down * row, self.corner[1] + across * column)

    def sampled(self, cells: Array) -> Array:
        """An array of its cells, at those nearest to the samples."""
        return _resized(cells, self.band)

    def cut(self, values: Array, beyond: Any = np.nan) -> Array:
        """An array of the grid's cells, on its own."""
        own = np.full(self.shape, beyond, values.dtype)
        in_grid, in_patch = self.overlap()
        own[in_patch] = values[in_grid]
        return own

    def spread(self, samples: Array) -> Array:
        """An array of its samples, at those nearest to the cells."""
        return _resized(samples, self.shape)

    def overlap(self, window: Slices | None = None) -> tuple[Slices, Slices]:
        """The cells that it shares with the grid, or with a window of it: there, and here."""
        start, stop = (
            np.transpose([(part.start, part.stop) for part in window])
            if window
            else (0, self.grid.shape)
        )
        first = np.clip(self.corner, start, stop)
        last = np.clip(self.corner + self.shape, first, stop)
        theirs, own = (
            tuple(map(slice, first - origin, last - origin)) for origin in (start, self.corner)
        )
        return theirs, own

    def spectrum(self, values: Array) -> Array:
        """Of values on its cells."""
        return self.within_band(fft.rfft2(values)) * self.grid.cell_size**2

    def within_band(self, spectrum: Array) -> Array:
        """Its part of a spectrum of the same cells that has more wavenumbers."""
        return spectrum[self._rows, : self._kept.shape[1]] * self._kept

    def on_cells(self, spectra: Array) -> Array:
        whole = np.zeros((*spectra.shape[:-2], self.shape[0], spectra.shape[-1]), spectra.dtype)
        whole[..., self._rows, :] = spectra / self.grid.cell_size**2
        return fft.irfft(fft.ifft(whole, axis=-2, overwrite_x=True), self.shape[1])

    def on_samples(self, spectra: Array) -> Array:
        return fft.irfft2(spectra, self.band) * (math.prod(self.band) / self.area)

    def spectrum_of_samples(self, values: Array) -> Array:
        return fft.rfft2(values) * (self._kept * np.float32(self.area / math.prod(self.band)))

    def waves(self, east: Array, north: Array) -> tuple[Array, Array]:
        """exp(-i k·x) at each point, as its factors for the rows and for the columns."""
        row, column = self.grid.index(east, north)
        down = np.outer(row - self.corner[0], self.k.down.signed).astype(np.float32)
        across = np.outer(column - self.corner[1], self.k.across.signed).astype(np.float32)
        return _turned(down), _turned(across)


class PrismSpectrum:
    """Of one deformed prism. `values` leaves out the patch's `directions`.

    It is for a magnetization of 1 A/m on a top of 1 m².
    """

    def __init__(self, patch: Patch, quadrature: prism.Quadrature, shape: Array) -> None:
        self._patch, self._quadrature, self._shape = patch, quadrature, shape
        east, north, shares = (each[0] for each in quadrature.points(shape[None]))
        self._shares = shares.astype(np.float32)
        self._down, self._across = patch.waves(east, north)
        self._top = (self._down.T * self._shares) @ self._across
        self._vertical = VerticalFactor(patch.k, shape)
        self.values = self._top * self._vertical.values

    def derivatives(self, free: Array, factor: Array) -> Array:
        """Of `values` times `factor`, by each of the `free` places, which are in rising order."""
        k, lateral = self._patch.k, free[free < prism.LOG_TOP]
        by_east, by_north, by_share = self._quadrature.derivatives(self._shape, lateral)
        sums = np.vstack([by_share, by_east * self._shares, by_north * self._shares])
        waves = (self._down[:, :, None] * self._across[:, None, :]).reshape(len(self._shares), -1)
        # Real times complex, as one product of real matrices.
        sums = (sums.astype(np.float32) @ waves.view(np.float32)).view(np.complex64)
        tops, east, north = np.split(
            sums.reshape(-1, *k.radial.shape), [len(lateral), len(lateral) + len(by_east)]
        )
        tops[: len(east)] -= east * (1j * k.east) + north * (1j * k.north)
        result = np.empty((len(free), *k.radial.shape), np.complex64)
        np.multiply(tops, self._vertical.values * factor, out=result[: len(lateral)])
        for row, place in zip(result[len(lateral) :], free[len(lateral) :]):
            np.multiply(self._vertical.derivative(place), self._top * factor, out=row)
        return result


class VerticalFactor:
    """k times the integral from top to bottom of exp(-k z), shifted sideways as the prism leans."""

    def __init__(self, k: Wavenumbers, shape: Array) -> None:
        top, extent = np.exp(shape[[prism.LOG_TOP, prism.LOG_EXTENT]]).tolist()
        east, north, trend = shape[[prism.LEAN_EAST, prism.LEAN_NORTH, prism.TREND]].tolist()
        self._k, self._top, self._extent, self._trend = k, top, extent, trend
        decay, turn = extent * k.radial - trend, extent * k.along(east, north)
        # Single precision loses (1 - exp(-x)) / x as x goes to zero.
        decay[np.abs(decay) + np.abs(turn) < 1e-2] = 1e-2
        self._exponent = decay + 1j * turn
        self._bottom = np.exp(-np.minimum(decay, 20)) * _turned(turn)
        self._mean = (1 - self._bottom) / self._exponent
        self._scale = extent * k.radial * np.exp(-np.minimum(top * k.radial, 30))
        if prism.is_contact(shape):
            # A step is the integral of a sheet across its strike. This one fades beyond its ends.
            across = k.along(*prism.across_strike(shape).tolist())
            squared = np.maximum(k.radial**2, np.float32(1e-20)) * float(shape[prism.CONTACT_SCALE])
            self._scale = self._scale * (across / squared) * np.complex64(-1j)
        self.values = self._scale * self._mean

    def derivative(self, place: int) -> Array:
        if place == prism.LOG_TOP:
            return -self._top * self._k.radial * self.values
        by_exponent = self._scale * (self._bottom - self._mean) / self._exponent
        if place == prism.LOG_EXTENT:
            return self.values + by_exponent * (self._exponent + self._trend)
        if place == prism.TREND:
            return -by_exponent
        along = self._k.east if place == prism.LEAN_EAST else self._k.north
        return by_exponent * (1j * self._extent * along)


def _resized(values: Array, shape: tuple[int, ...]) -> Array:
    nearest = (
        (np.arange(new) * old + new // 2) // new % old for new, old in zip(shape, values.shape)
    )
    return values[np.ix_(*nearest)]


def _turned(angle: Array) -> Array:
    """exp(-i angle), several times faster than NumPy's complex exponential."""
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), -np.sin(angle)
    return result
