"""A sparse approximate inverse of the readings' covariance (Vecchia, 1988).

The readings are ordered from a sparse sample to the full set. Each small group is predicted from
its nearest forerunners alone, and what is left of it is nearly independent of all else.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import linalg, spatial

#: Larger groups, or more neighbours, cost more than they save in steps.
_GROUP = _NEIGHBOURS = 64
#: One in so many of a level's points is left to the sparser levels.
_THINNING = 8


class Preconditioner:
    """`covariance` gives that of a few points' signal, and `noise` is each one's variance."""

    def __init__(self, points: Array, covariance: Callable[[Array], Array], noise: Array) -> None:
        self._count = len(noise)
        self._levels = []
        done = 0
        for members, own in _groups(points[1:].T):
            factors = np.zeros((len(members), own, members.shape[1]))
            for row, factor in zip(members, factors):
                progress.report(done / self._count)
                present = row >= 0
                chosen, new = row[present], np.count_nonzero(present[-own:])
                matrix = covariance(points[:, chosen])
                matrix.flat[:: len(chosen) + 1] += noise[chosen]
                factor[:new, present] = _last_inverse_rows(matrix, new)
                done += new
            self._levels.append((members % (self._count + 1), factors))

    def __call__(self, residual: Array) -> Array:
        padded, result = np.append(residual, 0), np.zeros(self._count + 1)
        for members, factors in self._levels:
            whitened = factors @ padded[members][..., None]
            spread = whitened.transpose(0, 2, 1) @ factors
            result += np.bincount(members.ravel(), spread.ravel(), len(result))
        return result[:-1]


def _last_inverse_rows(matrix: Array, count: int) -> Array:
    """Of the Cholesky factor: they whiten the last readings, given all before them."""
    upper = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    unit = np.eye(len(matrix), count, count - len(matrix), order="F")
    return linalg.solve_triangular(upper, unit, overwrite_b=True, check_finite=False).T


def _groups(places: Array) -> Iterator[tuple[Array, int]]:
    """For each level, rows of forerunners and then of `own` new members. -1 fills a row."""
    remaining = np.arange(len(places))
    while len(remaining) > _GROUP + _NEIGHBOURS:
        here = places[remaining]
        groups = _compact_groups(here)
        is_sparser = np.arange(groups.shape[1]) % _THINNING == 1
        own = groups[:, ~is_sparser]
        turn = np.full(len(here) + 1, -1)
        turn[own] = np.arange(len(groups))[:, None]
        # The forerunners nearest to the rectangle around each group.
        corners = here[np.where(groups < 0, groups.max(axis=1, keepdims=True), groups)]
        low, high = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
        wanted = min(_GROUP + 3 * _NEIGHBOURS, len(here))
        near = spatial.cKDTree(here, balanced_tree=False).query((low + high)[:, 0] / 2, wanted)[1]
        outside = np.maximum(low - here[near], here[near] - high).clip(0)
        is_later = turn[near] >= np.arange(len(groups))[:, None]
        distance = np.where(is_later, np.inf, np.square(outside).sum(axis=2))
        near[is_later] = -1
        first = np.argsort(distance, axis=1)[:, :_NEIGHBOURS]
        members = np.hstack([np.take_along_axis(near, first, 1), own])
        yield np.where(members < 0, -1, remaining[members]), own.shape[1]
        remaining = remaining[turn[:-1] < 0]
    yield remaining[None], len(remaining)


def _compact_groups(places: Array) -> Array:
    """Rows of neighbouring points, by halving each row across its longer side. -1 fills a row."""
    count = len(places)
    halvings = math.ceil(math.log2(count / _GROUP))
    total = math.ceil(count / 2**halvings) * 2**halvings
    # The fillers stand in for points all over the survey, so that no row has many.
    places = np.vstack([places, places[np.linspace(0, count - 1, total - count).astype(int)]])
    north, east = places.T.copy()
    order = np.arange(total)
    for halving in range(halvings + 1):
        progress.check()
        order = order.reshape(2**halving, -1)
        y, x = north[order], east[order]
        along = np.where((np.ptp(y, axis=1) > np.ptp(x, axis=1))[:, None], y, x)
        order = np.take_along_axis(order, np.argsort(along, axis=1), 1)
    return np.where(order < count, order, -1)
