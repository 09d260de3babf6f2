"""Euler deconvolution, from a grid to one point for each source."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.guards import Step, admit
from ..grid import Grid
from ..numerics.scipy_modules import ndimage
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace
from ..scale_space.anomalies import Anomalies
from . import points
from .euler_windows import LEAST_CELLS, LINEAR, depth_at, least_depth, solve_windows, window_size
from .points import Points
from .shapes import ShapeFitter

TOLERANCE = 0.1
MAX_FITS = 4000

_CREST = 0.7  # A window is solved if its centre has this share of its greatest curvature.
# In radii: how deep a window sees. A user's window has no wider one to take over from it.
_SIGHT, _SIGHT_OF_GIVEN_WINDOW = 4, 8
_LEAST_WINDOWS = 3  # That must agree on a source.
_SEPARATION = 1.0  # In depths. Sources that are closer cannot be told apart.
_CLEAR_OF_NOISE = 25.0  # The curvature over its white noise at which that no longer biases a depth.
_WIDEST_WINDOW = 0.75  # Of the data's width. A wider one has no room to move.
# For each unit of a window's misfit: how far its estimate of the index falls, and scatters.
_INDEX_BIAS, _INDEX_ERROR = 15.0, 11.0
# The trough between close sources solves Euler's equation too, with an index below this.
_TROUGH = -2.0
_MISFIT_OF_ROCK = 0.23  # What country rock hides from the misfit, times the significance.

_UNFITTED = "No shape was fitted here, so the depth is less precise."


class EulerResult(NamedTuple):
    """`sources` has a point for each source, and `solutions` one for each accepted window."""

    sources: Points
    solutions: Points


def euler_deconvolution(
    grid: Grid,
    structural_index: float | None = None,
    window: int | None = None,
    *,
    height: float | None = None,
    tolerance: float = TOLERANCE,
    significance: float = SIGNIFICANCE,
    refine: bool = True,
    max_fits: int = MAX_FITS,
) -> EulerResult:
    """Positions and depths of sources, from Euler's equation (Reid and others, 1990).

    Parameters
    ----------
    grid
        The total field or its anomaly, in nT. It need not be reduced to the pole.
    structural_index
        0 for a contact, 1 for a dike, 2 for a pipe and 3 for a compact body. None estimates it.
    window
        The width of the windows in cells. None suits it to each height.
    height
        An upward continuation in metres, against noise. None tries a series of heights.
    tolerance
        A window is accepted if the error of its depth is under this share of the depth.
    significance
        How many times the background an anomaly's curvature must be.
    refine
        Whether to fit shapes of finite size to the readings round each source. That needs no
        accepted window, and a whole index or none.
    max_fits
        How many sources are refined, from the strongest down. The others keep Euler's own depth.

    Returns
    -------
    EulerResult
        Sources have `east`, `north`, `depth`, `depth_err`, `depth_raw` and `height` in metres,
        `si`, `si_raw`, `strike` in degrees (NaN unless linear), `windows` and `note`. Depths are
        below the sensor.
    """
    check_index(structural_index)
    raised = admit(grid, Step.DEPTH).height
    with progress.stage(0, 0.1):
        space = ScaleSpace(grid)
    anomalies, clouds = Anomalies(grid, significance), []
    with progress.stage(0.1, 0.35):
        for level in space.levels(_heights(space, window, height)):
            anomalies.add(level)
            clouds.append(_solved(level, structural_index, window, significance))
    accepted = [cloud[cloud.depth_err < tolerance * cloud.depth] for cloud in clouds]
    if refine and (structural_index or 0) % 1 == 0:
        with progress.stage(0.35, 1):
            sources = _refined(_sources(clouds, space), space, structural_index, max_fits)
        advice = "For their depths, draw areas round them and use Fit bodies."
    else:
        sources = _direct(_sources(accepted, space), structural_index, "")
        advice = "Their windows exceed the greatest depth error: raise it, or refine the depths."
    anomalies.warn_of_missed(points.places(sources), advice)
    solutions = points.stacked(accepted)
    return EulerResult(points.below_sensor(sources, raised), points.below_sensor(solutions, raised))


def check_index(index: float | None) -> None:
    if index is not None and not 0 <= index <= 3:
        raise InputError(
            f"A structural index of {index:g} fits no magnetic source. Give one from 0 (contact) "
            "to 3 (sphere), or none to have it estimated."
        )


def fitted_sources(space: ScaleSpace, significance: float) -> Points:
    """The sources that the defaults give, with depths below the level of the grid."""
    with progress.stage(0, 0.3):
        levels = space.levels(_heights(space, None, None))
        clouds = [_solved(level, None, None, significance) for level in levels]
    with progress.stage(0.3, 1):
        return _refined(_sources(clouds, space), space, None, MAX_FITS)


def _heights(space: ScaleSpace, window: int | None, height: float | None) -> list[float]:
    cell = space.grid.cell_size
    least = max(math.ceil(2 * max(space.grid.layout.spacing) / cell), 3)
    most = int(_WIDEST_WINDOW * min(space.width / cell, *space.grid.shape))
    if window is not None and not least <= window <= most:
        raise InputError(
            f"A window of {window} cells does not suit the size of this grid and the shape of its "
            f"cells. Give {least} to {most} cells, or none to have it chosen."
        )
    if height is not None:
        space.check_height(height)
        return [height]
    first, *others = space.heights(max(space.finest, 1))
    return [first, *(each for each in others if window is None or each <= window * cell)]


def _solved(level: Level, index: float | None, window: int | None, significance: float) -> Points:
    """Solutions of the windows on the crests of the curvature, if they lie under their windows."""
    half, skip = window_size(level, window and window * level.cell_size)
    radius, curvature = half * level.step, level.curvature
    centres = level.significant(significance) & level.inside(radius)
    centres &= curvature > _CREST * ndimage.maximum_filter(curvature, 2 * half - 1)
    cells = tuple(skip * at for at in np.nonzero(centres[::skip, ::skip]))
    cloud = solve_windows(level, cells[0], cells[1], half, skip, index)
    distance = cloud.depth + level.height
    significances = curvature[cells] / level.background
    cloud = points.extended(
        cloud,
        strength=curvature[cells] * level.height**2,  # In nT, and so alike at all heights.
        signal_to_noise=curvature[cells] / level.curvature_noise,
        index_error=_INDEX_ERROR * np.hypot(cloud.misfit, _MISFIT_OF_ROCK / significances),
    )
    sight = _SIGHT if window is None else _SIGHT_OF_GIVEN_WINDOW
    seen = (distance < sight * radius) & (cloud.depth > least_depth(level))
    return cloud[seen & (cloud.offset < np.minimum(radius, distance / 2))]


def _sources(clouds: list[Points], space: ScaleSpace) -> Points:
    """One point for each group of solutions, from the lowest height that shows it."""
    found = [_merged(cloud) for cloud in clouds]
    # The lowest height separates neighbours best, but near the noise it reads too shallow.
    clear = [each[each.signal_to_noise >= _CLEAR_OF_NOISE] for each in found]
    noisy = [each[each.signal_to_noise < _CLEAR_OF_NOISE] for each in reversed(found)]
    sources = points.first_seen(clear + noisy, _SEPARATION)
    sources = sources[space.covers(sources.east, sources.north)]
    return sources[np.argsort(-sources.strength)]


def _merged(cloud: Points) -> Points:
    """The strongest window of each group that agrees on a place, with the group's medians."""
    radius = _SEPARATION * (cloud.depth + cloud.height)
    leaders, members = points.clusters(cloud, np.argsort(-cloud.strength), radius)
    best = points.extended(cloud[leaders], windows=np.array([len(near) for near in members], int))
    progress.check()
    values = [cloud.si_raw, cloud.depth_per_index, cloud.depth - cloud.si * cloud.depth_per_index]
    rows = np.column_stack(values)
    medians = [np.median(rows[near], axis=0) for near in members]
    best.si_raw, best.depth_per_index, at_index_0 = np.reshape(medians, (-1, 3)).T
    best.depth = at_index_0 + best.si * best.depth_per_index
    best = points.extended(best, index=best.si_raw + _INDEX_BIAS * best.misfit)
    return best[(best.windows >= _LEAST_WINDOWS) & (best.depth > 0) & (best.index > _TROUGH)]


def _direct(sources: Points, index: float | None, note: str) -> Points:
    """With Euler's own depths, for `index` or else for the nearest whole one to the estimate."""
    linear = sources.roundness < LINEAR
    si = np.clip(np.round(sources.si_raw), 0, 3 - linear) + 0.0 if index is None else float(index)
    rounding = np.clip(sources.index, 0, 3) - si if index is None else 0
    return points.extended(
        sources,
        depth=depth_at(sources, si),
        depth_raw=depth_at(sources, si),
        depth_err=np.hypot((1 + si) * sources.index_error, rounding) * abs(sources.depth_per_index),
        si=si,
        strike=np.where(linear, sources.strike, np.nan),
        note=np.array(note, dtype=object),
    )


def _refined(starts: Points, space: ScaleSpace, index: float | None, most: int) -> Points:
    if len(starts) > most:
        progress.warn(
            f"Shapes were fitted to the {most:,} strongest of {len(starts):,} sources. The "
            "others start from Euler's own depth, which is less precise."
        )
    sources, fitter = _direct(starts, index, _UNFITTED), ShapeFitter(space, index)
    for start, source in zip(progress.track(starts[:most]), sources):
        if fit := fitter.fit(start):
            for name, value in fit._asdict().items():
                source[name] = value
            source.depth_raw = depth_at(start, fit.si)
    # What is finer than the finest scale is an error of gridding or of levelling.
    least = LEAST_CELLS * max(space.finest, 1) * space.grid.cell_size
    sources = sources[space.covers(sources.east, sources.north) & (sources.depth > least)]
    # Several starts can lead to one body.
    order = np.argsort(sources.depth_err / sources.depth)
    leaders = points.clusters(sources, order, _SEPARATION * sources.depth / 2)[0]
    return points.pooled(sources[np.sort(leaders)])
