"""Depths along edges: tilt-depth and source parameter imaging.

Each assumes one shape. That is tested by fitting shapes to the readings, as in Euler deconvolution.
"""

from __future__ import annotations

import functools
import math
from typing import Callable

import numpy as np

from .. import progress
from ..filters.guards import Step, admit
from ..grid import Array, Grid
from ..numerics import marching
from ..numerics.scipy_modules import ndimage, spatial
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace
from ..scale_space.anomalies import Anomalies
from .euler import check_index, fitted_sources
from .euler_windows import least_depth
from .points import Points, below_sensor, extended, places

# Ratios of signal to noise at which a single estimate is good to about a tenth.
_TILT_SIGNAL_TO_NOISE, _WAVENUMBER_SIGNAL_TO_NOISE = 14.0, 8.0
_HALF_TANGENT = 0.5  # The contours of ±26.6° lie one depth apart.
_REACH = 1.5  # In depths: how far a source's own field reaches, and so its contours and crests.
_WALK = np.linspace(0, _REACH, 13)
_RING = 2.5 * np.exp(2j * np.pi * np.arange(22) / 22)  # In depths.
_CORRECTIONS = np.geomspace(0.8, 1.25, 9)  # A greater one shows a neighbour, or another shape.
_LEAST_SUPPORT = 3  # Estimates that must make up a point.
_FAILED = 0.2  # Of the depth. A direct estimate that misses by more had the wrong shape.
_DEEPER = "The source is thinner or more compact than assumed, and so deeper than depth_raw."
_SHALLOWER = "The source is broader than assumed, and so shallower than depth_raw."

#: Takes a level and the significance. Returns east, north and the distance down from that level.
_Measure = Callable[[Level, float], tuple[Array, Array, Array]]


def tilt_depth(
    grid: Grid, *, height: float | None = None, significance: float = SIGNIFICANCE
) -> Points:
    """Depths to the tops of vertical contacts, from the tilt (Salem and others, 2007).

    Over such a contact the tilt is atan(x / depth).

    Parameters
    ----------
    grid
        The total-field anomaly in nT, reduced to the pole.
    height
        An upward continuation in metres. None gives each place the least that its noise allows.
    significance
        How many times the background an anomaly's curvature must be.

    Returns
    -------
    numpy.recarray
        Sources like those of `euler_deconvolution`. `depth_raw` is from the tilt's contours, read
        at `height`. `depth` is that of the fitted shape, and `failed` says that the two differ.
    """
    admit(grid, Step.DEPTH_AT_POLE)
    return _along_edges(grid, _tilt_widths, height, significance)


def source_parameter_imaging(
    grid: Grid,
    structural_index: float | None = None,
    *,
    height: float | None = None,
    significance: float = SIGNIFICANCE,
) -> Points:
    """Depths from the local wavenumber k, as (index + 1) / k (Thurston and Smith, 1997).

    Parameters
    ----------
    grid
        The total field or its anomaly in nT. The directions of field, magnetization and dip do not
        matter.
    structural_index
        0 for a contact, 1 for a thin dike and 2 for a horizontal cylinder. `depth` is then
        `depth_raw`, and `depth_err` reaches the fitted shape. None takes 0 for `depth_raw` alone.
    height, significance
        As for `tilt_depth`.

    Returns
    -------
    numpy.recarray
        Sources like those of `tilt_depth`.
    """
    check_index(structural_index)
    admit(grid, Step.DEPTH)
    measure = functools.partial(_wavenumber_depths, structural_index or 0)
    found = _along_edges(grid, measure, height, significance)
    if structural_index is None:
        return found
    error = np.hypot(found.depth_err, found.depth - found.depth_raw)
    return extended(found, depth=found.depth_raw, depth_err=error)


def _along_edges(
    grid: Grid, measure: _Measure, height: float | None, significance: float
) -> Points:
    """The sources that `measure` sees, each with its estimate from the lowest height that does."""
    with progress.stage(0, 0.1):
        space = ScaleSpace(grid)
    space.check_height(height or 0)
    with progress.stage(0.1, 0.7):
        sources = extended(fitted_sources(space, significance), depth_raw=np.nan)
    heights = space.heights(space.finest, math.sqrt(2)) if height is None else [height]
    anomalies = Anomalies(grid, significance)
    with progress.stage(0.7, 1):
        for level in space.levels(heights):
            anomalies.add(level)
            if np.isnan(sources.depth_raw).any():
                _assign(sources, level, *measure(level, significance))
    sources = below_sensor(sources[sources.depth_raw > grid.state.height], grid.state.height)
    miss = sources.depth_raw / sources.depth - 1
    sources.note[miss < -_FAILED], sources.note[miss > _FAILED] = _DEEPER, _SHALLOWER
    anomalies.warn_of_missed(
        places(sources), "They show no straight edge. Use Euler deconvolution for their depths."
    )
    return extended(sources, failed=np.abs(miss) > _FAILED)


def _assign(sources: Points, level: Level, east: Array, north: Array, distance: Array) -> None:
    """Give the sources that have no direct estimate yet the median of those around them."""
    apart, owners = spatial.cKDTree(places(sources)).query(np.column_stack([east, north]))
    # Contours and crests also run far beside bodies, with no source under them.
    used = (apart < _REACH * (sources.depth[owners] + level.height)) & np.isfinite(distance)
    used &= (distance - level.height > least_depth(level)) & np.isnan(sources.depth_raw[owners])
    seen = np.flatnonzero(np.bincount(owners[used]) >= _LEAST_SUPPORT)
    if len(seen):
        sources.depth_raw[seen] = ndimage.median(distance[used], owners[used], seen) - level.height
        sources.height[seen] = level.height


def _tilt_widths(level: Level, significance: float) -> tuple[Array, Array, Array]:
    down = level.derivative("z")
    slope = np.hypot(level.derivative("x"), level.derivative("y"))
    usable = level.significant(significance) & (slope > _TILT_SIGNAL_TO_NOISE * level.noise(1))
    east, north = level.position(*marching.zero_crossings(down, usable).positions.T)
    rise = np.array([level.sample(level.derivative(name), east, north) for name in ("xz", "yz")])
    steepness = np.hypot(*rise) + np.finfo(np.float32).tiny
    guess = np.minimum(level.sample(slope, east, north) / steepness, level.step * max(down.shape))

    def walk(sense: int) -> Array:
        """The distance from the zero contour to that of 26.6°, or NaN if that is not reached."""
        offsets = sense * np.outer(guess / steepness, _WALK)
        x, y = (
            start[:, None] + offsets * step[:, None] for start, step in zip((east, north), rise)
        )
        slopes = level.sample(slope, x, y, smooth=True)
        excess = sense * level.sample(down, x, y, smooth=True) - _HALF_TANGENT * slopes
        after = np.argmax(excess > 0, axis=1)
        each = np.arange(len(after))
        low, high = excess[each, after - 1], excess[each, after]
        reached = (after > 0) & level.space.covers(x[each, after], y[each, after])
        overshoot = np.divide(high, high - low, out=np.full(len(after), np.nan), where=reached)
        return (after - overshoot) * _WALK[1] * guess

    return east, north, walk(1) + walk(-1)


def _wavenumber_depths(
    index: float, level: Level, significance: float
) -> tuple[Array, Array, Array]:
    gradient = [level.derivative(axis) for axis in "xyz"]
    squared = sum(component * component for component in gradient) + np.finfo(np.float32).tiny
    growth = sum(g * level.derivative(axis + "z") for g, axis in zip(gradient, "xyz"))
    clear = level.curvature > _WAVENUMBER_SIGNAL_TO_NOISE * level.curvature_noise
    # The wavenumber peaks where the analytic signal does, and that has much the steadier crest.
    crossings = marching.ridge_crossings(np.sqrt(squared), level.significant(significance) & clear)
    east, north = level.position(*crossings.positions.T)
    wavenumber = level.sample(growth / squared, east, north, smooth=True)
    east, north, wavenumber = (each[wavenumber > 0] for each in (east, north, wavenumber))
    return east, north, (index + 1) * _without_regional(level, east, north, 1 / wavenumber)


def _without_regional(level: Level, east: Array, north: Array, first: Array) -> Array:
    """Correct `first` distances to contacts for the even gradient of ground beyond the grid.

    That cancels between the crest and a ring round it, on which a contact keeps a known share.
    """
    ring = east + np.outer(_RING.real, first), north + np.outer(_RING.imag, first)
    excess = growth = np.full(len(first), np.finfo(np.float32).tiny, float)
    for axis in "xyz":
        gradient = level.derivative(axis)
        around = level.sample(gradient, *ring).mean(axis=0)
        excess = excess + (level.sample(gradient, east, north, smooth=True) - around) ** 2
        growth = growth + level.sample(level.derivative(axis + "z"), east, north, smooth=True) ** 2
    expected = _CORRECTIONS * (1 - _CORRECTIONS / np.hypot(_CORRECTIONS, abs(_RING[0])))
    correction = np.interp(np.sqrt(excess / growth) / first, expected, _CORRECTIONS, 1, 1)
    return first * np.where(level.space.covers(*ring).all(axis=0), correction, 1)
