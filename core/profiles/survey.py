"""The readings that bear on one body: along the line, or in the grid around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from numpy.polynomial import chebyshev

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
_SQUARE = np.linspace(-1, 1, 13) + 1j * np.linspace(-1, 1, 13)[:, None]
_DISC = _SQUARE[np.abs(_SQUARE) <= 1]
_TURNS = np.radians(np.arange(-70, 71, 10))
_DEGREE = 8  # of a polynomial that can follow an anomaly across its strike
_CLEAR_STRIKE = 0.7  # of the misfit square to the line; a round body's is alike in all directions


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

    def aligned(self, body: Body) -> Body:
        """A line's body, turned to the strike that the grid shows around it, if it shows one.

        A fit that starts square to the line does not find a strike that is far from that.
        """
        if self.grid is None or self.strike_known:
            return body
        reach = body.half_width + _ANOMALY / 2 * body.depth
        places, values = self.grid(body.distance, reach * _DISC)[:2]
        if len(values) < 3 * _DEGREE:
            return body
        x, y = places.real / reach, places.imag / reach
        misfits = []
        for turn in _TURNS:
            section = chebyshev.chebvander(x * np.cos(turn) + y * np.sin(turn), _DEGREE)
            basis = np.column_stack([section, x, y, x * x, x * y, y * y])
            misfits.append(np.std(values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0]))
        is_clear = min(misfits) < _CLEAR_STRIKE * misfits[len(_TURNS) // 2]
        return body.turned(_TURNS[np.argmin(misfits)]) if is_clear else body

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
