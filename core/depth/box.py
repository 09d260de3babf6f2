"""The field of an upright box, as a model for the fitter: every source shape here is one.

A contact is a box that is wide, long and tall; a dike is a narrow one; a pipe is narrow and short;
a plate is thin. Whatever the directions of the field and the magnetization, the anomaly is a sum of
five second derivatives of the box's potential, so those directions are linear unknowns.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, Callable

import numpy as np

from ..grid import Array
from ..numerics.least_squares import Model

#: The parameters. The first two place the box in the frame of its strike, which is in radians.
#: `TOP` is the logarithm of a depth, and `SIZES` are the logarithms of width, length and depth
#: extent over that depth. The last two are optional: they curve the box in plan, and make its
#: magnetization grow along the strike.
ACROSS, ALONG, TOP, STRIKE, WIDTH, LENGTH, EXTENT, BEND, TREND = range(9)
SIZES = slice(WIDTH, EXTENT + 1)
#: The standard deviation of a prior that holds a parameter in place.
FIXED = 1e-3
#: Sizes, in depths, that stand for none and for no end.
THIN, ENDLESS = 0.003, 300.0

_CORNERS = np.array(list(itertools.product((0.0, 1.0), repeat=3))).T
_SIGNS = np.prod(2 * _CORNERS - 1, axis=0)


def box_model(
    east: Array, north: Array, anchor: float = 0.5, directions: Array | None = None
) -> Model:
    """The model of readings at (`east`, `north`), in any unit of length.

    `anchor` is the share of the width that lies behind `ACROSS`: 0.5 for the middle, and 0 or 1
    for an edge. `directions` holds a matrix F Mᵀ for each amplitude, with F and M the unit vectors
    (east, north, down) of field and magnetization; None leaves both free. The basis fields are
    divided by `prominence`, so that amplitudes are about the anomaly's size for any shape.
    """
    shares = _CORNERS - [[anchor], [0.5], [0.0]]

    def model(parameters: Array) -> tuple[Array, Callable[[Array], Array]]:
        bend, trend = parameters[BEND:] if len(parameters) > BEND else (0.0, 0.0)
        top, strike = math.exp(parameters[TOP]), parameters[STRIKE]
        across, along = to_strike(strike, east, north)
        offsets = shares * (top * np.exp(parameters[SIZES]))[:, None]
        u = (parameters[ACROSS] + offsets[0])[:, None] + (bend * along**2 - across)
        v = (parameters[ALONG] + offsets[1])[:, None] - along
        z = (top + offsets[2])[:, None]
        r = np.sqrt(u * u + v * v + z * z)
        ur, vr, zr = u + r, v + r, z + r
        # The derivatives uu, vv, uv, uz and vz at each corner.
        corners = (np.arctan2(u * r, v * z), np.arctan2(v * r, u * z), *map(np.log, (zr, vr, ur)))
        gain = np.exp(trend * along) / prominence(parameters)
        tensor = np.array([_SIGNS @ corner for corner in corners]) * gain
        weights = np.eye(5) if directions is None else _weights(directions, strike)

        def jacobian(amplitudes: Array) -> Array:
            uu, vv, uv, uz, vz = terms = amplitudes @ weights
            inverse = 1 / r
            a, b, c = inverse / ur, inverse / vr, inverse / zr
            uc, vc, ub, va, zb, za = u * c, v * c, u * b, v * a, z * b, z * a
            by_u = uv * uc + (vv - uu) * vc + uz * ub - uu * zb + vz * inverse
            by_v = uv * vc + (uu - vv) * uc + vz * va - vv * za + uz * inverse
            by_z = uu * ub + vv * va + uz * zb + vz * za + uv * inverse
            (shift, width), (slide, length), (sink, extent) = (
                np.array([_SIGNS, _SIGNS * offset]) @ by * gain
                for offset, by in zip(offsets, (by_u, by_v, by_z))
            )
            turn = shift * along * (1 + 2 * bend * across) - slide * across
            if directions is not None:
                turn += np.array([-uv, uv, 2 * (uu - vv), -vz, uz]) @ tensor
            total = terms @ tensor
            deepen = top * sink + width + length + extent
            rows = [shift, slide, deepen, turn + trend * across * total, width, length, extent]
            rows += [shift * along**2, total * along]
            return np.array(rows[: len(parameters)])

        return weights @ tensor, jacobian

    return model


def prominence(parameters: Array) -> float:
    """About the share that a box gives of the anomaly of an endless one with the same top."""
    return 1 / math.prod(1 + math.exp(-size) for size in parameters[SIZES])


def to_strike(strike: Any, east: Any, north: Any) -> tuple[Any, Any]:
    """Coordinates across and along a strike in radians. The negative strike turns them back."""
    cos, sin = np.cos(strike), np.sin(strike)
    return east * cos - north * sin, east * sin + north * cos


def _weights(directions: Array, strike: float) -> Array:
    """What each F Mᵀ takes of the five derivatives; zz follows from Laplace's equation."""
    cos, sin = math.cos(strike), math.sin(strike)
    axes = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    q = axes @ directions @ axes.T
    q = (q + q.transpose(0, 2, 1)).T
    return np.array([(q[0, 0] - q[2, 2]) / 2, (q[1, 1] - q[2, 2]) / 2, q[0, 1], q[0, 2], q[1, 2]]).T
