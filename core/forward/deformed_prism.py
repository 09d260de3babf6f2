"""A prism with a level top and a free outline, as a vector of parameters and as weighted points.

The top is the image of a square. Its corners are rounded, its ends are reshaped, and then its axis
winds and its width swells. Each of these maps is one to one, so the outline never crosses itself.
With all of them at zero it is a rectangle.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..grid import Array

# Places in the vector. Lengths are metres, and STRIKE is in radians.
EAST, NORTH, LOG_LENGTH, LOG_WIDTH, STRIKE, ROUNDNESS = range(6)
ALONG_MODES, ACROSS_MODES = 8, 5
#: Cosine series, from the first harmonic up: the offset of the axis in half-lengths, and the log of
#: the width, along strike; the offset of the ends and their lengthening, in half-widths, across it.
WINDING = slice(6, 6 + ALONG_MODES)
SWELLING = slice(WINDING.stop, WINDING.stop + ALONG_MODES)
END_OFFSET = slice(SWELLING.stop, SWELLING.stop + ACROSS_MODES)
END_BULGE = slice(END_OFFSET.stop, END_OFFSET.stop + ACROSS_MODES)
#: The log of the magnetization over the top, as a cosine series across (rows) and along strike.
TEXTURE_SHAPE = ACROSS_MODES + 1, ALONG_MODES + 1
TEXTURE = slice(END_BULGE.stop, END_BULGE.stop + TEXTURE_SHAPE[0] * TEXTURE_SHAPE[1])
#: LEAN is the run of the sides for each metre down. TREND is the change in the log of the
#: magnetization from top to bottom, which also stands for a body that widens or narrows downward.
LOG_TOP, LOG_EXTENT, LEAN_EAST, LEAN_NORTH, TREND = range(TEXTURE.stop, TEXTURE.stop + 5)
#: If this length is not zero, the top is the trace of a contact. The magnetization steps up across
#: it, toward the right of the strike, by the moment over this length times the trace's.
CONTACT_SCALE = TREND + 1
PARAMETERS = CONTACT_SCALE + 1

_STEP = 1e-6  # Of finite differences.
_MOST_NODES = 200


def box(east: float, north: float, top: float, length: float, width: float, strike: float) -> Array:
    """An upright box that reaches down four times the depth of its top."""
    shape = np.zeros(PARAMETERS)
    shape[[EAST, NORTH, STRIKE]] = east, north, strike
    shape[[LOG_TOP, LOG_EXTENT, LOG_LENGTH, LOG_WIDTH]] = np.log([top, 4 * top, length, width])
    return shape


def dimensions(shape: Array) -> tuple[float, float, float]:
    """The depth of the top, the length and the width."""
    top, length, width = np.exp(shape[[LOG_TOP, LOG_LENGTH, LOG_WIDTH]]).tolist()
    return top, length, width


def is_contact(shape: Array) -> bool:
    return bool(shape[CONTACT_SCALE])


def across_strike(shape: Array) -> Array:
    """The unit vector, east and north, that points to the right of the strike."""
    return np.array([np.cos(shape[STRIKE]), -np.sin(shape[STRIKE])])


def outline(shape: Array, points_per_side: int = 16) -> Array:
    """The closed ring of the top, as (east, north). A rectangle has only its corners."""
    if not shape[ROUNDNESS : TEXTURE.start].any():
        points_per_side = 1
    ramp, ones = np.linspace(-1, 1, points_per_side + 1)[:-1], np.ones(points_per_side)
    across = np.concatenate([ramp, ones, -ramp, -ones, [-1]])
    along = np.concatenate([-ones, ramp, ones, -ramp, [-1]])
    east, north, _ = _mapped(shape[None], across, along)
    return np.column_stack([east[0], north[0]])


def axis(shape: Array) -> Array:
    """Points along the middle of the top, from end to end."""
    east, north, _ = _mapped(shape[None], np.zeros(201), np.linspace(-1, 1, 201))
    return np.column_stack([east[0], north[0]])


def distance(shape: Array, east: Array | float, north: Array | float) -> Array:
    """Metres in plan from the undeformed rectangle of the top; zero within it."""
    _, length, width = dimensions(shape)
    sin, cos = np.sin(shape[STRIKE]), np.cos(shape[STRIKE])
    x, y = east - shape[EAST], north - shape[NORTH]
    across, along = np.abs(x * cos - y * sin) - width / 2, np.abs(x * sin + y * cos) - length / 2
    return np.hypot(np.maximum(across, 0), np.maximum(along, 0))


def gap(first: Array, second: Array) -> float:
    """Between two tops in plan, in their mean depths."""
    metres = min(distance(a, *outline(b).T).min() for a, b in ((first, second), (second, first)))
    return 2 * metres / (dimensions(first)[0] + dimensions(second)[0])


class Quadrature:
    """Gauss's points over the top of bodies about as large as `shape`, good up to `wavenumber`."""

    def __init__(self, shape: Array, wavenumber: float) -> None:
        _, length, width = dimensions(shape)
        # Gauss's rule needs two points for each cycle and a half, and the body may still grow.
        (across, first), (along, second) = (
            _gauss(min(3 + int(0.27 * wavenumber * side), _MOST_NODES)) for side in (width, length)
        )
        self._across, self._along = (axis.ravel() for axis in np.meshgrid(across, along))
        self._weights = np.outer(second, first).ravel()
        degrees = [size - 1 for size in TEXTURE_SHAPE]
        self._texture = chebyshev.chebvander2d(_cosine(self._across), _cosine(self._along), degrees)

    def points(self, shapes: Array) -> tuple[Array, Array, Array]:
        """East, north and the share of the magnetic moment: a row for each row of `shapes`."""
        east, north, area = _mapped(shapes, self._across, self._along)
        weights = self._weights * area * np.exp(shapes[:, TEXTURE] @ self._texture.T)
        return east, north, weights / weights.sum(axis=1, keepdims=True)

    def derivatives(self, shape: Array, free: Array) -> tuple[Array, Array, Array]:
        """Of `points`, by each of the `free` places. East and north leave out those of TEXTURE."""
        geometric = free[free < TEXTURE.start]
        shapes = np.tile(shape, (len(geometric) + 1, 1))
        shapes[1 + np.arange(len(geometric)), geometric] -= _STEP
        east, north, shares = self.points(shapes)
        modes = self._texture.T[free[len(geometric) :] - TEXTURE.start]
        by_texture = shares[0] * (modes - (modes @ shares[0])[:, None])
        by_east, by_north, by_share = (
            (each[0] - each[1:]) / _STEP for each in (east, north, shares)
        )
        return by_east, by_north, np.vstack([by_share, by_texture])


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return legendre.leggauss(count)


def _mapped(shapes: Array, across: Array, along: Array) -> tuple[Array, Array, Array]:
    """Where points of the square from -1 to 1 lie on the ground, and the relative area of each."""
    east, north, log_length, log_width, strike, roundness = shapes[:, : ROUNDNESS + 1].T[..., None]
    length, width = np.exp(log_length), np.exp(log_width)
    first, second = np.sqrt(1 - roundness * along**2 / 2), np.sqrt(1 - roundness * across**2 / 2)
    area = (first**2 + second**2 - 1) / (first * second)
    across, along = across * first, along * second
    if shapes[:, WINDING.start : TEXTURE.start].any():
        offset, bulge = _series(shapes, (END_OFFSET, END_BULGE), across) * np.minimum(
            width / length, 1
        )
        along = offset + along * np.exp(bulge)
        winding, swelling = _series(shapes, (WINDING, SWELLING), along)
        across = winding * length / width + across * np.exp(swelling)
        area = area * np.exp(bulge + swelling)
    x, y = across * width / 2, along * length / 2
    sin, cos = np.sin(strike), np.cos(strike)
    return east + x * cos + y * sin, north - x * sin + y * cos, area


def _cosine(position: Array) -> Array:
    """cos(π (position + 1) / 2), whose Chebyshev polynomials are the higher harmonics."""
    return -np.sin(np.pi / 2 * position)


def _series(shapes: Array, places: tuple[slice, slice], position: Array) -> Array:
    coefficients = np.stack([shapes[:, place] for place in places], axis=1)
    harmonics = chebyshev.chebvander(_cosine(position), coefficients.shape[2])[..., 1:]
    return (coefficients @ harmonics.swapaxes(1, 2)).swapaxes(0, 1)
