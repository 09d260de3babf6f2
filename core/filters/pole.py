"""Kernels that change the direction of the field and of the magnetization.

An anomaly is the pole anomaly times θ(field) θ(magnetization), where θ = sin I + i cos I cos(α - D)
for a wavenumber of azimuth α. Near the magnetic equator θ vanishes at right angles to D, so
the plain inverse turns noise into stripes along the declination.
"""

from __future__ import annotations

import enum
from functools import cached_property
from typing import Any

import numpy as np

from .. import progress
from ..errors import InputError
from ..fourier.field import Field
from ..fourier.kernels import Kernel
from ..fourier.radial_power import RadialPower
from ..fourier.wavenumbers import Wavenumbers
from ..geomagnetic import Direction
from ..geomagnetic.varying import VaryingDirection
from ..grid import Array, Pair

DEFAULT_AMPLITUDE_INCLINATION = 20.0
# Damping fades in as the plain operator's greatest gain passes these: inclinations of 35° and 24°.
DAMPED_GAINS = 3.0, 6.0
# The same for the errors of gridding: 24° and 15°.
GRIDDING_GAINS = 6.0, 15.0
_GAIN_THAT_MAKES_STRIPES = 10
_UNUSABLE_GAIN = 1e4
# Fitted on random prism fields from 0° to 20°; the floor keeps noise-free data finite at 0°.
_LEAKAGE, _LEAST_DAMPING = 0.1, 3e-5
# Radians per metre by which the field turns near the equator: 2 over the Earth's radius. An
# operator that follows the field must not reach so far that the field has turned.
_TURNING = 2 / 6.371e6


class Stabilization(enum.IntEnum):
    """How `reduce_to_pole` keeps noise from growing at low latitudes.

    AUTOMATIC is a Wiener inverse from the grid's own signal and noise. NONE is the plain operator.
    AMPLITUDE_INCLINATION takes the amplitude of a steeper field (MacLeod and others, 1993).
    """

    AUTOMATIC = 0
    NONE = 1
    AMPLITUDE_INCLINATION = 2


def greatest_gain(direction: Direction, magnetization: Direction | None) -> float:
    """Of the plain pole operator."""
    return 1 / max(abs(direction.vector[2] * (magnetization or direction).vector[2]), 1e-12)


def faded_in(gain: float, gains: Pair) -> float:
    """From 0 to 1, as the plain operator's greatest gain passes `gains`."""
    return float(np.interp(gain, gains, (0, 1)))


def check_undamped(gain: float) -> None:
    """Refuse a plain operator of this greatest gain, or warn of it."""
    if gain > _UNUSABLE_GAIN:
        raise InputError(
            "At this inclination the plain pole operator divides by zero. Choose automatic "
            "stabilization, or reduce to the equator."
        )
    if gain > _GAIN_THAT_MAKES_STRIPES:
        progress.warn(
            f"Without stabilization noise is amplified up to {gain:.0f} times, as stripes along "
            "the declination. Automatic stabilization prevents that."
        )


def from_pole(direction: Direction, magnetization: Direction) -> Kernel:
    return Kernel(lambda k: _forward(k, direction, magnetization), level=1.0)


def plain(direction: Direction, magnetization: Direction) -> Kernel:
    def response(k: Wavenumbers) -> Array:
        forward = _forward(k, direction, magnetization)
        return np.conj(forward) * (1 / _power(forward))

    return Kernel(response, level=1.0)


def capped(direction: Direction, greatest_gain: float) -> Kernel:
    """The pole operator of induced bodies, with its true phase but at most `greatest_gain`."""

    def response(k: Wavenumbers) -> Array:
        forward = _forward(k, direction, direction)
        size = np.abs(forward)
        return np.conj(forward) / (np.maximum(size, 1e-6) * np.maximum(size, 1 / greatest_gain))

    return Kernel(response, level=1.0)


def to_equator(direction: Direction) -> Kernel:
    """For induced bodies."""

    def response(k: Wavenumbers) -> Array:
        # Never more than 1 in size. The tiny term settles 0 / 0 for a field already flat.
        cosine = k.cosine(direction.declination)
        cosine += np.copysign(1e-6, cosine)
        east, north, down = direction.vector
        return (1j * cosine / (down + 1j * float(np.hypot(east, north)) * cosine)) ** 2

    return Kernel(response, level=1.0)


class Wiener:
    """The inverse with the least expected error, given the grid's own signal and noise.

    `centre` is the field's direction there. `magnetization` is None where it lies along the field.
    """

    def __init__(
        self, field: Field[Any], centre: Direction, magnetization: Direction | None
    ) -> None:
        self._field, self._centre, self._magnetization = field, centre, magnetization

    @cached_property
    def _radial_power(self) -> RadialPower:
        progress.info("Low inclination: the pole operator is damped where noise outweighs signal.")
        forward = from_pole(self._centre, self._magnetization or self._centre)
        return self._field.power(lambda k: _power(forward.response(k)))

    def kernel(self, direction: Direction, errors: Kernel | None = None) -> Kernel:
        magnetization = self._magnetization or direction
        if greatest_gain(direction, magnetization) <= DAMPED_GAINS[0]:
            return plain(direction, magnetization)
        damping = self.damping(direction, errors)

        def response(k: Wavenumbers) -> Array:
            forward = _forward(k, direction, magnetization)
            return np.conj(forward) * (1 / (_power(forward) + damping.response(k)))

        return Kernel(response, level=1.0)

    def damping(self, direction: Direction, errors: Kernel | None) -> Kernel:
        """The noise's power over that of the pole anomaly. `errors` is the same of gridding."""
        field, gain = self._field, greatest_gain(direction, self._magnetization)
        of_noise, of_errors = faded_in(gain, DAMPED_GAINS) ** 2, faded_in(gain, GRIDDING_GAINS) ** 2
        # What the survey boundary cuts off also leaks into the notch, most at long wavelengths.
        extent = field.cell_size * np.sqrt(np.prod(field.source.shape, dtype=float))
        leakage = float(_LEAKAGE * field.truncation**1.5 * (2 * np.pi / extent) ** 2)
        power = self._radial_power
        rings, noise = np.append(0, power.wavenumber), np.append(0, power.noise_to_signal)

        def response(k: Wavenumbers) -> Array:
            total = np.interp(k.radial, rings, noise).astype(k.radial.dtype)
            total += leakage / np.maximum(k.squared, 1e-30) + _LEAST_DAMPING
            if isinstance(self._centre, VaryingDirection):
                turned = _TURNING / np.maximum(k.radial, 1e-15)
                fixed = (
                    _power(direction_factor(k, self._magnetization)) if self._magnetization else 0
                )
                total += turned * (turned + fixed)
            total *= of_noise
            if errors and of_errors:
                total += of_errors * errors.response(k)
            return total

        return Kernel(response)


def limited(direction: Direction, amplitude_inclination: float) -> Kernel:
    """1 / θ with its true phase but a steeper field's amplitude (MacLeod and others, 1993)."""
    if not 1 <= abs(amplitude_inclination) <= 90:
        raise InputError("Give an amplitude-correction inclination of 1° to 90°.")
    steeper = max(abs(direction.inclination), abs(amplitude_inclination))

    def response(k: Wavenumbers) -> Array:
        true, steep = (
            direction_factor(k, direction),
            direction_factor(k, Direction(steeper, direction.declination)),
        )
        return np.conj(true) * (1 / np.sqrt(np.maximum(_power(true) * _power(steep), 1e-30)))

    return Kernel(response, level=1.0)


def direction_factor(k: Wavenumbers, direction: Direction) -> Array:
    """θ(k): the derivative along `direction` over the vertical derivative."""
    east, north, down = direction.vector
    return down + 1j * (k.along(east, north) / np.maximum(k.radial, 1e-18))


def _forward(k: Wavenumbers, direction: Direction, magnetization: Direction) -> Array:
    theta = direction_factor(k, direction)
    return theta * (theta if magnetization == direction else direction_factor(k, magnetization))


def _power(values: Array) -> Array:
    return values.real**2 + values.imag**2
