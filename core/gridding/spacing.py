"""How far apart the lines of a survey are, from the positions alone."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array
from ..numerics import blocks
from ..numerics.scipy_modules import spatial

_PLACES = 12
_BINS = 40
#: Gaps narrower than this many bins are measured again in a smaller window.
_RESOLVED_BINS = 3
_ZOOM = 3
_MOST_ZOOMS = 14
#: On a lattice, this share of the readings have four neighbours within this share of one step.
_LEAST_REGULAR = 0.6
_LATTICE_TOLERANCE = 0.1
#: A lattice with fewer nodes on a side would make too small a grid to filter.
_LEAST_LATTICE_SIDE = 16


class Spacing(NamedTuple):
    """The distance between lines or stations: in most of the survey, and in its sparsest part."""

    usual: float
    widest: float


def line_spacing(x: Any, y: Any) -> Spacing:
    """Measure the spacing of lines in any direction, or of scattered stations.

    Triangles between neighbouring readings reach from one line to the next, so their middle side
    is about the spacing. They are measured at several places spread over the survey.

    Parameters
    ----------
    x, y
        Projected coordinates of the readings, in any order.

    Returns
    -------
    Spacing
        The `usual` and the `widest` spacing, in the unit of the coordinates.
    """
    points = np.array([np.ravel(x), np.ravel(y)], dtype=float)
    size = float(np.ptp(points, axis=1).max()) or 1.0
    thinned, counts = _thinned(points, size)
    overall = _resolved_spacing(points, size)
    # A stray position has a bin to itself. Steps of the golden ratio never fall into a column.
    places = thinned[:, counts >= np.median(counts) / 5]
    places = places[:, ((np.arange(_PLACES) * 0.618 + 0.3) % 1 * places.shape[1]).astype(int)]
    with progress.held():
        found = blocks.run(lambda place: _spacing_around(place, points, size), list(places.T))
    found = [one for one in found if one] or [overall or _triangle_side(thinned)]
    usual = overall or float(np.median(found))
    # The triangles along one wavy line are far longer than the line is wide.
    if not 0 < usual < 3 * _breadth(points):
        raise InputError(
            "The readings lie along a single line or at one spot, so there is no area to grid. "
            "Give at least two lines, or use the Profiles algorithms."
        )
    return Spacing(usual, max(overall, *found))


def lattice_step(x: Array, y: Array, spacing: float) -> float:
    """The step of readings that form a square lattice, such as an exported grid; otherwise 0.

    Cells smaller than that would add no detail, and derivatives would show a kink at every node.
    """
    width, height = np.ptp(x) / spacing + 1, np.ptp(y) / spacing + 1
    if min(width, height) < _LEAST_LATTICE_SIDE or len(x) > 2 * width * height:
        return 0.0
    points = np.column_stack([x, y])
    tree = spatial.cKDTree(points, balanced_tree=False)
    distances = tree.query(points[:: 1 + len(x) // 2000], 5)[0][:, 1:]
    step = float(np.median(distances[:, 0]))
    is_regular = (np.abs(distances - step) < _LATTICE_TOLERANCE * step).all(axis=1)
    return float(f"{step:.6g}") if is_regular.mean() > _LEAST_REGULAR else 0.0


def _breadth(points: Array) -> float:
    """The extent of the points across their longest direction."""
    offsets = points - points.mean(axis=1, keepdims=True)
    return float(np.ptp(np.linalg.eigh(offsets @ offsets.T)[1][:, 0] @ offsets))


def _spacing_around(place: Array, points: Array, size: float) -> float:
    """The spacing in the largest window about a place that resolves it; 0 if none does."""
    for _ in range(_MOST_ZOOMS):
        progress.check()
        size /= _ZOOM
        for axis, middle in enumerate(place):
            near = (points[axis] >= middle - size / 2) & (points[axis] <= middle + size / 2)
            points = points.compress(near, axis=1)
        if points.shape[1] < 3:
            break
        if spacing := _resolved_spacing(points, size):
            return spacing
    return 0.0


def _resolved_spacing(points: Array, size: float) -> float:
    """The spacing in a window; 0 if thinning the readings to its bins hides it."""
    thinned, _ = _thinned(points, size)
    spacing, kept, total = _triangle_side(thinned), thinned.shape[1], points.shape[1]
    is_squeezed = kept < _BINS and total > 20 * kept
    is_resolved = spacing >= _RESOLVED_BINS * size / _BINS and not is_squeezed
    return spacing if is_resolved or kept > 0.9 * total else 0.0


def _thinned(points: Array, size: float) -> tuple[Array, Array]:
    """One reading from each bin that has any, and how many the bin has."""
    column, row = ((points - points.min(axis=1, keepdims=True)) * (_BINS / size)).astype(int)
    bins = row * (_BINS + 2) + column
    counts = np.bincount(bins)
    member = np.zeros(len(counts), dtype=int)
    member[bins] = np.arange(len(bins))
    return points[:, member[counts > 0]], counts[counts > 0]


def _triangle_side(points: Array) -> float:
    """The usual middle side of the triangles between points; 0 if they are in a row."""
    points = (points - points.mean(axis=1, keepdims=True)).T
    breadth = np.linalg.svd(points, compute_uv=False)
    if len(points) < 3 or breadth[1] <= 1e-3 * breadth[0]:
        return 0.0
    corners = points[spatial.Delaunay(points).simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    middle = np.median(np.hypot(sides[..., 0], sides[..., 1]), axis=1)
    area = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    # Counted alike, slivers along a wavy line would win; by area, the gaps in the outline would.
    order = np.argsort(middle)
    weight = np.cumsum(np.sqrt(area[order]))
    return float(middle[order][np.searchsorted(weight, weight[-1] / 2)])
