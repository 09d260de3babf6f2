"""Euler deconvolution, from a grid to one point for each source."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array, Grid
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace
from ..scipy_modules import ndimage
from .euler_windows import LINEAR, solve_windows
from .ideal_sources import SourceFitter
from .points import Points, clusters, first_seen, medians, spreads, stacked, table

TOLERANCE = 0.15
_SAMPLES = 9  # Along the side of a window.
_LEAST_SUPPORT = 3
_CLEAR_OF_NOISE = 25.0
_SEPARATION = 0.8  # Sources closer than this many depths cannot be told apart.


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
) -> EulerResult:
    """Positions and depths of sources, from Euler's equation (Reid and others, 1990).

    `structural_index` is 0 for a contact, 1 for a dike, 2 for a pipe and 3 for a compact body; None
    estimates it. `window` is a width in cells, and `height` an upward continuation in metres; by
    default a series of both is tried. A window counts if its depth error is under `tolerance`
    times its depth. Sources have `east`, `north`, `depth`, `depth_err`, `depth_raw` and `height` in
    metres, `si`, `si_raw`, `strike` (NaN unless linear), `windows` and `note`.
    """
    if structural_index is not None and not 0 <= structural_index <= 3:
        raise InputError(
            f"A structural index of {structural_index:g} fits no magnetic source. Give one from 0 "
            "(contact) to 3 (sphere), or none to have it estimated."
        )
    if window is not None and not 3 <= window <= min(grid.shape) - 2:
        raise InputError(
            f"A window of {window} cells does not suit this grid. Give 3 to {min(grid.shape) - 2} "
            "cells, or none to have it chosen."
        )
    with progress.stage(0, 0.15):
        space = ScaleSpace(grid)
    heights = space.heights(1.0) if height is None else [height]
    if window is not None and height is None:
        heights = [h for h in heights if h <= window * grid.cell_size]
    clouds = []
    with progress.stage(0.15, 0.7):
        for level in space.levels(heights):
            clouds.append(_cloud(level, structural_index, window, tolerance, significance))
    estimated = structural_index is None
    sound = [cloud[cloud.sound] for cloud in clouds]
    found = [_sources(cloud, space, estimated) for cloud in sound]
    # The lowest level parts neighbours best, but near the noise it reads too shallow.
    ranked = [each[each.clarity >= _CLEAR_OF_NOISE] for each in found]
    ranked += [each[each.clarity < _CLEAR_OF_NOISE] for each in reversed(found)]
    sources = first_seen(ranked, 1.0)
    if refine:
        fitter = SourceFitter(grid, space.noise)
        with progress.stage(0.7, 0.9):
            sources = fitter.refined(sources, estimated)[0]
        # What noise made too vague for Euler's equation is kept if an ideal source confirms it.
        with progress.stage(0.9, 1):
            for cloud in progress.track(clouds):
                vague = _sources(cloud[~cloud.sound], space, estimated)
                vague = first_seen([sources, vague], 1.0)[len(sources) :]
                vague, fitted = fitter.refined(vague, estimated, slack=2.0)
                sources = stacked(
                    [sources, vague[fitted & (vague.depth_err < tolerance * vague.depth)]]
                )
        order = np.argsort(sources.depth_err / sources.depth)
        sources = sources[np.sort(clusters(sources, order, 0.5 * sources.depth)[0])]
    sources.strike[sources.roundness >= LINEAR] = np.nan
    return EulerResult(sources, stacked(sound))


def _cloud(
    level: Level, index: float | None, window: int | None, tolerance: float, significance: float
) -> Points:
    """The accepted solutions of the windows that lie on an anomaly."""
    cells = max(4.0 * level.height, 8 * level.step) if window is None else window * level.cell_size
    half = max(round((cells / level.step - 0.01) / 2), 1)
    skip = max(round(2 * half / (_SAMPLES - 1)), 1)
    width = 2 * max(half // skip, 1) + 1
    half = width // 2 * skip

    strength = level.curvature
    centres = level.significant(significance) & level.inside(half * level.step)
    centres &= strength > 0.6 * ndimage.maximum_filter(strength, 2 * min(half, 4 * skip) - 1)
    rows, columns = (skip * at for at in np.nonzero(centres[::skip, ::skip]))
    cloud = solve_windows(level, rows, columns, width, skip, index)
    distance, radius = cloud.depth + cloud.height, half * level.step
    clarity = strength[rows, columns] / level.curvature_noise
    placed = (cloud.offset < np.minimum(radius, distance)) & (
        distance < (4 if window is None else 8) * radius
    )
    sound = (
        (cloud.depth > 0.15 * level.height)
        & (cloud.depth_err < tolerance * cloud.depth)
        & (cloud.si > -0.5)
        & (cloud.si < 3.8)
    )
    vague = (clarity > 5) & (clarity < 4 * _CLEAR_OF_NOISE) & (cloud.depth_err < 0.3 * distance)
    cloud.depth = np.where(
        sound, cloud.depth, np.maximum(cloud.depth, 0.5 * level.height + level.cell_size)
    )
    named = {name: cloud[name] for name in cloud.dtype.names or ()}
    return table(**named, clarity=clarity, sound=sound)[placed & (sound | vague)]


def _sources(cloud: Points, space: ScaleSpace, estimated: bool) -> Points:
    """Merge the solutions of one level that agree."""
    radius = np.maximum(_SEPARATION * (cloud.depth + cloud.height), 2 * space.grid.cell_size)
    # The window that is centred on a source sees it best.
    doubt = cloud.depth_err / cloud.depth + 0.1 * cloud.offset / radius
    leaders, near = clusters(cloud, np.argsort(doubt), radius)
    east, north, depth = (np.array(cloud[name]) for name in ("east", "north", "depth"))
    members = [
        group[np.abs(depth[group] - depth[leader]) < 0.4 * radius[leader]]
        for leader, group in zip(leaders, near)
    ]
    best = cloud[leaders]

    def typical(name: str) -> Array:
        return medians(cloud[name], members)

    linear = best.roundness < LINEAR
    si, slope = typical("si"), typical("depth_per_index")
    whole = np.clip(np.round(si), 0, np.where(linear, 2, 3)) + 0.0 if estimated else si
    shift = (whole - si) * slope
    depth_raw = typical("depth") + shift
    sources = table(
        east=np.where(linear, best.east, medians(east, members)),
        north=np.where(linear, best.north, medians(north, members)),
        depth=depth_raw,
        depth_err=np.sqrt(typical("depth_err") ** 2 + spreads(depth, members) ** 2 + shift**2),
        depth_raw=depth_raw,
        si=whole,
        si_raw=typical("si_raw"),
        depth_per_index=slope,
        strike=best.strike,
        roundness=best.roundness,
        height=best.height,
        clarity=typical("clarity"),
        windows=np.array([len(group) for group in members], dtype=int),
        note=np.array("", dtype=object),
    )
    supported = (sources.windows >= _LEAST_SUPPORT) & (sources.depth > 0.15 * sources.height)
    return sources[supported & space.covers(sources.east, sources.north)]
