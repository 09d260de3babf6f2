"""Anomalies of a pole-reduced field, the roots of its Hilbert transform, and depths at them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..numerics.scipy_modules import ndimage
from ..scale_space import Level, ScaleSpace

# The vertical derivative times the height to this power peaks where the height is near the
# source's size. That ranks anomalies of all sizes together, and a wide plate above its own sides.
_SCALE_POWER = 1.5
_NEWTON_STEPS = 8
_LEAST_SIGNAL_TO_NOISE = 12.0  # Of the third derivative, for a depth that is good to a tenth.


class Root(NamedTuple):
    east: float
    north: float
    height: float
    strength: float
    strike: float


def anomaly_peaks(level: Level, significance: float) -> tuple[Array, Array]:
    """Ground positions of the significant highs and lows of a level, strongest first."""
    size = np.abs(level.derivative("z"))
    peaks = (size == ndimage.maximum_filter(size, 5)) & level.significant(significance)
    rows, columns = np.nonzero(peaks & (size > 1.5 * significance * level.noise(1)))
    order = np.argsort(-size[rows, columns])
    return level.position(rows[order], columns[order])


def roots_near(level: Level, east: Array, north: Array) -> list[Root]:
    """The common root of both Hilbert components beside each peak, or the peak if none is near."""
    gradient = level.sample(level.derivative("z"), east, north)
    xx, xy, yy = (level.sample(level.derivative(a), east, north) for a in ("xx", "xy", "yy"))
    sense = np.sign(gradient)
    strike = np.degrees(np.arctan2(2 * xy * sense, (yy - xx) * sense)) / 2
    x, y = _newton(level, east, north)
    near = np.hypot(x - east, y - north) < level.height / 2 + level.step
    x, y = np.where(near, x, east), np.where(near, y, north)
    strength = np.abs(gradient) * level.height**_SCALE_POWER
    return [Root(*row) for row in zip(x, y, [level.height] * len(x), strength, strike)]


def _hilbert(level: Level, axes: str, east: Array, north: Array) -> Array:
    return level.sample(level.derivative(axes, integrals=1), east, north)


def _newton(level: Level, east: Array, north: Array) -> tuple[Array, Array]:
    for _ in range(_NEWTON_STEPS):
        hx, hy, xx, xy, yy = (_hilbert(level, a, east, north) for a in ("x", "y", "xx", "xy", "yy"))
        determinant = xx * yy - xy * xy
        determinant[determinant == 0] = np.inf
        east = east - (yy * hx - xy * hy) / determinant
        north = north - (xx * hy - xy * hx) / determinant
    return east, north


def direct_depths(space: ScaleSpace, roots: list[Root]) -> Array:
    """The depth of the round plate that has the field's vertical derivatives at each root.

    On the axis of a thin disc z below, with r1 = fzz / fz and r2 = fzzz / fz, the radius drops out:
    (1.4 r1² - r2) z² - 0.2 r1 z - 1.6 = 0. NaN where no level gives a depth below the sensor.
    """
    east, north, scale = np.reshape([root[:3] for root in roots], (-1, 3)).T
    depths, settled = np.full(len(roots), np.nan), np.zeros(len(roots), dtype=bool)
    for level in space.levels([h for h in space.heights(1.0) if h <= 2 * scale.max(initial=0)]):
        first, second, third = (
            level.sample(level.derivative(a), east, north) for a in ("z", "zz", "zzz")
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            r1, r2 = second / first, third / first
            lead = np.maximum(1.4 * r1**2 - r2, 0.15 * r1**2)  # The limit of a disc of no size.
            depth = (0.2 * r1 + np.sqrt(0.04 * r1**2 + 6.4 * lead)) / (2 * lead) - level.height
        usable = (
            ~settled & (r1 > 0) & (depth > 0) & (np.abs(np.log2(level.height / scale) + 0.5) < 2)
        )
        depths[usable] = depth[usable]
        settled |= usable & (np.abs(third) > _LEAST_SIGNAL_TO_NOISE * level.noise(3))
    return depths
