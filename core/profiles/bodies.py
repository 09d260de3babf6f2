"""The shapes that are fitted to a profile, their fields, and what is assumed of their size.

A place is a complex number: metres along the profile + i metres to its left. With u across the
strike and ζ = u + i depth, a long body's field is the real part of a complex amplitude times a
function of ζ: log ζ for a contact, 1/ζ for a thin dike and 1/ζ² for a cylinder. The amplitude holds
strength, dip and the direction of magnetization, so that remanence does not affect depth.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..grid import Array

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

#: Takes amplitudes, and returns the field's derivatives by position across the strike, depth,
#: half-width, depth extent, dip, ln(half-length) and position along the strike.
_Derivatives = Callable[[Array], list]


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
SHAPES = (THIN_DIKE, DEEP_CONTACT, HORIZONTAL_CYLINDER, WIDE_DIKE, STEP, PRISM)
SIMPLER = {WIDE_DIKE: THIN_DIKE, STEP: DEEP_CONTACT, PRISM: WIDE_DIKE}


@dataclass(frozen=True, eq=False)
class Body:
    """One shape with its geometry, and the amplitudes of its basis fields.

    Its depth counts from the elevation `datum`, the sensor's where the body was first seen.
    """

    shape: Shape
    geometry: Array
    amplitudes: Array
    datum: float = 0.0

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

    def changed(self, entries: dict[int, float]) -> Body:
        geometry = self.geometry.copy()
        geometry[list(entries)] = list(entries.values())
        return replace(self, geometry=geometry)

    @property
    def index(self) -> int:
        return MODELS.index(self.shape.model)

    @property
    def amplitude(self) -> complex:
        """The complex amplitude; for a prism, that which it would have if it were endless."""
        return complex(self.amplitudes[0], -self.amplitudes[1])

    @cached_property
    def size(self) -> float:
        return math.exp(self.geometry[SIZE])

    @cached_property
    def depth(self) -> float:
        wide = WIDTH in self.shape.unknowns
        return self.size / math.hypot(1, math.exp(self.geometry[WIDTH]) * wide)

    @cached_property
    def half_width(self) -> float:
        return self.depth * math.exp(self.geometry[WIDTH]) * (WIDTH in self.shape.unknowns)

    @cached_property
    def half_length(self) -> float:
        return self.size * math.exp(self.geometry[LENGTH]) if self.shape is PRISM else math.inf

    @cached_property
    def normal(self) -> complex:
        """The unit vector across the strike."""
        return cmath.exp(1j * self.geometry[TURN])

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

    def is_base_of(self, other: Body) -> bool:
        """Whether it lies down the dip of `other` and cancels it, as the base of a body does."""
        below = (other.datum - other.depth) - (self.datum - self.depth)
        return bool(
            self.shape.model == other.shape.model != CYLINDER
            and below > max(other.depth, abs(self.distance - other.distance) / 2)
            and abs(self.amplitude + other.amplitude) < abs(other.amplitude) / 2
        )

    def field(self, places: Array, elevations: Array | None = None) -> Array:
        """The anomaly in nT, at the sensor's `elevations` or else level at the datum."""
        return self.amplitudes @ self.basis(places, elevations)[0]

    def basis(
        self, places: Array, elevations: Array | None = None
    ) -> tuple[Array, Callable[[Array], Array]]:
        """The basis fields, and a function from amplitudes to the Jacobian by the geometry."""
        local = self.local(places)
        depth, half_width, extent = self.depth, self.half_width, self.size
        extent *= math.exp(self.geometry[EXTENT])
        below = depth if elevations is None else elevations + (depth - self.datum)
        formula = _prism if self.shape is PRISM else _long_body
        fields, derivatives = formula(self, local, below, extent)

        def jacobian(amplitudes: Array) -> Array:
            across, down, *others = derivatives(amplitudes)
            wider, deeper, steeper, longer, along = (*others, 0, 0, 0, 0, 0)[:5]
            down, wider, share = depth * down, half_width * wider, (half_width / self.size) ** 2
            rows = np.zeros((len(self.geometry), len(local)))
            rows[PLACE] = along * self.normal.imag - across * self.normal.real
            rows[SIZE] = down + wider + extent * deeper + longer
            rows[WIDTH] = wider * (1 - share) - down * share
            rows[EXTENT], rows[DIP], rows[LENGTH], rows[OFFSET] = (
                extent * deeper,
                steeper,
                longer,
                -along,
            )
            rows[TURN] = across * (local.imag + self.geometry[OFFSET]) - along * local.real
            return rows

        return fields, jacobian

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


def _long_body(
    body: Body, local: Array, below: Array | float, extent: float
) -> tuple[Array, _Derivatives]:
    zeta, w, dip = local.real + 1j * below, body.half_width, body.geometry[DIP]
    others: list = []
    shape: Array
    slope: Array
    if body.shape is WIDE_DIKE:
        shape, slope = _log((zeta + w) / (zeta - w)) / (2 * w), 1 / (w * w - zeta * zeta)
        others = [-(zeta * slope + shape) / w]
    elif body.shape is STEP:
        down_dip = 1j - 1 / math.tan(dip)
        lower = 1 / (zeta + extent * down_dip)
        shape, slope = _log(zeta * lower), 1 / zeta - lower
        others = [0, -down_dip * lower, -extent / math.sin(dip) ** 2 * lower]
    elif body.shape is DEEP_CONTACT:
        # The logarithm's jump is turned to lie under the top, where no sensor can be.
        shape, slope = _log(-1j * zeta), 1 / zeta
    else:
        shape = 1 / zeta**body.index
        slope = -body.index * shape / zeta

    def derivatives(amplitudes: Array) -> list:
        amplitude = complex(amplitudes[0], -amplitudes[1])
        return [(amplitude * each).real for each in (slope, 1j * slope, *others)]

    return np.array([shape.real, shape.imag]), derivatives


def _log(z: Array) -> Array:
    """Real functions are several times faster than the complex logarithm."""
    return np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real)


_SIDE, _END, _LEVEL = np.array(np.meshgrid([-1.0, 1], [-1.0, 1], [0.0, 1])).reshape(3, 8)
_SIGN = _SIDE * _END * (2 * _LEVEL - 1)


def _prism(
    body: Body, local: Array, below: Array | float, extent: float
) -> tuple[Array, _Derivatives]:
    """A dipping prism, with a level top and base, for any directions of field and magnetization.

    Its anomaly is a sum of five functions of the corners: the potentials of its three sets of
    edges, and the solid angles of its top and of its ends. The first two become a dike's as the
    prism grows long, and the others vanish.
    """
    w, dip = body.half_width, body.geometry[DIP]
    cos, sin = math.cos(dip), math.sin(dip)
    x = (_SIDE * w + _LEVEL * extent * cos / sin)[:, None] - local.real
    y = (_END * body.half_length)[:, None] - local.imag
    z = (_LEVEL * extent)[:, None] + below
    z[z == 0] = 1e-9 * w
    p, q = x * cos + z * sin, x * sin - z * cos  # down the dip, and across it
    q[q == 0] = 1e-9 * w
    yy = y * y
    xz = x * x + z * z
    r = np.sqrt(xz + yy)
    # r + y would lose its digits beside a very long body.
    ry, rx, rp = np.where(y > 0, r + y, xz / (r + np.abs(y))), r + x, r + p
    top = np.arctan(x * y / (z * r))
    corners = -np.log(ry), top, np.log(rx), np.log(rp), top + np.arctan(p * y / (q * r))
    signs = _SIGN / (4 * w)
    fields = np.array([signs @ each for each in corners])

    def derivatives(amplitudes: Array) -> list:
        a, b, c, d, e = amplitudes
        yz, qy, b = y / (yy + z * z), y / (q * q + yy), b + e
        radial, slant = c / rx + d / rp, y / xz
        by_p, by_q = d * r / rp + e * q * slant, -e * p * (slant + qy)
        level = radial - a / ry
        by_x = (level * x + c * r / rx + b * z * slant + by_p * cos + by_q * sin) / r
        by_y = (radial * y - a + b * x * z / (yy + z * z) + e * p * q / (q * q + yy)) / r
        by_z = (level * z - b * x * (slant + yz) + by_p * sin - by_q * cos) / r
        base_x, base_z = (signs * _LEVEL) @ by_x, (signs * _LEVEL) @ by_z
        return [
            -signs @ by_x,
            signs @ by_z,
            (signs * _SIDE) @ by_x - amplitudes @ fields / w,
            base_z + base_x * cos / sin,
            signs @ ((by_q * p - by_p * q) / r) - base_x * extent / sin**2,
            (signs * _END) @ by_y * body.half_length,
            -signs @ by_y,
        ]

    return fields, derivatives
