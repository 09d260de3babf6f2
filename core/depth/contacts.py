"""Depths along edges: tilt-depth and source parameter imaging."""

from __future__ import annotations

import functools
import math
from typing import Callable

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.guards import Step, admit
from ..grid import Array, Grid
from ..numerics import marching
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace
from ..scale_space.anomalies import Anomalies
from .euler_windows import depth_at, is_possible, least_depth, solve_windows, window_size
from .points import (
    Points,
    below_sensor,
    clusters,
    extended,
    first_seen,
    medians,
    places,
    spreads,
    table,
)

# Ratios of signal to noise at which a single estimate is good to about a tenth.
_TILT_SIGNAL_TO_NOISE, _WAVENUMBER_SIGNAL_TO_NOISE = 14.0, 8.0
_HALF_TANGENT = 0.5  # The contours of ±26.6° lie one depth apart.
_REACH = 1.5  # In depths: how far an edge's own field sets its depth, and so must be surveyed.
_WALK = np.linspace(0, _REACH, 13)
_STRETCH, _LEAST_STRETCH = (
    0.7,
    2.5,
)  # The radius of a point, in depths and in cells.
_LEAST_SUPPORT = 3  # Estimates that must make up a point.
_FLANK = 2.5  # In depths: where the regional is read.
_GREATEST_REGIONAL = 0.25  # Of the depth's log. A larger correction means a neighbour on the flank.
_SIDE, _FALL = 0.7, 0.97  # At this many depths to each side, a true crest has fallen to this share.
# The error of the measured index, for each unit of the misfit of Euler's equation. It is set so
# that about 93% of the depths of natural test bodies lie within two errors.
_INDEX_ERROR_PER_MISFIT = 14.0
_MISFIT_OF_NOISE = 0.25  # What white noise alone gives, times the ratio of signal to noise.
_MISFIT_OF_ROCK = 0.1  # Likewise for country rock, which is too smooth to show in the misfit.
_HIDDEN_ROCK = 3.0  # Times the misfit, at most. Any more background is the source's own field.
_UNTESTED = 0.35  # The error of an index that could not be measured.
_MARGIN = 1.25  # The window at an edge sees only part of a narrow body, and reads shallow too.
_FAILED = 0.2  # Of the depth: a shape that adds more error than this gets a note.
_NOTES = {
    "deeper": "The source is thinner or more compact than assumed, and so deeper than this.",
    "shallower": "The source is broader than assumed, and so shallower than this.",
    "unclear": "The source is irregular or has close neighbours. It may be deeper than this.",
}


def tilt_depth(
    grid: Grid, *, height: float | None = None, significance: float = SIGNIFICANCE
) -> Points:
    """Depths to the tops of vertical contacts, from the tilt (Salem and others, 2007).

    Over such a contact the tilt is atan(x / depth). The shape is tested at each point, and
    `depth_err` reaches the depth of the shape that is found.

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
        Points on the zero contour, with `east`, `north`, `depth` below the sensor, `depth_err` and
        `height` in metres, `strike` in degrees, the measured structural index `si_raw` and `note`.
    """
    admit(grid, Step.DEPTH_AT_POLE)
    return _along_edges(grid, _tilt_widths, 0, height, significance)


def source_parameter_imaging(
    grid: Grid,
    structural_index: float = 0.0,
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
        0 for a contact, 1 for a thin dike and 2 for a horizontal cylinder.
    height, significance
        As for `tilt_depth`.

    Returns
    -------
    numpy.recarray
        Points on the crests of the analytic signal, like those of `tilt_depth`.
    """
    if not 0 <= structural_index <= 3:
        raise InputError(
            f"A structural index of {structural_index:g} fits no magnetic source. Give 0 for a "
            "contact, 1 for a thin dike or 2 for a horizontal cylinder."
        )
    admit(grid, Step.DEPTH)
    measure = functools.partial(_wavenumber_depths, structural_index)
    return _along_edges(grid, measure, structural_index, height, significance)


def _along_edges(
    grid: Grid,
    measure: Callable[[Level, float], Points],
    index: float,
    height: float | None,
    significance: float,
) -> Points:
    with progress.stage(0, 0.2):
        space = ScaleSpace(grid)
    space.check_height(height or 0)
    heights = space.heights(space.finest, math.sqrt(2)) if height is None else [height]
    anomalies, found = Anomalies(grid, significance), []
    with progress.stage(0.2, 1):
        for level in space.levels(heights):
            anomalies.add(level)
            found.append(_tested(_averaged(measure(level, significance), level), level, index))
    points = first_seen([below_sensor(each, grid.state.height) for each in found], _REACH)
    anomalies.warn_of_missed(
        places(points), "They show no straight edge. Use Euler deconvolution for their depths."
    )
    return points


def _averaged(points: Points, level: Level) -> Points:
    """One point for each stretch of edge about as long as it is deep."""
    inside = level.space.covers(points.east, points.north, _REACH * (points.depth + points.height))
    points = points[inside & (points.depth > least_depth(level))]
    radius = np.maximum(_STRETCH * (points.depth + points.height), _LEAST_STRETCH * level.step)
    leaders, members = clusters(points, np.argsort(points.east + points.north), radius)
    merged = points[leaders]
    merged.depth = medians(points.depth, members)
    merged.depth_err = np.hypot(medians(points.depth_err, members), spreads(points.depth, members))
    return merged[np.array([len(near) for near in members]) >= _LEAST_SUPPORT]


def _tested(points: Points, level: Level, index: float) -> Points:
    """Test the assumed `index` by Euler's equation, and widen the errors by what it finds."""
    half, skip = window_size(level)
    rows, columns = (
        np.clip(np.round(at), half, size - 1 - half).astype(int)
        for at, size in zip(level.index(points.east, points.north), level.shape)
    )
    euler = solve_windows(level, rows, columns, half, skip, None)
    curvature, white = level.curvature[rows, columns], level.curvature_noise
    squared = np.maximum(euler.misfit**2 - (_MISFIT_OF_NOISE * white / curvature) ** 2, 0)
    rock = _MISFIT_OF_ROCK * math.sqrt(level.background**2 - white**2) / curvature
    misfit = np.sqrt(squared + np.minimum(rock**2, _HIDDEN_ROCK**2 * squared))
    scatter = np.minimum(_INDEX_ERROR_PER_MISFIT * misfit, 1) * euler.depth_per_index
    # A misfit lowers the estimate of the index by about its own error.
    measured = np.clip(euler.si_raw + scatter / euler.depth_per_index, 0, max(index, 2))
    shift = depth_at(euler, measured) - points.depth
    # An impossible index means that the window saw no one source: the test is void.
    unit = (points.depth + level.height) / (index + 1)
    scatter = np.where(is_possible(euler.si_raw), scatter, np.maximum(scatter, _UNTESTED * unit))
    note = np.select(
        [
            shift > _FAILED * points.depth,
            shift < -_FAILED * points.depth,
            scatter > _FAILED * points.depth,
        ],
        list(_NOTES.values()),
        "",
    )
    error = np.hypot(points.depth_err, _MARGIN * np.hypot(shift, scatter))
    points = extended(points, depth_err=error, si_raw=euler.si_raw, note=note.astype(object))
    # Contours and crests also run beside bodies, with no source under them.
    return points[euler.offset < depth_at(euler, max(index, 1)) + level.height]


def _tilt_widths(level: Level, significance: float) -> Points:
    down = level.derivative("z")
    slope = np.hypot(level.derivative("x"), level.derivative("y"))
    usable = level.significant(significance) & (slope > _TILT_SIGNAL_TO_NOISE * level.noise(1))
    crossings = marching.zero_crossings(down, usable)
    east, north = level.position(*crossings.positions.T)
    rise = np.array([level.sample(level.derivative(name), east, north) for name in ("xz", "yz")])
    steepness = np.hypot(*rise) + np.finfo(np.float32).tiny
    peak = level.sample(slope, east, north)
    guess = np.minimum(peak / steepness, level.step * max(down.shape))

    def walk(sense: int) -> Array:
        """The distance from the zero contour to that of 26.6°, or NaN if that is not reached."""
        progress.check()
        distances = np.outer(guess, _WALK)
        x, y = (
            start[:, None] + sense * distances * (step / steepness)[:, None]
            for start, step in zip((east, north), rise)
        )
        slopes = level.sample(slope, x, y, smooth=True)
        excess = sense * level.sample(down, x, y, smooth=True) - _HALF_TANGENT * slopes
        after = np.argmax(excess > 0, axis=1)
        each = np.arange(len(after))
        low, high = excess[each, after - 1], excess[each, after]
        reached = (after > 0) & level.space.covers(x[each, after], y[each, after])
        overshoot = np.divide(high, high - low, out=np.full(len(after), np.nan), where=reached)
        return (after - overshoot) * _WALK[1] * guess

    distance = walk(1) + walk(-1)
    error = 2 * distance * level.noise(1) / peak
    return _points(level, east, north, distance, error, rise)[np.isfinite(distance)]


def _wavenumber_depths(index: float, level: Level, significance: float) -> Points:
    gradient = [level.derivative(axis) for axis in "xyz"]
    squared = sum(component * component for component in gradient) + np.finfo(np.float32).tiny
    growth = sum(g * level.derivative(axis + "z") for g, axis in zip(gradient, "xyz"))
    clear = level.curvature > _WAVENUMBER_SIGNAL_TO_NOISE * level.curvature_noise
    # The wavenumber peaks where the analytic signal does, and that has much the steadier crest.
    amplitude = np.sqrt(squared)
    crossings = marching.ridge_crossings(amplitude, level.significant(significance) & clear)
    east, north = level.position(*crossings.positions.T)
    wavenumber = level.sample(growth / squared, east, north, smooth=True)
    sharp = wavenumber * level.step * max(amplitude.shape) > 1
    east, north, wavenumber = east[sharp], north[sharp], wavenumber[sharp]

    def at(name: str) -> Array:
        return level.sample(level.derivative(name), east, north)

    # A linear source bends the field across its strike alone.
    xx, xy, yy, xz, yz = map(at, ("xx", "xy", "yy", "xz", "yz"))
    angle = np.arctan2(2 * (xy * (xx + yy) + xz * yz), xx**2 - yy**2 + xz**2 - yz**2) / 2
    across = np.array([np.cos(angle), np.sin(angle)])
    distance = _without_regional(
        level, np.array([east, north]), across, (index + 1) / wavenumber, index
    )
    flanks = [
        level.sample(amplitude, east + reach * across[0], north + reach * across[1])
        for reach in (_SIDE / wavenumber, -_SIDE / wavenumber)
    ]
    peaked = np.maximum(*flanks) < _FALL * level.sample(amplitude, east, north)
    error = distance * level.curvature_noise / level.sample(level.curvature, east, north)
    return _points(level, east, north, distance, error, across)[peaked]


def _without_regional(
    level: Level, crest: Array, across: Array, distance: Array, index: float
) -> Array:
    """Correct SPI's distances for the even gradient of a regional, or of sources beyond the survey.

    A source's own share of the gradient on its flanks is known, and the rest there is regional.
    """

    def signal(places: Array, suffix: str = "") -> Array:
        x, y, z = (
            level.sample(level.derivative(a + suffix), places[0], places[1], smooth=True)
            for a in "xyz"
        )
        return x * across[0] + y * across[1] + 1j * z

    reach = _FLANK * distance
    flanks = [crest + way * reach * across for way in (-1, 1)]
    excess = signal(crest) - (signal(flanks[0]) + signal(flanks[1])) / 2
    apparent = (index + 1) * np.abs(excess) / (np.abs(signal(crest, "z")) + 1e-30)
    corrected = distance
    for _ in range(6):
        on_flanks = ((1 + 1j * reach / corrected) ** -(index + 1)).real
        corrected = np.clip(apparent / (1 - on_flanks), distance / 2, 2 * distance)
    sound = np.abs(np.log(corrected / distance)) < _GREATEST_REGIONAL
    sound &= level.space.covers(*flanks[0]) & level.space.covers(*flanks[1])
    return np.where(sound, corrected, distance)


def _points(
    level: Level, east: Array, north: Array, distance: Array, error: Array, across: Array
) -> Points:
    return table(
        east=east,
        north=north,
        depth=distance - level.height,
        depth_err=error,
        strike=np.degrees(np.arctan2(-across[1], across[0])) % 180,
        height=level.height,
    )
