"""Spikes: readings that leave the line's curve while the readings beside them stay on it.

A real anomaly, however narrow, also moves the readings beside its peak, because its source lies
some way from the sensor.
"""

from __future__ import annotations

import math

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import ndimage
from .lines import Lines, interpolation_weights

#: The median size of the fourth differences of white noise of unit standard deviation.
_FOURTH_DIFFERENCE = 0.6745 * math.sqrt(70)
#: The local noise is a median over this many readings, of which two spikes spoil ten.
_NOISE_WINDOW = 25
#: In standard deviations: the least spike, and the most that the readings beside it may be off.
_LEAST_SPIKE = 12.0
_MOST_SHOULDER = 2.5
#: A dipole one sampling step below the sensor has shoulders of 11% of its peak, and a dike 33%.
_SHOULDER_SHARE = 0.05
#: A spike at the end of a line must be this many times the range of the readings beside it.
_END_MARGIN = 2.0
#: Readings at the end that lie this many steps to the side are in the turn already.
_TURNING = 0.7
#: A reading is compared with this many others.
_NEAR = 8
#: Readings tried together, as offsets from the first: one spike, two that are close, and a burst.
_PATTERNS = ((0,), (0, 1), (0, 2), (0, 3), (0, 4), (0, 1, 2))
#: Three readings with a higher peak than this are an anomaly's shape, and not a burst.
_BURST_EVENNESS = 0.5


def reading_noise(lines: Lines, values: Array) -> Array:
    """The standard deviation of the noise around each reading, from fourth differences."""
    noise = np.empty(len(values))
    for part in lines.parts():
        sizes = np.abs(np.diff(values[part], 4))
        window = min(_NOISE_WINDOW, len(sizes) // 2 * 2 + 1)
        noise[part] = np.pad(ndimage.median_filter(sizes, window, mode="mirror"), 2, mode="edge")
    noise /= _FOURTH_DIFFERENCE
    # Rounding is noise too, but on quiet ground it leaves most differences at zero.
    levels = np.diff(np.unique(values))
    rounding = levels.min() / math.sqrt(12) if levels.size > 10 else 0.0
    return np.maximum(noise, max(float(np.median(noise)), rounding, 1e-9 * np.ptp(values), 1e-9))


def without_spikes(lines: Lines, values: Array) -> tuple[Array, Array, Array]:
    """A copy with the curve in place of each spike, where the spikes were, and the noise."""
    noise = reading_noise(lines, values)
    values, is_spike = _despiked(lines, values, noise)
    if is_spike.any():
        # A large spike hides a smaller one near it.
        noise = reading_noise(lines, values)
        values, is_hidden = _despiked(lines, values, noise)
        is_spike |= is_hidden
    return values, is_spike, noise


def _despiked(lines: Lines, values: Array, noise: Array) -> tuple[Array, Array]:
    values, is_spike = values.copy(), np.zeros(len(values), dtype=bool)
    for pattern in _PATTERNS:
        progress.check()
        if len(pattern) == 1 or is_spike.any():
            is_suspect = _suspects(lines, values, noise)
        members = np.flatnonzero(is_suspect)[:, None] + np.array(pattern)
        members = members[members[:, -1] <= lines.last[lines.line[members[:, 0]]]]
        line = lines.line[members[:, 0]]
        members = members[lines.last[line] - lines.first[line] + 1 >= _NEAR + len(pattern)]
        tests = [_test(lines, values, noise, members, own) for own in members.T]
        passed = np.all([is_alone for is_alone, _ in tests], axis=0)
        curve = np.array([value for _, value in tests]).T
        if len(pattern) > 2:
            sizes = np.abs(values[members] - curve)
            passed &= sizes.min(axis=1) > _BURST_EVENNESS * sizes.max(axis=1)
        values[members[passed]], is_spike[members[passed]] = curve[passed], True
    return values, is_spike


def _suspects(lines: Lines, values: Array, noise: Array) -> Array:
    """Readings near a fourth difference that is large enough for a spike."""
    sizes = np.zeros(len(values))
    sizes[2:-2] = np.abs(np.diff(values, 4)) * (lines.line[4:] == lines.line[:-4])
    return ndimage.maximum_filter1d(sizes > _LEAST_SPIKE * math.sqrt(70) * noise, 5)


def _test(
    lines: Lines, values: Array, noise: Array, members: Array, own: Array
) -> tuple[Array, Array]:
    """Whether reading `own` stands alone, with all `members` left out; and the curve's value there.

    The two nearest other readings are the shoulders, and those beyond them give the curve.
    """
    reach = np.arange(1, 10).repeat(2) * np.tile([1, -1], 9)
    near, line = own[:, None] + reach, lines.line[own][:, None]
    is_out = (near < lines.first[line]) | (near > lines.last[line])
    is_out |= (near[:, :, None] == members[:, None, :]).any(axis=2)
    # Taking turns from the two sides keeps the cubic from being extrapolated.
    turn = np.cumsum(~is_out.reshape(-1, 9, 2), axis=1).reshape(-1, 18) + 100 * is_out
    near = np.take_along_axis(near, np.argsort(turn, axis=1, kind="stable")[:, :_NEAR], axis=1)

    def departure(reading: Array, nodes: Array) -> tuple[Array, Array]:
        weights = interpolation_weights(lines.clock[nodes], lines.clock[reading])
        deviation = noise[own] * np.sqrt(1 + np.sum(weights**2, axis=1))
        return values[reading] - np.sum(weights * values[nodes], axis=1), deviation

    size, deviation = departure(own, near[:, :4])
    is_alone = np.abs(size) > _LEAST_SPIKE * deviation
    # At the end of a line, the corner of a turn on a steep slope would pass the other tests.
    is_end = (near < own[:, None]).all(axis=1) | (near > own[:, None]).all(axis=1)
    has_end = is_end | ((near == lines.first[line]) | (near == lines.last[line])).any(axis=1)
    aside = ((lines.points[near] - lines.points[own, None]) / lines.chord[line]).imag
    is_aside = np.abs(aside) * lines.duration[line] > _TURNING
    is_doubtful = is_end | (has_end & is_aside.any(axis=1))
    is_alone &= np.abs(size) > is_doubtful * _END_MARGIN * np.ptp(values[near[:, :6]], axis=1)
    is_alone &= ~(is_end & is_aside[:, 0])
    for shoulder in near[:, :2].T:
        rise, deviation = departure(shoulder, near[:, 2:6])
        # A cubic cannot follow a sharp anomaly under the spike.
        finer = np.where(has_end, np.inf, departure(shoulder, near[:, 2:])[0])
        rise = np.minimum(np.abs(rise), np.abs(finer))
        is_alone &= rise < np.maximum(_SHOULDER_SHARE * np.abs(size), _MOST_SHOULDER * deviation)
    return is_alone, values[own] - size
