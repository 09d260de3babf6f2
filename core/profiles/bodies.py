"""The shapes that are fitted to a profile, their fields, and what is assumed of their size.

A place is a complex number: metres along the profile + i metres to its left. With u across the
strike and ζ = u + i depth, a long body's field is the real part of a complex amplitude times a
function of ζ: log ζ for a contact, 1/ζ for a thin dike and 1/ζ² for a cylinder. The amplitude holds
strength, dip and the direction of magnetization, so that remanence does not affect depth.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..grid import Array
from .sources import ALIKE, separation

CONTACT, DIKE, CYLINDER = "contact", "dike", "cylinder"
MODELS = (CONTACT, DIKE, CYLINDER)  # in order of structural index

# The entries of a body's `geometry`. Its size is hypot(depth, half-width), which the breadth of an
# anomaly fixes well, however poorly it fixes either of the two.
PLACE = 0  # m along the profile, where the body's long axis crosses it
SIZE = 1  # ln(size)
WIDTH = 2  # ln(half-width / depth)
EXTENT = 3  # ln(depth extent / size)
DIP = 4  # radians
LENGTH = 5  # ln(half-length / size)
TURN = 6  # radians from the profile to the normal of the strike, anticlockwise
OFFSET = 7  # m along the strike from the profile to the body's centre
USUAL_GEOMETRY = np.array([0, 0, math.log(0.5), math.log(4), math.pi / 2, math.log(2), 0, 0])

#: The most by which the field of a real body departs from its shape's, as a share of its range.
MOST_IRREGULAR = 0.15

_DIFFERENCE = 1e-6  # of finite differences, in deviations of the prior


class Shape(NamedTuple):
    """`unknowns` are the entries of the geometry that a line can tell. `odds` are prior odds."""

    model: str
    unknowns: tuple[int, ...]
    odds: float = 1.0


DEEP_CONTACT = Shape(CONTACT, (PLACE, SIZE))
STEP = Shape(CONTACT, (PLACE, SIZE, EXTENT, DIP), 0.03)
THIN_DIKE = Shape(DIKE, (PLACE, SIZE), 1.5)
WIDE_DIKE = Shape(DIKE, (PLACE, SIZE, WIDTH))
PRISM = Shape(DIKE, (PLACE, SIZE, WIDTH, EXTENT, DIP, LENGTH), 4.0)
HORIZONTAL_CYLINDER = Shape(CYLINDER, (PLACE, SIZE), 0.2)
SHAPES = (THIN_DIKE, WIDE_DIKE, PRISM, DEEP_CONTACT, STEP, HORIZONTAL_CYLINDER)


class Body:
    """One shape with its geometry, and the amplitudes of its basis fields.

    Its depth counts from the elevation `datum`, the sensor's where the body was first seen. Each
    entry of `geometry` may be a column of values, to compute several fields at once.
    """

    def __init__(self, shape: Shape, geometry: Array, amplitudes: Array, datum: float = 0) -> None:
        self.shape, self.geometry, self.amplitudes, self.datum = shape, geometry, amplitudes, datum
        self.index, self.size = MODELS.index(shape.model), np.exp(geometry[SIZE])
        breadth = np.exp(geometry[WIDTH]) if WIDTH in shape.unknowns else 0.0
        self.depth = self.size / np.sqrt(1 + breadth**2)
        self.half_width = self.depth * breadth
        self.half_length = self.size * np.exp(geometry[LENGTH]) if shape is PRISM else math.inf
        self.normal = np.exp(1j * geometry[TURN])  # the unit vector across the strike

    @classmethod
    def long(
        cls, model: str, place: float, depth: float, amplitude: complex = 0j, width: float = 0.0
    ) -> Body:
        """A body without end or base, at right angles to the profile."""
        geometry = USUAL_GEOMETRY.copy()
        geometry[[PLACE, SIZE]] = place, math.log(math.hypot(depth, width / 2))
        shape = {CONTACT: DEEP_CONTACT, DIKE: THIN_DIKE, CYLINDER: HORIZONTAL_CYLINDER}[model]
        if width:
            shape, geometry[WIDTH] = WIDE_DIKE, math.log(width / 2 / depth)
        return cls(shape, geometry, np.array([amplitude.real, -amplitude.imag]))

    def as_shape(self, shape: Shape) -> Body:
        """The start of a fit of `shape`, with an anomaly about as broad as its own."""
        geometry = self.geometry.copy()
        geometry[SIZE] += math.log((MODELS.index(shape.model) + 1) / (self.index + 1))
        return Body(shape, geometry, np.zeros(5 if shape is PRISM else 2), self.datum)

    def turned(self, turn: float) -> Body:
        """With about the same field on the line, if that crosses it `turn` radians from square."""
        geometry, scale = self.geometry.copy(), math.cos(turn)
        geometry[[SIZE, TURN]] += math.log(scale), turn
        return Body(self.shape, geometry, self.amplitudes * scale**self.index, self.datum)

    @property
    def amplitude(self) -> complex:
        """The complex amplitude; for a prism, that which it would have if it were endless."""
        return complex(self.amplitudes[0], -self.amplitudes[1])

    @cached_property
    def nearest(self) -> complex:
        """The place on the long axis of its top that is nearest to the profile."""
        offset = self.geometry[OFFSET]
        along = min(max(0, offset - self.half_length), offset + self.half_length)
        return self.geometry[PLACE] + 1j * self.normal * along

    @property
    def distance(self) -> float:
        return float(self.nearest.real)

    @cached_property
    def relief(self) -> float:
        """The range of its anomaly in nT, across its top."""
        across = np.linspace(-1, 1, 15) * (self.half_width + 2 * self.depth)
        return float(np.ptp(self.field(self.nearest + self.normal * across)))

    @property
    def deviations(self) -> Array:
        """Of the prior on each entry of the geometry: lengths are known to a factor of three."""
        return np.array([self.size, 1.0, 1.0, 1.1, 0.5, 1.2, 0.7, 3 * self.size])

    def local(self, places: Array) -> Array:
        """Metres from its centre across the strike + i metres along it."""
        return (places - self.geometry[PLACE]) / self.normal - 1j * self.geometry[OFFSET]

    def apart(self, places: Array | complex) -> Array:
        """Metres in plan from its top."""
        local = self.local(np.asarray(places))
        across, along = np.abs(local.real) - self.half_width, np.abs(local.imag) - self.half_length
        return np.hypot(np.maximum(across, 0), np.maximum(along, 0))

    def crossings(self) -> tuple[float, float]:
        """Where the profile enters and leaves its top. They are reversed if it passes by."""
        cos, sin = self.normal.real, self.normal.imag or 1e-12
        ends = sorted((side * self.half_length - self.geometry[OFFSET]) / sin for side in (-1, 1))
        first, last = max(-self.half_width / cos, ends[0]), min(self.half_width / cos, ends[1])
        return self.geometry[PLACE] + first, self.geometry[PLACE] + last

    def is_part_of(self, other: Body) -> bool:
        """Whether it is the `other` seen again, or an irregularity in the top of that."""
        if separation(self.distance - other.distance, self.size, other.size) < ALIKE:
            return True
        is_slight = self.relief < MOST_IRREGULAR * other.relief
        return is_slight and bool(other.apart(self.nearest) < other.depth)

    def field(self, places: Array, elevations: Array | None = None) -> Array:
        """The anomaly in nT, at the sensor's `elevations` or else level at the datum."""
        return self.basis(places, elevations).T @ self.amplitudes

    def basis(self, places: Array, elevations: Array | None = None) -> Array:
        """A row for each amplitude."""
        below = self.depth if elevations is None else elevations + (self.depth - self.datum)
        return (_prism if self.shape is PRISM else _long_body)(self, self.local(places), below)

    def sensitivity(self, entries: list[int], places: Array, elevations: Array) -> Array:
        """How its field changes with each of these `entries` of the geometry."""
        steps = _DIFFERENCE * np.diag(self.deviations)[:, entries]
        geometries = np.column_stack([self.geometry, self.geometry[:, None] + steps])
        moved = Body(self.shape, geometries[..., None], self.amplitudes, self.datum)
        fields = moved.field(places, elevations).T
        return (fields[1:] - fields[0]) / steps.sum(axis=0)[:, None]

    def signal(self, x: Array | float, height: float = 0.0, order: int = 0) -> Array:
        """gx + i gz of a `long` body, g being the `order`-th downward derivative, up to 2."""
        zeta = np.asarray(x) + complex(-self.distance, self.depth + height)
        scale = self.amplitude * 1j**order
        if self.shape.model == CONTACT:
            return scale * math.factorial(order) / zeta ** (order + 1)
        if self.shape.model == CYLINDER:
            return -scale * math.factorial(order + 2) / zeta ** (order + 3)
        square, w2 = zeta * zeta, self.half_width**2
        return -scale * (1, 2 * zeta, 6 * square + 2 * w2)[order] / (square - w2) ** (order + 1)


def _long_body(body: Body, local: Array, below: Array) -> Array:
    zeta, w = local.real + 1j * below, body.half_width
    if body.shape is WIDE_DIKE:
        shape = _log((zeta + w) / (zeta - w)) / (2 * w)
    elif body.shape is STEP:
        to_base = body.size * np.exp(body.geometry[EXTENT]) * (1j - 1 / np.tan(body.geometry[DIP]))
        shape = _log(zeta / (zeta + to_base))
    elif body.shape is DEEP_CONTACT:
        # The logarithm's jump is turned to lie under the top, where no sensor can be.
        shape = _log(-1j * zeta)
    else:
        shape = 1 / zeta**body.index
    return np.array([shape.real, shape.imag])


def _log(z: Array) -> Array:
    """Real functions are several times faster than the complex logarithm."""
    return np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real)


_CORNERS = np.array(np.meshgrid([-1.0, 1], [-1.0, 1], [0.0, 1])).reshape(3, 8)
_OFF_FACE = 1e-30  # m; keeps a sensor out of the plane of a face, where the formulas divide by 0
_SIGNS = _CORNERS[0] * _CORNERS[1] * (2 * _CORNERS[2] - 1)


def _prism(body: Body, local: Array, below: Array) -> Array:
    """A dipping prism, with a level top and base, for any directions of field and magnetization.

    Its anomaly is a sum of five functions of the corners: the potentials of its three sets of
    edges, and the solid angles of its top and of its ends. The first two become a dike's as the
    prism grows long, and the others vanish.
    """
    side, end, level = _CORNERS.reshape(3, 8, *[1] * local.ndim)
    w, down = body.half_width, level * body.size * np.exp(body.geometry[EXTENT])
    cos, sin = np.cos(body.geometry[DIP]), np.sin(body.geometry[DIP])
    x = side * w + down * cos / sin - local.real
    y, z = end * body.half_length - local.imag, down + below + _OFF_FACE
    p, q = x * cos + z * sin, x * sin - z * cos + _OFF_FACE  # down the dip, and across it
    xz = x * x + z * z
    r = np.sqrt(xz + y * y)
    # r + y would lose its digits beside a very long body.
    along = np.sign(y) * np.log(xz / (r + np.abs(y)) ** 2) / 2
    slope = y / r
    top = np.arctan(x * slope / z)
    corners = along, top, np.log(r + x), np.log(r + p), top + np.arctan(p * slope / q)
    fields = np.array([_SIGNS @ each.reshape(8, -1) for each in corners])
    return fields.reshape(5, *local.shape) / (4 * w)
