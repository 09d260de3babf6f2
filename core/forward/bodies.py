"""Magnetic bodies drawn as polygons, and their total-field anomaly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import progress
from ..errors import InputError
from ..geomagnetic import Direction
from ..grid import Array
from ..numerics.polygons import contains, oriented
from .polyhedron import ring_anomaly

INTENSITY = 50_000.0
MAX_CELLS = 25_000_000
MAX_WORK = 5e9  # Cells times polygon sides.
_MU_0 = 400 * math.pi  # nT per A/m
_SIDES_PER_RUN = 32
_VALUES_PER_RUN = 16_000  # Few enough to stay in the processor's cache.


@dataclass(frozen=True)
class Body:
    """A prism with a level top and bottom, at depths in metres below the sensor.

    `rings` outline the top, in metres east and true north: the outer ring first, then any holes.
    The sides lean at `dip`, 0 to 180 down from the azimuth `dip_direction`. `susceptibility` is in
    SI. `remanence` is in A/m, along `remanence_direction`, or along the field if that is None.
    """

    rings: Sequence[Any]
    top: float
    bottom: float
    susceptibility: float = 0.0
    dip: float = 90.0
    dip_direction: float = 90.0
    remanence: float = 0.0
    remanence_direction: Direction | None = None

    def __post_init__(self) -> None:
        for name in ("top", "bottom", "susceptibility", "dip", "dip_direction", "remanence"):
            if not math.isfinite(getattr(self, name)):
                raise InputError(f"The {name} is {getattr(self, name)}. Give it a finite value.")
        if self.top <= 0:
            raise InputError(
                f"The top is at a depth of {self.top:g} m, which is not below the sensor. Depths "
                "are positive down: make it deeper, or give the sensor's height."
            )
        if self.bottom <= self.top:
            raise InputError(
                f"The bottom ({self.bottom:g} m) is not below the top ({self.top:g} m). Both are "
                "depths, positive down: make the bottom the greater."
            )
        if not 0 < self.dip < 180:
            raise InputError(f"A dip of {self.dip:g}° is level. Give one between 0 and 180.")

    def closed_rings(self) -> list[Array]:
        """The outer ring anticlockwise and the holes clockwise, with no side of zero length."""
        rings = []
        for number, vertices in enumerate(self.rings):
            ring = np.asarray(vertices, dtype=float)
            if ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all():
                raise InputError("A body's ring must be a list of finite (east, north) pairs.")
            ring = ring[np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1) > 1e-9]
            if len(ring) >= 3:
                ring = np.vstack([ring, ring[:1]])
                rings.append(oriented(ring, anticlockwise=number == 0))
        return rings

    def plunge(self) -> Array:
        """Metres east, north and up from the top face to the bottom one."""
        extent, azimuth = self.bottom - self.top, math.radians(self.dip_direction)
        run = extent / math.tan(math.radians(self.dip))
        return np.array([run * math.sin(azimuth), run * math.cos(azimuth), -extent])

    def contains(self, east: Array, north: Array, depth: Array) -> Array:
        """Whether each point lies within the body. The three arrays have one shape."""
        share = (depth - self.top) / (self.bottom - self.top)
        inside = (share >= 0) & (share <= 1)
        x, y = (at[inside] - share[inside] * run for at, run in zip((east, north), self.plunge()))
        inside[inside] = contains(self.closed_rings(), x, y)
        return inside

    def magnetization(self, field: Direction, intensity: float) -> Array:
        """A/m east, north and up, with no self-demagnetization."""
        induced = self.susceptibility * intensity / _MU_0 * _upward(field)
        return induced + self.remanence * _upward(self.remanence_direction or field)


def rectangle(east: float, north: float, width: float, length: float, strike: float = 0.0) -> Array:
    """The closed ring of a rectangle with this centre, whose `length` runs along `strike`."""
    cos, sin = math.cos(math.radians(strike)), math.sin(math.radians(strike))
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (width / 2, length / 2)
    return corners @ np.array([[cos, -sin], [sin, cos]]) + (east, north)


def check_size(cells: int, sides: int) -> None:
    """Refuse a model that would not fit in memory, or would take hours."""
    if cells > MAX_CELLS:
        raise InputError(
            f"The grid would have {cells:,} cells, and the forward model takes at most "
            f"{MAX_CELLS:,}. Use larger cells or a smaller extent."
        )
    if cells * sides > MAX_WORK:
        raise InputError(
            f"{cells:,} cells times {sides:,} polygon sides is more than the limit of "
            f"{MAX_WORK:,.0f}. Simplify the polygons, or use larger cells or a smaller extent."
        )


def total_field_anomaly(
    bodies: Sequence[Body],
    east: Any,
    north: Any,
    field: Direction,
    intensity: float = INTENSITY,
    height: Any = 0.0,
) -> Array:
    """The bodies' field along the Earth's, in nT. Overlaps add up.

    `intensity` is that of the Earth's field in nT. `height` is that of each point, in metres above
    the level from which the bodies' depths count. A point may lie beside a body, but not in it.
    """
    x, y, up = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in (east, north, height)))
    shape, x, y, up = x.shape, x.ravel(), y.ravel(), up.ravel()
    for number, body in enumerate(bodies, 1):
        if body.contains(x, y, -up).any():
            raise InputError(
                f"The sensor passes through body {number}. Make its top deeper, or check the "
                "terrain and the clearance."
            )
    runs = [
        (body, ring[start : start + _SIDES_PER_RUN + 1])
        for body in bodies
        for ring in body.closed_rings()
        for start in range(0, len(ring) - 1, _SIDES_PER_RUN)
    ]
    check_size(x.size, sum(len(run) - 1 for _, run in runs))
    along = _upward(field)
    total = np.zeros(x.size)
    for done, (body, run) in enumerate(runs):
        source = body.plunge(), body.magnetization(field, intensity), along
        step = _VALUES_PER_RUN * 2 // len(run)
        for start in range(0, x.size, step):
            progress.report((done + start / x.size) / len(runs))
            part = slice(start, start + step)
            total[part] += ring_anomaly(run, body.top + up[part], *source, x[part], y[part])
    return total.reshape(shape)


def with_noise(values: Array, percent: float = 0.0, nanotesla: float = 0.0, seed: int = 0) -> Array:
    """Add Gaussian noise: so many per cent of the largest absolute value, and so many nT."""
    if min(percent, nanotesla, seed) < 0:
        raise InputError("The noise and its seed must be zero or more.")
    sigma = math.hypot(percent / 100 * np.abs(np.nan_to_num(values)).max(), nanotesla)
    return values + np.random.default_rng(seed).normal(0, sigma, values.shape) if sigma else values


def _upward(direction: Direction) -> Array:
    """The unit vector as east, north and up."""
    return np.multiply(direction.vector, (1, 1, -1))
