"""Tables of depth solutions, and the reduction of a cloud of them to one for each place."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.scipy_modules import spatial

Points = np.recarray

_NEIGHBOURS, _NEIGHBOURHOOD = 20, 6.0  # How many depths are pooled, and within how many depths.
_RELIEF = 0.025  # The usual slope of the tops between neighbours.
_AGREEMENT = 3.0  # In errors. Depths that differ by much more belong to separate bodies.
_SHARED = 1.35  # Neighbours share some of their errors, so their scatter is too small by this.


def table(**columns: Any) -> Points:
    """A record array of the columns; single values are repeated."""
    arrays = np.broadcast_arrays(*columns.values())
    points = np.recarray(arrays[0].shape, [(name, a.dtype) for name, a in zip(columns, arrays)])
    for name, values in zip(columns, arrays):
        points[name] = values
    return points


def extended(points: Points, **columns: Any) -> Points:
    """A copy with further columns, or with new values in some."""
    return table(**{**{name: points[name] for name in points.dtype.names or ()}, **columns})


def stacked(tables: list[Points]) -> Points:
    progress.check()
    names = tables[0].dtype.names or ()
    return table(**{name: np.concatenate([each[name] for each in tables]) for name in names})


def places(points: Points) -> Array:
    return np.column_stack([points.east, points.north])


def clusters(points: Points, order: Array, radius: Array) -> tuple[Array, list[list[int]]]:
    """Take points in `order` as leaders, each ruling out the others within its radius.

    Returns the leaders and, for each, the indices of the points within half of its radius.
    """
    where = places(points)
    tree = spatial.cKDTree(where, balanced_tree=False, compact_nodes=False)
    taken, leaders = np.zeros(len(points), dtype=bool), []
    for index in order.tolist():
        if not taken[index]:
            progress.check()
            taken[tree.query_ball_point(where[index], radius[index])] = True
            leaders.append(index)
    members = [tree.query_ball_point(where[index], radius[index] / 2) for index in leaders]
    return np.array(leaders, dtype=int), members


def first_seen(tables: list[Points], reach: float) -> Points:
    """Join tables, best first. A point is left out if one is known within `reach` distances."""
    kept = tables[0]
    for points in tables[1:]:
        if len(kept) and len(points):
            nearest = spatial.cKDTree(places(kept)).query(places(points))[0]
            points = points[nearest > reach * (points.depth + points.height)]
        kept = stacked([kept, points])
    return kept


def pooled(points: Points) -> Points:
    """Each depth averaged with those of its neighbours, as far as their errors let them agree.

    Points that lie close together are mostly on one body or under one cover. So a precise depth
    stays as it is, and a doubtful one follows its neighbours. Their scatter joins its error.
    """
    if len(points) < 2:
        return points
    where = places(points)
    apart, near = spatial.cKDTree(where).query(where, min(_NEIGHBOURS, len(points)))
    apart /= np.minimum(points.depth[:, None], points.depth[near])
    logs, variances = np.log(points.depth)[near], (points.depth_err / points.depth)[near] ** 2
    disagreement = (logs - logs[:, :1]) ** 2 / (variances + variances[:, :1])
    weights = np.exp(-disagreement / (2 * _AGREEMENT**2)) / (variances + (_RELIEF * apart) ** 2)
    weights[apart > _NEIGHBOURHOOD] = 0
    mean = np.average(logs, 1, weights)
    scatter = np.average((logs - mean[:, None]) ** 2, 1, weights)
    error = np.sqrt(1 / weights.sum(axis=1) + _SHARED**2 * scatter)
    return extended(points, depth=np.exp(mean), depth_err=np.exp(mean) * error)


def below_sensor(points: Points, height: float) -> Points:
    """Count depths from the sensor, on a grid that lies `height` metres above it.

    Points that would then lie in the air are dropped.
    """
    points = points[points.depth > height]
    names = {"depth", "depth_raw"}.intersection(points.dtype.names or ())
    return extended(points, **{name: points[name] - height for name in names})
