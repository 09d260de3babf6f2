"""The readings that bear on one body: along the line, or in the grid around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..grid import Array
from .bodies import OFFSET, PLACE, PRISM, TURN, Body, Shape
from .profile import Profile

#: Takes a distance along the profile, and places measured from there (see `bodies`). Returns the
#: places and the values of the cells that are nearest to them: each once, and only those with data.
#: A third array may give the sensor's elevation at each cell, or NaN.
NearbyCells = Callable[[float, Array], tuple[Array, ...]]

_ANOMALY = 3.0  # depths beyond a body's top, within which most of its anomaly lies
_REACH = 24.0  # depths; a dike's tails still help to fix its depth in white noise
_FEWEST_STATIONS = 40  # on each side, to tell the noise by
_BLOCKS_PER_DEPTH = 4  # over the anomaly: averaging in these loses nothing of it
_MOST_BLOCKS = 20  # on each side, over the anomaly
_SWATH = np.linspace(-1, 1, 21) + 1j * np.linspace(-1, 1, 5)[:, None]
_STRIP = np.linspace(-1, 1, 4) + 1j * np.linspace(0, 1, 19)[:, None]
_LONGEST_STRIP = 10.0  # sizes on each side: few bodies run straight for longer


@dataclass(frozen=True)
class Survey:
    """A profile, and the grid around it if there is one.

    With `strike_known`, the profile is at right angles to the strike.
    """

    profile: Profile
    grid: NearbyCells | None = None
    strike_known: bool = False

    def readings(self, body: Body) -> tuple[Array, ...]:
        """Places, the sensor's elevations, values in nT, and the block in which each is averaged.

        They are from the grid if there is one. On a line the blocks grow away from the body.
        """
        if self.grid is not None:
            wanted = body.geometry[PLACE] - body.distance + body.normal * _cross(body)
            places, values, *given = self.grid(body.distance, wanted)
            places = places + body.distance
            z = np.interp(places.real, self.profile.distance, self.profile.elevations)
            z = np.where(np.isnan(given[0]), z, given[0]) if given else z
            return places, z, values, np.arange(len(values))
        x = self.profile.distance
        reach = (body.half_width + _REACH * body.depth) * np.array([-1, 0, 1])
        first, middle, last = np.searchsorted(x, body.distance + reach)
        first, last = min(first, middle - _FEWEST_STATIONS), max(last, middle + _FEWEST_STATIONS)
        near, inner = slice(max(first, 0), last), body.half_width + _ANOMALY * body.depth
        count = min(inner / body.depth * _BLOCKS_PER_DEPTH, _MOST_BLOCKS)
        spread = np.arcsinh((x[near] - body.distance) / inner)
        blocks = np.round(spread * max(count, 1.5 * _FEWEST_STATIONS / np.ptp(spread)))
        _, starts, block, sizes = np.unique(blocks, True, True, True)
        x, z, values = x[near], self.profile.elevations[near], self.profile.values[near]
        # Averaging would smooth the country rock too. Where that outweighs the white noise, the
        # middle station of a block tells as much as all of them.
        rest = values - body.field(x, z)
        rest -= np.interp(x, np.bincount(block, x) / sizes, np.bincount(block, rest) / sizes)
        kept = (np.bincount(block, rest**2) / sizes < (2 * self.profile.noise) ** 2)[block]
        kept[starts + sizes // 2] = True
        return x[kept], z[kept], values[kept], block[kept]

    def unknowns(self, shape: Shape) -> list[int]:
        """The entries of the geometry that the readings can tell."""
        if self.grid is None:
            return list(shape.unknowns)
        turn = [] if self.strike_known else [TURN]
        return [*shape.unknowns, *turn, *([OFFSET] if shape is PRISM else [])]


def _cross(body: Body) -> Array:
    """A swath across the body at the line and a strip along its strike, in its own frame.

    The cross meets each side at its middle, and leaves out the corners, which real bodies lack.
    """
    depth, ends = body.depth, np.array([-1, 1]) * _ANOMALY * body.size
    if body.shape is PRISM:
        ends = body.geometry[OFFSET] + np.array([-1, 1]) * (body.half_length + 2 * depth)
    first, last = np.clip(ends, -_LONGEST_STRIP * body.size, _LONGEST_STRIP * body.size)
    middle = ((body.nearest - body.geometry[PLACE]) / body.normal).imag
    swath = _SWATH.real * (body.half_width + _ANOMALY * depth) + 1j * (middle + _SWATH.imag * depth)
    strip = _STRIP.real * depth + 1j * (first + _STRIP.imag * (last - first))
    return np.append(swath, strip[np.abs(strip.imag - middle) > 1.2 * depth])
