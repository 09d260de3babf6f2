"""Linear filters as functions of wavenumber. z is down. Multiply kernels to chain them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..grid import Array, Layout, Pair
from ..numerics.plane import Plane
from .wavenumbers import Wavenumbers


@dataclass(frozen=True)
class Kernel:
    """A filter's response, and its effect on the regional plane that no spectrum can hold.

    The plane p comes out as `level` * p + `slope` · (dp/dx, dp/dy).
    """

    response: Callable[[Wavenumbers], Array]
    level: float = 0.0
    slope: Pair = (0.0, 0.0)

    def on_plane(self, plane: Plane, layout: Layout) -> Plane:
        """What the filter makes of a plane over the cells of `layout`."""
        gradient = np.linalg.solve(layout.matrix.T, [plane.per_column, plane.per_row])
        level = self.level * plane.level + float(gradient @ self.slope)
        return Plane(level, self.level * plane.per_row, self.level * plane.per_column)

    def __mul__(self, other: Kernel) -> Kernel:
        if other is IDENTITY or self is IDENTITY:
            return self if other is IDENTITY else other
        east, north = (
            self.level * theirs + other.level * ours
            for ours, theirs in zip(self.slope, other.slope)
        )
        return Kernel(
            lambda k: self.response(k) * other.response(k), self.level * other.level, (east, north)
        )


IDENTITY = Kernel(lambda k: np.ones_like(k.squared), level=1.0)
EAST = Kernel(lambda k: 1j * k.east, slope=(1.0, 0.0))
NORTH = Kernel(lambda k: 1j * k.north, slope=(0.0, 1.0))
DOWN = Kernel(lambda k: k.radial)
EAST_EAST = Kernel(lambda k: k.quadratic(-1, 0, 0))
EAST_NORTH = Kernel(lambda k: k.quadratic(0, -1, 0))
NORTH_NORTH = Kernel(lambda k: k.quadratic(0, 0, -1))
EAST_DOWN = EAST * DOWN
NORTH_DOWN = NORTH * DOWN
DOWN_DOWN = Kernel(lambda k: k.squared)
VERTICAL_INTEGRAL = Kernel(lambda k: 1 / np.maximum(k.radial, 1e-12))
HILBERT_EAST = Kernel(lambda k: -1j * k.cosine(90))
HILBERT_NORTH = Kernel(lambda k: -1j * k.cosine(0))

GRADIENT = (EAST, NORTH, DOWN)
GRADIENT_OF_DOWN = (EAST_DOWN, NORTH_DOWN, DOWN_DOWN)


def decay(exponent: Array) -> Array:
    """exp(-exponent), stopped short of the subnormal numbers that slow arithmetic to a crawl."""
    return np.exp(-np.minimum(exponent, 40.0))


def upward(height: float) -> Kernel:
    """Continuation to `height` metres above the observations."""
    if height == 0:
        return IDENTITY
    return Kernel(lambda k: decay(k.radial * float(height)), level=1.0)


def vertical_derivative(order: float) -> Kernel:
    """Downward derivative of any order, whole or fractional."""
    if order == 0:
        return IDENTITY
    return Kernel(lambda k: k.radial ** float(order))


def horizontal_derivative(azimuth: float, order: int = 1) -> Kernel:
    """Derivative towards `azimuth`, in degrees clockwise from true north."""
    east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    if order == 1:
        return Kernel(lambda k: 1j * k.along(east, north), slope=(east, north))
    second = Kernel(lambda k: k.quadratic(-east * east, -2 * east * north, -north * north))
    return second if order == 2 else second * horizontal_derivative(azimuth, order - 2)


def butterworth(wavelength: float, order: int, keep_long: bool) -> Kernel:
    """Low or high pass that halves the amplitude at `wavelength` metres; the two add up to 1."""
    cutoff = 2 * math.pi / wavelength

    def response(k: Wavenumbers) -> Array:
        steepness = np.tanh(order / 2 * np.log(np.maximum(k.radial / cutoff, 1e-30)))
        return 0.5 - 0.5 * steepness if keep_long else 0.5 + 0.5 * steepness

    return Kernel(response, level=float(keep_long))


def gaussian(wavelength: float, keep_long: bool) -> Kernel:
    """Low or high pass whose standard deviation is the wavenumber of `wavelength` metres."""
    scale = (wavelength / (2 * math.pi)) ** 2 / 2
    if keep_long:
        return Kernel(lambda k: decay(k.squared * scale), level=1.0)
    return Kernel(lambda k: 1 - decay(k.squared * scale))


def directional_cosine(strike: float, exponent: float, keep: bool) -> Kernel:
    """Keep or remove features that run along the azimuth `strike`."""

    def response(k: Wavenumbers) -> Array:
        # Such features vary across their strike, so their wavenumbers lie at right angles to it.
        angle = math.radians(strike)
        east, north = math.sin(angle), math.cos(angle)
        along = k.quadratic(east * east, 2 * east * north, north * north)
        rejection = np.clip(along / np.maximum(k.squared, 1e-30), 0, 1) ** (exponent / 2)
        return 1 - rejection if keep else rejection

    return Kernel(response, level=float(not keep))
