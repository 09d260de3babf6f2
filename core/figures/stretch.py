"""Colour scales that survive the heavy tails of magnetic data, for map layers and for pictures.

A scale has eleven round values, one colour step apart. The inner ones follow the quantiles, and
the outer ones are the peaks, so that the strongest anomaly has a colour step to itself.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array
from .numbers import number


class Colours(enum.Enum):
    """What the values of a map mean, which decides how it is coloured."""

    FIELD = enum.auto()
    """A magnetic field, whose zero means nothing."""
    SIGNED = enum.auto()
    """The sign matters; an edge, if any, is the zero contour."""
    RIDGES = enum.auto()
    """High values mark edges."""
    NEGATIVE_INSIDE = enum.auto()
    POSITIVE_INSIDE = enum.auto()


class Stop(NamedTuple):
    value: float
    colour: str
    opacity: float = 1.0


SPECTRUM = "#150f4d #2748c0 #2f9be0 #55d0c4 #6fd35f #e3ea4c #fdc23c #f7822b #e3302c #c81e9b #ffd9f6"
# After ColorBrewer's RdBu and YlGnBu, by Cynthia Brewer, with darker ends.
DIVERGING = (
    "#021633 #2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b #3d0012"
)
SEQUENTIAL = (
    "#ffffe8 #f5fbc4 #e0f3b2 #bbe4b5 #7fcdbb #41b6c4 #1d91c0 #225ea8 #253494 #141c6b #02030f"
)
# Viridis, by Stéfan van der Walt and Nathaniel Smith.
VIRIDIS = "#440154 #482475 #414487 #355f8d #2a788e #21918c #22a884 #44bf70 #7ad151 #bddf26 #fde725"
GREY = "#000000 #1f1f1f #3a3a3a #545454 #6e6e6e #878787 #a0a0a0 #b8b8b8 #d0d0d0 #e7e7e7 #fafafa"
_INK = "#14141e"

#: A zero contour is inked over this share of the map, or of the range if that is less.
_INKED = 0.15

_STOPS = 11
#: The share of a map that lies in the colour step of a peak.
_TAIL = 0.015
#: The most extreme values are spikes if they are so many times farther out than the next.
_MOST_SPIKES, _SPIKE_RATIO = 4, 10
#: Of the range between the tails. It keeps a flat part of a map from taking several colours.
_LEAST_STEP = 0.002


def colour_scale(sample: Array, colours: Colours) -> list[Stop]:
    """The scale that suits the map: symmetric about zero where the sign matters."""
    if colours is Colours.FIELD:
        return painted(equalized_levels(sample), SPECTRUM)
    if colours is Colours.RIDGES:
        return painted(ridge_levels(sample), SEQUENTIAL)
    return painted(signed_levels(sample), DIVERGING)


def painted(levels: Sequence[float], palette: str) -> list[Stop]:
    return list(map(Stop, levels, palette.split()))


def equalized_levels(sample: Array) -> list[float]:
    """Each colour but those of the peaks covers the same area."""
    inner = _quantiles(sample, np.linspace(_TAIL, 1 - _TAIL, _STOPS - 2))
    low, high = _peaks(sample)
    return round_levels(_rising([low, *inner, high], _LEAST_STEP * np.ptp(inner)))


def linear_levels(sample: Array) -> list[float]:
    """Even steps of a round size, which cover all but the tails."""
    low, high = _rising(_quantiles(sample, [_TAIL, 1 - _TAIL]))
    wanted = (high - low) / (_STOPS - 2)
    decade = 10.0 ** math.floor(math.log10(wanted))
    step = next(
        size * decade for size in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10) if size * decade >= wanted
    )
    first = round((low + high) / 2 / step) - _STOPS // 2
    return [_tidy((first + count) * step) for count in range(_STOPS)]


def ridge_levels(sample: Array) -> list[float]:
    """Most of the colours go to the highest third of the map, where the ridges are."""
    shares = [_TAIL, 0.25, 0.42, 0.56, 0.67, 0.77, 0.85, 0.91, 0.955, 1 - _TAIL]
    low, *inner = _quantiles(sample, shares)
    sizes = _above_background(np.subtract(inner, low), _peaks(sample)[1] - low)
    return round_levels(_rising([low, *(low + sizes)]))


def signed_levels(sample: Array) -> list[float]:
    """Symmetric about zero."""
    inner = _quantiles(np.abs(sample), [0.35, 0.65, 0.87, 1 - _TAIL])
    sizes = _above_background(inner, max(map(abs, _peaks(sample))))
    # Quantiles alone would leave a bounded map, such as tilt, pale over most of its range.
    sizes = np.minimum(sizes, np.linspace(0, sizes[-1], len(sizes) + 1)[1:])
    _, *levels = round_levels(_rising([0.0, *sizes]))
    return [*(-level for level in reversed(levels)), 0.0, *levels]


def edge_scale(sample: Array, colours: Colours) -> list[Stop]:
    """Ink on the edges, or on the bodies where their sign is known, and clear elsewhere."""
    if colours is Colours.SIGNED:
        share, peak = _quantiles(np.abs(sample), [_INKED, 1])
        # Ground that has faded lies at one end of the range, and would widen the band.
        _, width = round_levels(_rising([0.0, min(share, _INKED * peak)]))
        return [Stop(-width, _INK, 0), Stop(0.0, _INK), Stop(width, _INK, 0)]
    if colours in (Colours.FIELD, Colours.RIDGES):
        faint, full = round_levels(_rising(_quantiles(sample, [0.82, 0.96])))
        return [Stop(faint, _INK, 0), Stop(full, _INK)]
    sign = -1 if colours is Colours.NEGATIVE_INSIDE else 1
    inside = sign * sample[sign * sample > 0]
    _, faint, full = round_levels(_rising([0.0, *_quantiles(inside, [0.5, 0.85])]))
    return sorted([Stop(sign * faint, _INK, 0), Stop(sign * full, _INK, 0.8)])


def scale_labels(stops: Sequence[Stop], sample: Array, unit: str) -> list[str]:
    """Each value with its unit, and with ≤ or ≥ at an end beyond which the map goes on."""
    for words, sign in (("degrees", "°"), ("^2", "²"), ("^3", "³"), ("^4", "⁴")):
        unit = unit.replace(words, sign)
    ending = "" if unit in ("", "1") else unit if unit.startswith("°") else f" {unit}"
    labels = [value_label(stop.value) + ending for stop in stops]
    if (sample < stops[0].value).any():
        labels[0] = f"≤ {labels[0]}"
    if (sample > stops[-1].value).any():
        labels[-1] = f"≥ {labels[-1]}"
    return labels


def value_label(value: float) -> str:
    """A value of a scale, in full. It is round, and may differ little from the next."""
    return number(value, digits=12)


def round_levels(levels: Sequence[float]) -> list[float]:
    """Rising values, each moved to a round number by a small part of the step to its neighbours."""
    steps = np.diff(levels)
    # The ends move least, because they stand for the peaks.
    rooms = [steps[0] / 10, *(np.minimum(steps[:-1], steps[1:]) / 2), steps[-1] / 10]
    rounded = []
    for level, room in zip(levels, rooms):
        unit = 10.0 ** math.floor(math.log10(room))
        unit *= 5 if 5 * unit <= room else 1
        rounded.append(_tidy(round(level / unit) * unit))
    return rounded


def _above_background(sizes: Array, peak: float) -> Array:
    """The quantiles and the peak, raised where most of the map is a background at about zero.

    The least steps are even on a bounded map, and grow as a cube on one with a heavy tail.
    """
    if peak <= 0:
        return np.zeros(len(sizes) + 1)
    top = max(sizes[-1], _LEAST_STEP * peak)
    power = 3 - 2 * min(top / peak, 1)
    ranks = np.arange(1, len(sizes) + 1) / (len(sizes) + 1)
    return np.append(np.maximum(sizes, top * ranks**power), max(peak, top))


def _peaks(sample: Array) -> tuple[float, float]:
    """The lowest and the highest value that is not a lone spike."""
    if len(sample) <= 2 * _MOST_SPIKES + 1:
        low, high = _quantiles(sample, [0, 1])
        return low, high
    low, middle, high = np.sort(sample)[[_MOST_SPIKES, len(sample) // 2, -1 - _MOST_SPIKES]]
    reach = _SPIKE_RATIO * float(max(high - middle, middle - low))
    kept = sample[np.abs(sample - middle) <= reach] if reach else sample
    return float(kept.min()), float(kept.max())


def _quantiles(sample: Array, shares: Array | list[float]) -> Array:
    return np.quantile(sample if len(sample) else [0.0], shares).astype(float)


def _rising(values: Array | list[float], least_step: float = 0.0) -> list[float]:
    """The values, made strictly increasing where they are equal."""
    levels = [float(value) for value in values]
    size, span = max(map(abs, levels)), levels[-1] - levels[0]
    # Smaller steps than these would be lost in single precision.
    least = max(least_step, 1e-6 * size) if span > 0 else 1e-3 * size or 1.0
    for index in range(1, len(levels)):
        levels[index] = max(levels[index], levels[index - 1] + max(least, 1e-30))
    return levels


def _tidy(value: float) -> float:
    """Without the error of binary arithmetic: 0.3, and not 0.30000000000000004."""
    return float(f"{value:.12g}")
