"""The exact field of a uniformly magnetized prism on any polygon, upright or leaning.

Each face carries the pole density M·n. Its field is the solid angle that it subtends, along its
normal, plus a logarithm for each of its edges, in its plane. Vectors here are (east, north, up).
"""

from __future__ import annotations

import numpy as np

from ..grid import Array

NT_PER_AMPERE_PER_METRE = 100.0  # μ0 / 4π
_UP = np.array([0.0, 0.0, 1.0])


def ring_anomaly(
    ring: Array,
    top: Array,
    plunge: Array,
    magnetization: Array,
    field: Array,
    east: Array,
    north: Array,
) -> Array:
    """What a run of vertices adds to the total-field anomaly, in nT, at points outside the body.

    `ring` is (n, 2), anticlockwise round a body and clockwise round a hole. It lies `top` metres
    below each point, or above it where that is negative. `plunge` leads from the top face to the
    bottom one, `magnetization` is in A/m and `field` is a unit vector. A closed ring may be given
    in several runs that share their end vertices.
    """
    sides = np.column_stack([np.diff(ring, axis=0), np.zeros(len(ring) - 1)])
    lengths = np.linalg.norm(sides, axis=1)[:, None]
    along = sides / lengths
    slant = float(np.linalg.norm(plunge))
    normals = np.cross(plunge, along)
    normals /= np.linalg.norm(normals, axis=1)[:, None]

    def seen(vectors: Array) -> Array:
        return (vectors @ field)[:, None]

    side_poles = (normals @ magnetization)[:, None]
    top_poles = magnetization[2]

    x, y = ring[:, :1] - east, ring[:, 1:] - north
    upper = _Vertices(x, y, -top)
    lower = _Vertices(x + plunge[0], y + plunge[1], plunge[2] - top)
    a, b, c, d = upper.starts(), lower.starts(), lower.ends(), upper.ends()

    level_edges = np.arctanh(lengths / (a.r + d.r)) - np.arctanh(lengths / (b.r + c.r))
    total = level_edges * (
        top_poles * seen(np.cross(along, _UP)) - side_poles * seen(np.cross(along, normals))
    )
    slant_edges = np.arctanh(slant / (upper.r + lower.r))
    total -= np.diff(slant_edges, axis=0) * side_poles * seen(np.cross(plunge / slant, normals))
    total += top_poles * field[2] * (_half_level_angle(a, d) - _half_level_angle(b, c))

    # Both halves of a parallelogram make the same volume with the observer.
    outward = np.cross(plunge, sides)
    volume = -(a.x * outward[:, :1] + a.y * outward[:, 1:2] + a.z * outward[:, 2:])
    side_angle = _half_angle(volume, a, b, c) + _half_angle(volume, a, c, d)
    total += side_poles * seen(normals) * side_angle
    return 2 * NT_PER_AMPERE_PER_METRE * total.sum(axis=0)


class _Vertices:
    """Vectors from every observer (columns) to every vertex (rows) of one level."""

    def __init__(self, x: Array, y: Array, z: Array, r: Array | None = None) -> None:
        self.x, self.y, self.z = x, y, z
        self.r = np.sqrt(x * x + y * y + z * z) if r is None else r

    def starts(self) -> _Vertices:
        return _Vertices(self.x[:-1], self.y[:-1], self.z, self.r[:-1])

    def ends(self) -> _Vertices:
        return _Vertices(self.x[1:], self.y[1:], self.z, self.r[1:])

    def dot(self, other: _Vertices) -> Array:
        return self.x * other.x + self.y * other.y + self.z * other.z


def _half_angle(volume: Array, a: _Vertices, b: _Vertices, c: _Vertices) -> Array:
    """Half the solid angle of a triangle (Van Oosterom and Strackee, 1983)."""
    return np.arctan2(volume, a.r * b.r * c.r + a.dot(b) * c.r + a.dot(c) * b.r + b.dot(c) * a.r)


def _half_level_angle(a: _Vertices, b: _Vertices) -> Array:
    """The same for a level triangle whose third corner is straight below or above the observer."""
    angle = np.arctan2(a.x * b.y - a.y * b.x, a.r * b.r + a.dot(b) + np.abs(a.z) * (a.r + b.r))
    return angle * np.where(a.z > 0, -1, 1)
