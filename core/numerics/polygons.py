"""Measures of lines and rings given as (n, 2) arrays of ground metres (east, true north)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..grid import Array


def signed_area(ring: Array) -> float:
    """Area of a closed ring: positive if it runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def oriented(ring: Array, anticlockwise: bool) -> Array:
    return ring if (signed_area(ring) > 0) == anticlockwise else ring[::-1]


def length(line: Array) -> float:
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def principal_axes(points: Array) -> tuple[float, float, float]:
    """Strike (0 to 180), length and width of the rectangle with the same spread as the points."""
    spreads, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    width, extent = np.sqrt(12 * np.maximum(spreads, 0))
    return strike_of(*axes[:, 1]), float(extent), float(width)


def strike_of(east: float, north: float) -> float:
    """Azimuth of a direction that has no sense, from 0 up to but not including 180."""
    return round(math.degrees(math.atan2(east, north)), 6) % 180


def rounded(line: Array) -> Array:
    """Cut every corner (Chaikin, 1974). An open line keeps its ends, and a closed one stays so."""
    start, end = line[:-1], line[1:]
    cut = np.stack([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end], axis=1).reshape(-1, 2)
    if np.array_equal(line[0], line[-1]):
        return np.vstack([cut, cut[:1]])
    return np.vstack([line[:1], cut[1:-1], line[-1:]])


def contains(rings: Sequence[Array], east: Array, north: Array) -> Array:
    """Whether each point is within an odd number of the closed rings."""
    inside = np.zeros(np.shape(east), dtype=bool)
    for ring in rings:
        (west, south), (far_east, far_north) = ring.min(axis=0), ring.max(axis=0)
        boxed = (east >= west) & (east <= far_east) & (north >= south) & (north <= far_north)
        x, y = east[boxed], north[boxed]
        odd = np.zeros(x.shape, dtype=bool)
        for (x0, y0), (x1, y1) in zip(ring[:-1].tolist(), ring[1:].tolist()):
            if y0 != y1:
                odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        inside[boxed] ^= odd
    return inside


def corners(points: Array, first: int, last: int, tolerance: float) -> list[int]:
    """The vertices of a simplified path of complex points (the Douglas-Peucker algorithm)."""
    found, pending = [first], [last] if last > first else []
    while pending:
        start, stop = found[-1], pending[-1]
        chord = points[stop] - points[start]
        offsets = (points[start : stop + 1] - points[start]) * np.exp(-1j * np.angle(chord))
        distance = np.abs(offsets - np.clip(offsets.real, 0, abs(chord)))
        if distance.max() > tolerance:
            progress.check()
            pending.append(start + int(distance.argmax()))
        else:
            found.append(pending.pop())
    return found
