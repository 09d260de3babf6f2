"""A level rectangular plate and its field (Talwani, 1965)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..forward import rectangle
from ..forward.polyhedron import NT_PER_AMPERE_PER_METRE
from ..grid import Array
from . import box


@dataclass(frozen=True)
class Plate:
    """Lengths in metres. `length` runs along `strike`, and `depth` is to the mid-plane.

    `moment` is the whole plate's, in A m², as (east, north, down). A sheet has no `thickness`.
    """

    east: float
    north: float
    depth: float
    length: float
    width: float
    strike: float
    thickness: float = 0.0
    moment: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, parameters: Array, amplitude: Array, origin: Array, unit: float) -> Plate:
        """From a box in lengths of `unit` metres about `origin`, and its amplitude as a vector."""
        top, strike = unit * math.exp(parameters[box.TOP]), parameters[box.STRIKE]
        width, length, thickness = (top * np.exp(parameters[box.SIZES])).tolist()
        east, north = origin + unit * np.array(box.to_strike(-strike, *parameters[: box.TOP]))
        magnetization = amplitude / (NT_PER_AMPERE_PER_METRE * box.prominence(parameters))
        x, y, z = magnetization * width * length * thickness
        if width > length:
            width, length, strike = length, width, strike + math.pi / 2
        depth, azimuth = top + thickness / 2, math.degrees(strike) % 180
        return cls(east, north, depth, length, width, azimuth, thickness, (x, y, z))

    def parameters(self, origin: Array, unit: float) -> Array:
        """The inverse of `of`."""
        strike = math.radians(self.strike)
        place = box.to_strike(strike, *(((self.east, self.north) - origin) / unit))
        sizes = np.array([self.width, self.length, max(self.thickness, box.THIN * self.top)])
        return np.array([*place, math.log(self.top / unit), strike, *np.log(sizes / self.top)])

    @property
    def top(self) -> float:
        return self.depth - self.thickness / 2

    @property
    def radius(self) -> float:
        return math.hypot(self.length, self.width) / 2

    def footprint(self) -> Array:
        """The closed ring of its corners, as (east, north)."""
        return rectangle(self.east, self.north, self.width, self.length, self.strike)

    def distance(self, east: float, north: float) -> float:
        """Metres in plan from the footprint to a point; zero within it."""
        offset = box.to_strike(math.radians(self.strike), east - self.east, north - self.north)
        return math.hypot(*np.maximum(np.abs(offset) - (self.width / 2, self.length / 2), 0))

    def anomaly(self, east: Array, north: Array, field: Array) -> Array:
        """Total-field anomaly in nT, with the Earth's field along the unit vector `field`."""
        parameters = self.parameters(np.zeros(2), 1)
        volume = self.top**3 * math.exp(parameters[box.SIZES].sum())
        model = box.box_model(east, north, directions=np.outer(field, self.moment)[None])
        return (
            model(parameters)[0][0] * NT_PER_AMPERE_PER_METRE * box.prominence(parameters) / volume
        )
