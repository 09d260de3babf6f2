"""The wavenumbers of a grid's spectrum, in radians per metre along true east and north."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..grid import Array, Layout

# Where the blend with the alias begins, as a fraction of the Nyquist wavenumber.
_BLEND_FROM = 0.8


class Axis(NamedTuple):
    """Radians per cell along one axis of the array: signed, and squared."""

    signed: Array
    squared: Array

    @classmethod
    def of(cls, frequencies: Array, dtype: np.dtype, blend: bool) -> Axis:
        """From cycles per cell.

        A wave near the Nyquist limit may as well be its alias of the opposite sign. A kernel that
        jumps there rings along whole rows and columns, so `blend` fades from one into the other.
        """
        size = 2 * np.abs(frequencies)
        if blend:
            ramp = np.clip((size - _BLEND_FROM) / (1 - _BLEND_FROM), 0, 1)
            alias = ramp / 2 - np.sin(np.pi * ramp) / (2 * np.pi)
        else:
            alias = np.where(np.isclose(size, 1, rtol=1e-12, atol=0), 0.5, 0.0)
        signed = np.pi * np.sign(frequencies) * (size - 2 * alias)
        squared = np.pi**2 * ((1 - alias) * size**2 + alias * (2 - size) ** 2)
        return cls(signed.astype(dtype), squared.astype(dtype))

    def at(self, index: tuple[slice | Array | None, ...]) -> Axis:
        return Axis(self.signed[index], self.squared[index])


class Wavenumbers:
    """A block of the wavenumber plane. Each array is computed when first asked for."""

    def __init__(self, across: Axis, down: Axis, layout: Layout) -> None:
        self.across, self.down, self._layout = across, down, layout
        (a, c), (b, d) = layout.column_step, layout.row_step
        determinant = a * d - b * c
        self._east = d / determinant, -c / determinant
        self._north = -b / determinant, a / determinant

    @classmethod
    def at(cls, waves: Array, layout: Layout) -> Wavenumbers:
        """From complex radians per cell: real across the columns, and imaginary down the rows."""
        return cls(Axis(waves.real, waves.real**2), Axis(waves.imag, waves.imag**2), layout)

    def distorted(self, matrix: Array) -> Wavenumbers:
        """The same waves, where `matrix` takes a step of the layout to the true one."""
        column_step, row_step = map(tuple, (matrix @ self._layout.matrix).T.tolist())
        return Wavenumbers(self.across, self.down, Layout(column_step, row_step))

    @cached_property
    def east(self) -> Array:
        return self.along(1.0, 0.0)

    @cached_property
    def north(self) -> Array:
        return self.along(0.0, 1.0)

    @cached_property
    def squared(self) -> Array:
        return self.quadratic(1.0, 0.0, 1.0)

    @cached_property
    def radial(self) -> Array:
        return np.sqrt(self.squared)

    def along(self, east: float, north: float) -> Array:
        """east * kx + north * ky."""
        (a, b), (c, d) = self._east, self._north
        return (east * a + north * c) * self.across.signed + (
            east * b + north * d
        ) * self.down.signed

    def cosine(self, azimuth: float) -> Array:
        """Cosine of the angle between the wavenumber and an azimuth; 0 at the origin."""
        angle = math.radians(azimuth)
        return self.along(math.sin(angle), math.cos(angle)) / np.maximum(self.radial, 1e-18)

    def quadratic(self, xx: float, xy: float, yy: float) -> Array:
        """xx * kx² + xy * kx * ky + yy * ky²."""
        (a, b), (c, d) = self._east, self._north
        first = xx * a * a + xy * a * c + yy * c * c
        second = xx * b * b + xy * b * d + yy * d * d
        cross = 2 * xx * a * b + xy * (a * d + b * c) + 2 * yy * c * d
        result = first * self.across.squared + second * self.down.squared
        if abs(cross) > 1e-7 * (abs(first) + abs(second)):
            result += (cross * self.across.signed) * self.down.signed
        return result
