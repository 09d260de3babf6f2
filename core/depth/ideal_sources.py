"""Fit the ideal source of a structural index to the observed field round each Euler solution.

Derivatives find a source, but amplify noise. The fit uses the readings themselves. It needs no
field direction: every direction of field and magnetization is a sum of the terms fitted here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array, Grid
from .euler_windows import LINEAR
from .patches import BlockMeans, Patches, correlation_penalty
from .points import Points, stacked, table

_BATCH = 32
_ITERATIONS = 10
_NUDGE = 1e-4
_SETTLED = 2e-3
_BLOCK_ERROR = 0.002  # Of the depth: what averaging in blocks leaves, however clean the data.
_MODELS = ((0, True), (1, True), (2, True), (2, False), (3, False))  # Index, and whether linear.


class _Window(NamedTuple):
    half_width: float  # In depths.
    blocks: int
    curved_regional: bool
    misfit: float  # The share of the anomaly that may stay unexplained, beyond the noise.


_WIDE = _Window(3.0, 25, curved_regional=False, misfit=0.003)
_NARROW = _Window(1.7, 17, curved_regional=True, misfit=0.02)


class SourceFitter:
    """Fits to `grid`, whose white noise has a standard deviation of `noise`."""

    def __init__(self, grid: Grid, noise: float) -> None:
        self._means = BlockMeans(grid)
        self._cell = grid.cell_size
        self._noise = noise

    def refined(self, raw: Points, estimated: bool, slack: float = 1.2) -> tuple[Points, Array]:
        """Euler's sources, each replaced by an ideal one that fits the readings; and which were.

        If the index was `estimated`, those within `slack` of the estimate compete.
        """
        sources, fitted = raw.copy(), np.zeros(len(raw), dtype=bool)
        scale = np.maximum(raw.depth, raw.height * (raw.clarity < 100))
        for done, window in enumerate((_WIDE, _NARROW)):
            # Only a wide window can tell one index from the next.
            near = slack if estimated and window is _WIDE else 0
            misfits, depths = np.full((2, len(_MODELS), len(raw)), np.inf)
            for model, (index, linear) in enumerate(_MODELS):
                progress.report((done + model / len(_MODELS)) / 2)
                likely = (raw.si == index) | (np.abs(raw.si_raw - index) < near)
                shaped = raw.roundness < 2 * LINEAR if linear else raw.roundness >= LINEAR
                chosen = np.flatnonzero(~fitted & likely & shaped)
                starts = raw[chosen]
                moved = starts.depth + (index - starts.si) * starts.depth_per_index
                starts.depth = np.maximum(moved, starts.depth / 2)
                fits = self._fits(starts, scale[chosen], index, linear, window)
                better = fits.good & (fits.misfit < misfits[:, chosen].min(axis=0))
                misfits[model, chosen] = np.where(fits.good, fits.misfit, np.inf)
                depths[model, chosen] = fits.depth
                chosen, fits = chosen[better], fits[better]
                for name in ("east", "north", "depth", "depth_err"):
                    sources[name][chosen] = fits[name]
                sources.si[chosen], sources.depth_raw[chosen] = index, starts.depth[better]
                sources.roundness[chosen] = 0 if linear else 1
            rivals = np.isfinite(misfits) & (
                misfits**2 < misfits.min(axis=0) ** 2 * (1 + 6 / window.blocks**2)
            )
            doubt = np.where(rivals, np.abs(depths - sources.depth), 0).max(axis=0)
            sources.note[doubt > 2 * sources.depth_err] = "Another index fits nearly as well."
            sources.depth_err = np.hypot(sources.depth_err, doubt / 2)
            fitted |= rivals.any(axis=0)
        sources.note[~fitted] = "No ideal source fits the field here: the depth is Euler's own."
        return sources, fitted

    def _fits(
        self, starts: Points, scale: Array, index: int, linear: bool, window: _Window
    ) -> Points:
        """`east`, `north`, `depth`, `depth_err`, `misfit` (nT) and whether the fit is `good`.

        `scale` sets the patches, which must be the same for models whose misfits are compared.
        """
        batches = np.array_split(np.arange(len(starts)), 1 + len(starts) // _BATCH)
        return stacked(
            [self._fit(starts[batch], scale[batch], index, linear, window) for batch in batches]
        )

    def _fit(
        self, starts: Points, scale: Array, index: int, linear: bool, window: _Window
    ) -> Points:
        block = 2 * window.half_width * scale / (window.blocks * self._cell)
        patches = self._means.around(starts.east, starts.north, block, window.blocks)
        problem = _Problem(patches, starts, index, linear, window.curved_regional)
        unknowns, residuals, anomaly, leverage = problem.solve()

        count = np.maximum(patches.valid.sum(axis=1) - 12, 1)
        misfit = np.sqrt(np.sum(residuals**2, axis=1) / count)
        signal = np.sqrt(np.sum(anomaly**2, axis=1) / count)
        noise = 1.35 * self._noise / patches.block
        first, second, depth = unknowns.T
        strike = np.radians(starts.strike)
        east, north = (
            (first * np.cos(strike), -first * np.sin(strike)) if linear else (first, second)
        )
        error = misfit * np.sqrt(leverage) * correlation_penalty(residuals)
        good = (
            (misfit <= np.hypot(noise, window.misfit * signal))
            & (count > window.blocks**2 / 4)
            & (np.abs(np.log(depth)) < np.log(2.5))
            & (np.hypot(east, north) < 0.6 * np.maximum(depth, 1))
            & (error < 0.25 * depth)
        )
        return table(
            east=starts.east + east * starts.depth,
            north=starts.north + north * starts.depth,
            depth=depth * starts.depth,
            depth_err=np.hypot(error, _BLOCK_ERROR) * starts.depth,
            misfit=misfit,
            good=good,
        )


class _Problem:
    """Gauss-Newton on a batch of patches, with lengths in starting depths.

    The unknowns are (east, north, depth) for a compact source, and (offset across strike, turn of
    the strike, depth) for a linear one.
    """

    def __init__(self, patches: Patches, starts: Points, index: int, linear: bool, curved: bool):
        self.index, self.linear = index, linear
        self.x = x = (patches.east - starts.east[:, None]) / starts.depth[:, None]
        self.y = y = (patches.north - starts.north[:, None]) / starts.depth[:, None]
        self.strike = np.radians(starts.strike)[:, None]
        self.valid, self.values = patches.valid[:, None], patches.values
        powers = [np.ones_like(x), x, y] + ([x * x, x * y, y * y] if curved else [])
        self.regional = np.stack(powers, axis=1) * self.valid

    def solve(self) -> tuple[Array, Array, Array, Array]:
        """The unknowns, the residuals, the anomaly, and the depth's variance for unit noise."""
        unknowns = np.tile([0.0, 0.0, 1.0], (len(self.x), 1))
        residuals, leverage = np.zeros_like(self.values), np.zeros(len(self.x))
        active = np.arange(len(self.x))
        for _ in range(_ITERATIONS):
            progress.check()
            now, values = unknowns[active], self.values[active]
            terms = self._terms(now, active)
            design = np.concatenate([terms, self.regional[active]], axis=1)
            weights = _least_squares(design, values)[0][:, None, : terms.shape[1]]
            slopes = [
                weights @ (self._terms(now + _NUDGE * axis, active) - terms) / _NUDGE
                for axis in np.eye(3)
            ]
            design = np.concatenate([*slopes, design], axis=1)
            solution, variances = _least_squares(design, values)
            residuals[active] = values - (solution[:, None] @ design)[:, 0]
            leverage[active] = np.abs(variances[:, 2])
            size = np.abs(solution[:, :3]).max(axis=1) / now[:, 2]
            unknowns[active] += solution[:, :3] * (0.3 / np.maximum(size, 0.3))[:, None]
            active = active[size > _SETTLED]
        leverage[active] = np.inf
        trend = _least_squares(self.regional, self.values)[0]
        return unknowns, residuals, self.values - (trend[:, None] @ self.regional)[:, 0], leverage

    def _terms(self, unknowns: Array, active: Array) -> Array:
        first, second, z = unknowns.T[:, :, None]
        x, y = self.x[active], self.y[active]
        if self.linear:
            strike = self.strike[active] + second
            terms = _line_terms(x * np.cos(strike) - y * np.sin(strike) - first, z, self.index)
        else:
            terms = _point_terms(x - first, y - second, z, self.index)
        return np.stack(terms, axis=1) * self.valid[active]


def _line_terms(u: Array, z: Array, index: int) -> list[Array]:
    """The fields of a contact (index 0), a thin dike (1) or a horizontal cylinder (2)."""
    squared = u * u + z * z
    if index == 0:
        return [np.log(squared), np.arctan2(u, z)]
    if index == 1:
        return [u / squared, z / squared]
    return [(z * z - u * u) / squared**2, u * z / squared**2]


def _point_terms(x: Array, y: Array, z: Array, index: int) -> list[Array]:
    """The fields of the top of a pipe (index 2) or of a dipole (3)."""
    squared = x * x + y * y + z * z
    r = np.sqrt(squared)
    if index == 2:
        cubed = squared * r
        # Magnetization across an upright pipe adds the last two terms.
        across = (2 * r + z) / (cubed * (r + z) ** 2)
        return [x / cubed, y / cubed, z / cubed, (x * x - y * y) * across, x * y * across]
    fifth = 1 / (squared * squared * r)
    return [term * fifth for term in (3 * z * z - squared, x * z, y * z, x * y, x * x - y * y)]


def _least_squares(design: Array, values: Array) -> tuple[Array, Array]:
    """Solutions of (n, terms, samples) systems, and their variances for unit noise."""
    normal = design @ design.transpose(0, 2, 1)
    scale = 1 / (np.sqrt(np.einsum("nii->ni", normal)) + 1e-100)
    scaled = normal * scale[:, :, None] * scale[:, None] + 1e-11 * np.eye(design.shape[1])
    inverse = np.linalg.inv(scaled)
    solution = inverse @ (scale[:, :, None] * (design @ values[:, :, None]))
    return scale * solution[:, :, 0], np.einsum("nii->ni", inverse) * scale**2
