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
from .euler_windows import (
    LINEAR,
    depth_at,
    is_ideal,
    is_possible,
    least_depth,
    solve_windows,
    window_size,
)
from .points import Points
from .shapes import ShapeFit, ShapeFitter

TOLERANCE = 0.1
MAX_FITS = 400

_CREST = 0.7  # A window is solved if its centre has this share of its greatest curvature.
# In radii: how deep a window sees. A user's window has no wider one to take over from it.
_SIGHT, _SIGHT_OF_GIVEN_WINDOW = 4, 8
_LEAST_WINDOWS = 3  # That must agree on a source.
_SEPARATION = 1.0  # In depths. Sources that are closer cannot be told apart.
_CLEAR_OF_NOISE = 25.0  # The curvature over its white noise at which that no longer biases a depth.
_WIDEST_WINDOW = 0.75  # Of the data's width. A wider one has no room to move.
_INDEX_ERROR = 0.7  # Of an assumed index, among contacts, dikes and pipes.
_CONTRAST_WINDOWS = 3  # The width of the ground with which an anomaly is compared.
_SURE = 0.9  # The probability of the best shape from which no other is mentioned.
_POOR_FIT = 0.3  # The irregularity from which the fit is called poor.

_UNFITTED = "No shape was fitted: the depth is Euler's own."
_ASSUMED = "The index is unresolved: 1 is assumed, and depth_err allows for that."
_AMBIGUOUS = "Another shape fits nearly as well, and depth_err allows for that."
_IRREGULAR = "No simple shape fits well, and depth_err allows for that."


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
        How many sources are refined, from the most prominent down. The others are kept only where
        their windows are accepted and their index is resolved.

    Returns
    -------
    EulerResult
        Sources have `east`, `north`, `depth`, `depth_err`, `depth_raw` and `height` in metres,
        `si`, `si_raw`, `strike` in degrees (NaN unless linear), `windows` and `note`. Depths are
        below the sensor.
    """
    if structural_index is not None and not 0 <= structural_index <= 3:
        raise InputError(
            f"A structural index of {structural_index:g} fits no magnetic source. Give one from 0 "
            "(contact) to 3 (sphere), or none to have it estimated."
        )
    raised = admit(grid, Step.DEPTH).height
    with progress.stage(0, 0.1):
        space = ScaleSpace(grid)
    anomalies, clouds = Anomalies(grid, significance), []
    with progress.stage(0.1, 0.35):
        for level in space.levels(_heights(space, window, height)):
            anomalies.add(level)
            clouds.append(_solved(level, structural_index, window, significance))
    accepted = [cloud[cloud.depth_err < tolerance * cloud.depth] for cloud in clouds]
    sources = _sources(accepted, space, structural_index is None)
    advice = "Their windows exceed the greatest depth error: raise it, or refine the depths."
    if refine and (structural_index or 0) % 1 == 0:
        candidates = _sources(clouds, space, structural_index is None)
        with progress.stage(0.35, 1):
            fitted = _refined(candidates, space, structural_index, max_fits)
        # Euler's own depth stands in for a fit only where it needs no assumed index.
        rest = points.unseen(sources[sources.note != _ASSUMED], fitted, _SEPARATION)
        rest.note[:] = _UNFITTED
        sources = points.stacked([fitted, rest])
        advice = "For their depths, draw areas round them and use Fit bodies."
    anomalies.warn_of_missed(points.places(sources), advice)
    solutions = points.stacked(accepted)
    return EulerResult(points.below_sensor(sources, raised), points.below_sensor(solutions, raised))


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
    around = ndimage.uniform_filter(curvature, _CONTRAST_WINDOWS * 2 * half + 1)[cells]
    # An anomaly is prominent if it is large in nT, and also beside its surroundings.
    prominence = curvature[cells] * level.height**2 * (curvature[cells] / around) ** 2
    cloud = points.extended(
        cloud,
        prominence=prominence,
        significance=curvature[cells] / level.background,
        signal_to_noise=curvature[cells] / level.curvature_noise,
    )
    sight = _SIGHT if window is None else _SIGHT_OF_GIVEN_WINDOW
    seen = (distance < sight * radius) & (cloud.depth > least_depth(level))
    return cloud[seen & (cloud.offset < np.minimum(radius, distance / 2))]


def _sources(clouds: list[Points], space: ScaleSpace, estimated: bool) -> Points:
    """One point for each group of solutions, from the lowest height that shows it."""
    found = [_merged(cloud, estimated) for cloud in clouds]
    # The lowest height separates neighbours best, but near the noise it reads too shallow.
    clear = [each[each.signal_to_noise >= _CLEAR_OF_NOISE] for each in found]
    noisy = [each[each.signal_to_noise < _CLEAR_OF_NOISE] for each in reversed(found)]
    # Errors of gridding are not white, and can hide an ideal source at the lowest heights too.
    ideal = [each[is_ideal(each)] for each in clear]
    sources = points.first_seen(ideal + clear + noisy, _SEPARATION)
    return sources[space.covers(sources.east, sources.north) & (sources.depth > 0)]


def _merged(cloud: Points, estimated: bool) -> Points:
    radius = _SEPARATION * (cloud.depth + cloud.height)
    order = np.argsort(-cloud.prominence)
    leaders, members = points.clusters(cloud, order, radius)
    # Those farther out may belong to a neighbour, or to another stretch of the same source.
    places = points.places(cloud)
    members = [
        near[np.hypot(*(places[near] - places[leader]).T) < radius[leader] / 2]
        for leader, near in zip(leaders, members)
    ]
    best = cloud[leaders]
    estimate, slope = (
        points.medians(cloud[name], members) for name in ("si_raw", "depth_per_index")
    )
    assumed = estimated & ~is_possible(estimate)
    linear = best.roundness < LINEAR
    si = best.si
    if estimated:
        si = np.where(assumed, 1, np.clip(np.round(estimate), 0, 3 - linear)) + 0.0
    depth = points.medians(depth_at(cloud, 1), members) + (si - 1) * slope
    index_error = np.where(assumed, _INDEX_ERROR, estimated * (estimate - si))
    errors = points.medians(cloud.depth_err, members), points.spreads(depth_at(cloud, 1), members)
    sources = points.extended(
        best,
        depth=depth,
        depth_err=np.hypot(np.hypot(*errors), index_error * slope),
        depth_raw=depth,
        si=si,
        si_raw=estimate,
        depth_per_index=slope,
        strike=np.where(linear, best.strike, np.nan),
        axis=best.strike,
        windows=np.array([len(near) for near in members], dtype=int),
        note=np.where(assumed, _ASSUMED, "").astype(object),
    )
    return sources[sources.windows >= _LEAST_WINDOWS]


def _refined(candidates: Points, space: ScaleSpace, index: float | None, most: int) -> Points:
    if len(candidates) > most:
        progress.warn(
            f"Shapes were fitted to the {most:,} most prominent of {len(candidates):,} anomalies. "
            "The others have a point only where Euler's own depth is precise. To fit more, raise "
            "the greatest number of fitted sources."
        )
    sources = candidates[np.argsort(-candidates.prominence)[:most]]
    fitter = ShapeFitter(space.grid, space.noise_model, index)
    fits = [fitter.fit(source) for source in progress.track(sources)]
    sources = sources[np.array([fit is not None for fit in fits], dtype=bool)]
    values = np.reshape([fit for fit in fits if fit is not None], (-1, len(ShapeFit._fields)))
    fitted = dict(zip(ShapeFit._fields, values.T))
    note = np.where(fitted.pop("probability") < _SURE, _AMBIGUOUS, "")
    note = np.where(fitted.pop("irregularity") > _POOR_FIT, _IRREGULAR, note).astype(object)
    raw = depth_at(sources, fitted["si"])
    sources = points.extended(sources, **fitted, depth_raw=raw, note=note)
    sources = sources[space.covers(sources.east, sources.north)]
    # Several starts can lead to one body.
    order = np.argsort(sources.depth_err / sources.depth)
    return sources[np.sort(points.clusters(sources, order, _SEPARATION * sources.depth / 2)[0])]
