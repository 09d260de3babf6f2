"""Spikes: readings that leave the line's curve while the readings beside them stay on it.

A real anomaly, however narrow, also moves the readings beside its peak, because its source lies
some way from the sensor.
"""

from __future__ import annotations

import itertools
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
#: In the first search, the local noise is at most this many times that of the whole survey.
_MOST_NOISE = 2.0
#: In standard deviations: the least spike, and the most that the readings beside it may be off.
_LEAST_SPIKE = 12.0
_MOST_SHOULDER = 2.5
#: A dipole one sampling step below the sensor has shoulders of 11% of its peak, and a dike 33%.
_SHOULDER_SHARE = 0.05
#: A spike at the end of a line must be this many times the range of the three readings beside it.
_END_MARGIN = 2.0
#: Readings at the end that lie this many steps to the side are in the turn already.
_TURNING = 0.7
#: A reading is compared with this many others.
_NEAR = 8
#: Readings tried together, as offsets from the first: up to three of five.
_PATTERNS = [
    (0, *rest) for count in range(3) for rest in itertools.combinations(range(1, 5), count)
]
#: Three readings in a row with a higher peak than this are an anomaly's shape, and not a burst.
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
    # Several spikes in a short line raise the noise around them, and so hide each other. A first
    # search disbelieves such noise, and the next one has the noise without what the first found.
    smooth, is_spike = _despiked(lines, values, np.minimum(noise, _MOST_NOISE * np.median(noise)))
    noise = reading_noise(lines, smooth) if is_spike.any() else noise
    values, is_spike = _despiked(lines, values, noise)
    if is_spike.any():
        # A large spike hides a smaller one near it.
        values, is_hidden = _despiked(lines, values, noise)
        is_spike |= is_hidden
    return values, is_spike, noise


def _despiked(lines: Lines, values: Array, noise: Array) -> tuple[Array, Array]:
    values, is_spike = values.copy(), np.zeros(len(values), dtype=bool)
    is_suspect = _suspects(lines, values, noise)
    for pattern in _PATTERNS:
        progress.check()
        members = np.flatnonzero(is_suspect)[:, None] + np.array(pattern)
        members = members[members[:, -1] <= lines.last[lines.line[members[:, 0]]]]
        line = lines.line[members[:, 0]]
        members = members[lines.last[line] - lines.first[line] + 1 >= _NEAR + len(pattern)]
        curve = np.zeros(members.shape)
        for n in range(len(pattern)):
            if members.size:
                is_alone, curve[:, n] = _test(lines, values, noise, members, members[:, n])
                members, curve = members[is_alone], curve[is_alone]
        if pattern == (0, 1, 2):
            sizes = np.abs(values[members] - curve)
            is_burst = sizes.min(axis=1) > _BURST_EVENNESS * sizes.max(axis=1)
            members, curve = members[is_burst], curve[is_burst]
        values[members], is_spike[members] = curve, True
        if members.size:
            is_suspect = _suspects(lines, values, noise)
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
    count = _NEAR + members.shape[1] - 1
    reach = np.arange(1, count + 1).repeat(2) * np.tile([1, -1], count)
    near, line = own[:, None] + reach, lines.line[own][:, None]
    is_out = (near < lines.first[line]) | (near > lines.last[line])
    is_out |= (near[:, :, None] == members[:, None, :]).any(axis=2)
    # Taking turns from the two sides keeps the cubic from being extrapolated.
    turn = np.cumsum(~is_out.reshape(-1, count, 2), axis=1).reshape(is_out.shape) + 100 * is_out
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
    # A lag moves that corner a few readings into the line.
    margin = np.where(is_end | is_aside.any(axis=1), _END_MARGIN, 1) * has_end
    is_alone &= np.abs(size) > margin * np.ptp(values[near[:, :3]], axis=1)
    is_alone &= ~(is_end & is_aside[:, 0])
    is_outside = np.ptp(np.sign(near[:, 2:6] - own[:, None]), axis=1) == 0
    for shoulder, other in (near[:, :2].T, near[:, 1::-1].T):
        # Near an end, the curve of the farther readings alone would be too uncertain for a test.
        nodes = np.column_stack([near[:, 2:5], np.where(is_outside, other, near[:, 5])])
        rise, deviation = departure(shoulder, nodes)
        # A cubic cannot follow a sharp anomaly under the spike.
        finer = np.where(has_end, np.inf, departure(shoulder, near[:, 2:])[0])
        rise = np.minimum(np.abs(rise), np.abs(finer))
        is_alone &= rise < np.maximum(_SHOULDER_SHARE * np.abs(size), _MOST_SHOULDER * deviation)
    return is_alone, values[own] - size
