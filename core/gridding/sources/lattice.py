"""Values on a regular lattice, read between its nodes through cubic B-splines.

The splines are not made to pass through the nodes. They blur a field alike in all directions, which
leaves a harmonic function harmonic, so only their small ripple is an error.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import ndimage, sparse

#: Row p holds the coefficients of t^p in the weights of the four nodes around a position.
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_POINTS_PER_BATCH = 2**18


class Lattice(NamedTuple):
    """Nodes at whole multiples of `step` metres, from `first`. Axes are (up,) north and east."""

    step: float
    first: Array
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: Array, step: float, margin: float = 0.0) -> Lattice:
        """The nodes that splines need within `margin` of the points, which are columns."""
        first = np.floor((points.min(axis=1) - margin) / step).astype(int) - 1
        last = np.floor((points.max(axis=1) + margin) / step).astype(int) + 2
        return cls(step, first, tuple((last - first + 1).tolist()))

    def axes(self) -> list[Array]:
        return [(first + np.arange(n)) * self.step for first, n in zip(self.first, self.shape)]

    def corners(self) -> Array:
        return np.column_stack([self.first, self.first + self.shape - 1]) * self.step

    def indices(self, points: Array) -> Array:
        return points / self.step - self.first[:, None]

    def nearest(self, points: Array) -> Array:
        """The flat index of the node nearest to each point."""
        return np.ravel_multi_index(np.rint(self.indices(points)).astype(int), self.shape, "clip")

    def sample(self, values: Array, points: Array) -> Array:
        index, result = self.indices(points), np.empty(points.shape[1])
        for start in range(0, len(result), _POINTS_PER_BATCH):
            progress.check()
            part = slice(start, start + _POINTS_PER_BATCH)
            ndimage.map_coordinates(
                values, index[:, part], result[part], mode="nearest", prefilter=False
            )
        return result

    def sampling(self, points: Array) -> Any:
        """`sample` as a sparse matrix, for a lattice in three dimensions around the points."""
        nodes, fraction = np.divmod(self.indices(points), 1)
        strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1], np.int32)
        offsets = strides @ np.indices((4, 4, 4), np.int32).reshape(3, -1)
        columns = (strides @ (nodes - 1)).astype(np.int32)[:, None] + offsets
        up, north, east = (_weights(each) for each in fraction)
        taps = (up[:, :, None] * north[:, None]).reshape(-1, 16, 1) * east[:, None]
        return _matrix(taps.reshape(-1, 64), columns, math.prod(self.shape))


class Gathering:
    """Points gathered at their nearest nodes. An empty node takes after the nearest full one.

    `distance` is the number of steps to that one.
    """

    def __init__(self, lattice: Lattice, points: Array) -> None:
        self._nodes = lattice.nearest(points)
        self._counts = np.bincount(self._nodes, minlength=math.prod(lattice.shape))
        self.occupied = self._counts.reshape(lattice.shape) > 0
        progress.check()
        self.distance, nearest = ndimage.distance_transform_edt(~self.occupied, return_indices=True)
        self._nearest = np.ravel_multi_index(nearest, lattice.shape)

    def filled(self, values: Array) -> Array:
        return values.ravel()[self._nearest]

    def mean(self, values: Array) -> Array:
        sums = np.bincount(self._nodes, values, len(self._counts))
        return self.filled(sums / np.maximum(self._counts, 1))


class Refinement:
    """Samples the splines of a coarse lattice at the nodes of a finer one."""

    def __init__(self, coarse: Lattice, fine: Lattice) -> None:
        self._matrices = []
        for positions, first, size in zip(fine.axes(), coarse.first, coarse.shape):
            nodes, fraction = np.divmod(positions / coarse.step - first, 1)
            columns = np.clip(nodes.astype(int)[:, None] + np.arange(-1, 3), 0, size - 1)
            self._matrices.append(_matrix(_weights(fraction), columns, size))
        self._transposes = [matrix.T for matrix in self._matrices]

    def forward(self, values: Array) -> Array:
        for axis in reversed(range(values.ndim)):
            values = _along(axis, self._matrices[axis], values)
        return values

    def adjoint(self, values: Array) -> Array:
        for axis in range(values.ndim):
            values = _along(axis, self._transposes[axis], values)
        return values


def _along(axis: int, matrix: Any, values: Array) -> Array:
    values = values.swapaxes(0, axis)
    product = matrix @ values.reshape(len(values), -1)
    return product.reshape(-1, *values.shape[1:]).swapaxes(0, axis)


def _matrix(taps: Array, columns: Array, width: int) -> Any:
    starts = taps.shape[1] * np.arange(len(taps) + 1)
    return sparse.csr_matrix((taps.ravel(), columns.ravel(), starts), (len(taps), width))


def _weights(fraction: Array) -> Array:
    return (np.vander(fraction, 4, increasing=True) @ _CUBIC).astype(np.float32)
