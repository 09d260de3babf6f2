"""A spectrum split into bands of wavelength and direction, as in a steerable pyramid.

The squares of the bands' windows add up to one, so the bands add up to the surface again
(Simoncelli and Freeman, 1995). Each band is held on every 2nd, 4th, 8th or 16th cell. Tiles start
on such cells, and so get the whole grid's values. Wavenumbers here are radians per cell.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..grid import Array, Layout
from ..numerics.scipy_modules import fft
from .extension import BASE_CELL
from .kernels import Kernel
from .wavenumbers import Wavenumbers

DIRECTIONS = 6
#: The middle of each scale, half an octave apart: a field's spectrum falls too steeply for wider
#: bands. The first is the Nyquist limit, and the last a wavelength of 64 cells.
WAVENUMBERS = np.pi / math.sqrt(2) ** np.arange(11)
#: The part of the variance of white noise that is longer than any band.
REMAINDER_SHARE = WAVENUMBERS[-1] ** 2 / (4 * np.pi * math.sqrt(2))
_ANGLE = np.pi / DIRECTIONS
#: From the rows. The last is at right angles to them, so only it reaches negative columns.
_ANGLES = np.pi / 2 - _ANGLE * np.arange(DIRECTIONS)[::-1]


class Band(Protocol):
    share: float
    """The part of the variance of white noise that falls in the band."""

    def values(self, spectrum: Array) -> Array:
        """The band on its lattice. The mean squared size of white noise there is its variance."""

    def add(self, values: Array, spectrum: Array) -> None:
        """Add to a spectrum what these values of the band stand for. They may be overwritten."""


class _Wedge:
    """One direction of one scale. Its values are complex, so their size is its envelope."""

    def __init__(self, shape: tuple[int, int], scale: int, direction: int) -> None:
        middle, angle = WAVENUMBERS[scale], _ANGLES[direction]
        self._shape, self._lattice = shape, lattice(shape, scale)
        corners = np.outer(
            [middle / math.sqrt(2), middle * math.sqrt(2)],
            np.exp(1j * (angle + _ANGLE * np.arange(-1, 2))),
        )
        self._rows, self._columns = (
            np.arange(math.floor(part.min() * size / 2 / np.pi) + 1, part.max() * size / 2 / np.pi)[
                :most
            ].astype(int)
            for part, size, most in zip((corners.imag, corners.real), shape, self._lattice)
        )
        down, across = (
            (2 * np.pi / size * cycles).astype(np.float32)
            for size, cycles in zip(shape, (self._rows[:, None], self._columns))
        )
        self._window = _bump(_half_octaves(down, across) + scale)
        self._window *= _bump((np.arctan2(down, across) - float(angle)) / _ANGLE)
        self.share = 2 * float(np.sum(self._window**2, dtype=float)) / math.prod(shape)

    def values(self, spectrum: Array) -> Array:
        if not self.share:
            return np.zeros(self._lattice, spectrum.dtype)
        rows, columns, height = self._rows, self._columns, self._shape[0]
        part = np.hstack(
            [
                spectrum[np.ix_(-rows % height, -columns[columns < 0])].conj(),
                spectrum[np.ix_(rows % height, columns[columns >= 0])],
            ]
        )
        part *= self._window * self._scale
        return fft.ifft2(part, self._lattice, overwrite_x=True)

    def add(self, values: Array, spectrum: Array) -> None:
        if not self.share:
            return
        rows, columns, height = self._rows, self._columns, self._shape[0]
        part = fft.fft2(values, overwrite_x=True)[: len(rows), : len(columns)]
        part *= self._window / self._scale
        right, left = columns >= 0, columns <= 0
        spectrum[np.ix_(rows % height, columns[right])] += part[:, right]
        spectrum[np.ix_(-rows % height, -columns[left])] += part[:, left].conj()

    @property
    def _scale(self) -> float:
        return math.prod(self._lattice) / math.prod(self._shape) / math.sqrt(self.share / 2)


class _Finest:
    """All directions at the Nyquist limit, where they cannot be told apart."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._window = _bump(np.minimum(_half_octaves(*_axes(shape)), 0))
        self.share = float(np.mean(self._window**2, dtype=float))

    def values(self, spectrum: Array) -> Array:
        return fft.irfft2(spectrum * self._window, self._shape) / math.sqrt(self.share)

    def add(self, values: Array, spectrum: Array) -> None:
        spectrum += fft.rfft2(values) * (self._window * math.sqrt(self.share))


def directions(scale: int) -> range:
    return range(DIRECTIONS if scale else 1)


def band(shape: tuple[int, int], scale: int, direction: int) -> Band:
    """In the spectrum of a periodic surface of `shape`."""
    return _Wedge(shape, scale, direction) if scale else _Finest(shape)


def mean_power(kernel: Kernel, layout: Layout) -> Array:
    """By scale and direction, the factor by which a kernel changes the power of white noise."""
    offsets = np.linspace(-0.9, 0.9, 10)  # Half octaves across a band.
    weights = _bump(offsets) ** 2 * 2**offsets
    waves = np.multiply.outer(np.outer(WAVENUMBERS, np.exp(1j * _ANGLES)), 2 ** (offsets / 2))
    return np.abs(kernel.response(Wavenumbers.at(waves, layout))) ** 2 @ weights / weights.sum()


def remainder(spectrum: Array, shape: tuple[int, int]) -> Array:
    """The part of a spectrum that is longer than any band."""
    return spectrum * _bump(np.maximum(_half_octaves(*_axes(shape)) + len(WAVENUMBERS), 0)) ** 2


def lattice(shape: tuple[int, int], scale: int) -> tuple[int, int]:
    """The rows and columns on which the bands of a scale are held."""
    step = min(2 ** ((scale + 1) // 2), BASE_CELL)
    return math.ceil(shape[0] / step), math.ceil(shape[1] / step)


def resampled(
    values: Array, shape: Sequence[int], window: tuple[slice, slice] | None = None
) -> Array:
    """A periodic array interpolated linearly to another lattice, or to a `window` of that."""
    for axis, (size, part) in enumerate(zip(shape, window or np.s_[:, :])):
        have = values.shape[axis]
        if have == size:
            values = values[(slice(None),) * axis + (part,)]
            continue
        before, past = np.divmod(np.arange(size)[part] * have, size)
        low, high = (values.take(before + step, axis, mode="wrap") for step in (0, 1))
        high -= low
        high *= np.expand_dims(past / size, 1 - axis).astype(values.dtype)
        values = np.add(low, high, out=low)
    return values


def _axes(shape: tuple[int, int]) -> tuple[Array, Array]:
    down, across = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    return (2 * np.pi * down).astype(np.float32), (2 * np.pi * across).astype(np.float32)


def _half_octaves(down: Array, across: Array) -> Array:
    """Above the Nyquist limit."""
    return np.log2((down**2 + 1e-12) / np.pi**2 + across**2 / np.pi**2)


def _bump(offset: Array) -> Array:
    """1 at 0 and 0 from ±1. The squares of its copies at whole steps add up to one."""
    return np.sin(np.pi / 2 * np.maximum(1 - np.abs(offset), 0))
