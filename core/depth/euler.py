"""Euler deconvolution, from a grid to one point for each source."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Grid
from ..scale_space import SIGNIFICANCE, ScaleSpace
from .euler_clouds import Clouds, merged, solve_level
from .euler_windows import LINEAR
from .ideal_sources import SourceFitter
from .points import Points, clusters, first_seen, stacked, unseen

TOLERANCE = 0.1
_CLEAR_OF_NOISE = 25.0
_UNFITTED = "No ideal source fits the field here: the depth is Euler's own."
_INDEX_ERROR = 0.7  # Of an assumed index, among contacts, dikes and pipes.
_ASSUMED = "The index is unresolved: this one is assumed, and depth_err allows for that."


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
    with progress.stage(0.15, 0.7):
        clouds = [
            solve_level(level, structural_index, window, tolerance, significance)
            for level in space.levels(heights)
        ]
    with progress.stage(0.7, 1):
        sources = _sources(clouds, space, structural_index is None, tolerance, refine)
    sources.strike[sources.roundness >= LINEAR] = np.nan
    return EulerResult(
        sources, stacked([part for each in clouds for part in (each.sound, each.assumed)])
    )


def _sources(
    clouds: list[Clouds], space: ScaleSpace, estimated: bool, tolerance: float, refine: bool
) -> Points:
    found = [merged(each.sound, space, estimated) for each in clouds]
    # The lowest level parts neighbours best, but near the noise it reads too shallow.
    ranked = [each[each.clarity >= _CLEAR_OF_NOISE] for each in found]
    ranked += [each[each.clarity < _CLEAR_OF_NOISE] for each in reversed(found)]
    sources = first_seen(ranked, 1.0)
    assumed = [merged(each.assumed, space, True) for each in clouds]
    assumed = [unseen(each, sources, 1.0, deeper=False) for each in assumed]
    rest = first_seen(assumed, 1.0, deeper=False)
    rest.depth_err = np.hypot(rest.depth_err, _INDEX_ERROR * rest.depth_per_index)
    rest.si_raw, rest.note = np.nan, _ASSUMED
    if refine:
        fitter = SourceFitter(space.grid, space.noise)
        sources.note = _UNFITTED
        with progress.stage(0.1, 0.5):
            sources = fitter.refined(sources, estimated)[0]
        for done, each in enumerate(clouds):
            vague = unseen(merged(each.vague, space, estimated), sources, 1.0)
            with progress.stage(*(0.5 + 0.2 * np.array([done, done + 1]) / len(clouds))):
                vague, fitted = fitter.refined(vague, estimated, trusted=False)
            sources = stacked(
                [sources, vague[fitted & (vague.depth_err < 1.5 * tolerance * vague.depth)]]
            )
        with progress.stage(0.7, 1):
            rest, fitted = fitter.refined(
                unseen(rest, sources, 0.7, deeper=False), estimated, trusted=False
            )
        sources, rest = stacked([sources, rest[fitted]]), rest[~fitted]
        order = np.argsort(sources.depth_err / sources.depth)
        sources = sources[np.sort(clusters(sources, order, 0.5 * sources.depth)[0])]
    # The corners and ends of resolved sources also upset the index, and are not new sources.
    return stacked([sources, unseen(rest, sources, 2.0, deeper=False)])
