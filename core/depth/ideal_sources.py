"""Fit the ideal source of a structural index to the observed field round each Euler solution.

Derivatives find a source, but amplify noise. The fit uses the readings themselves. It needs no
field direction: every direction of field and magnetization is a sum of the terms fitted here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array, Grid
from .euler_clouds import NOISE_FREE
from .euler_windows import LINEAR
from .patches import BlockMeans, Patches, correlation_penalty
from .points import Points, stacked, table

_BATCH = 32
_ITERATIONS = 10
_NUDGE = 1e-4
_SETTLED = 2e-3
_TIE = 12.0  # In chi-squared.
_FITTED = ("east", "north", "depth", "depth_err")
_BIAS_PER_MISFIT = 3.0  # A body that is nearly ideal hides most of the difference in its depth.
_AMBIGUOUS = "Another index fits nearly as well, and depth_err allows for that."
_BLOCK_ERROR = 0.002  # Of the depth: what averaging in blocks leaves, however clean the data.
_MODELS = ((0, True), (1, True), (2, True), (2, False), (3, False))  # Index, and whether linear.


class _Window(NamedTuple):
    half_width: float  # In depths.
    blocks: int
    pliant: bool  # Whether the regional may curve, and a linear source bend and wane.
    misfit: float  # The share of the anomaly that may stay unexplained, beyond the noise.
    tells_index: bool


# Tried in turn: the first is the most precise, and the last the least disturbed by neighbours.
_WINDOWS = (
    _Window(3.0, 25, pliant=False, misfit=0.003, tells_index=True),
    _Window(2.6, 19, pliant=True, misfit=0.05, tells_index=True),
    _Window(1.7, 17, pliant=True, misfit=0.02, tells_index=False),
)


class SourceFitter:
    """Fits to `grid`, whose white noise has a standard deviation of `noise`."""

    def __init__(self, grid: Grid, noise: float) -> None:
        self._means = BlockMeans(grid)
        self._cell = grid.cell_size
        self._noise = noise

    def refined(self, raw: Points, estimated: bool, trusted: bool = True) -> tuple[Points, Array]:
        """Euler's sources, each replaced by an ideal one that fits the readings; and which were.

        If the index was `estimated`, its neighbours compete with it. An estimate that is not
        `trusted` gives way to any of them, and is never taken without that test.
        """
        sources, fitted = raw.copy(), np.zeros(len(raw), dtype=bool)
        windows = [each for each in _WINDOWS if each.tells_index or trusted or not estimated]
        for done, window in enumerate(windows):
            pending = np.flatnonzero(~fitted)
            slack = (1.3 if trusted else 2.1) if estimated and window.tells_index else 0
            with progress.stage(done / len(windows), (done + 1) / len(windows)):
                sources[pending], fitted[pending] = self._best(raw[pending], window, slack)
        return sources, fitted

    def _best(self, raw: Points, window: _Window, slack: float) -> tuple[Points, Array]:
        scale = np.maximum(raw.depth, raw.height * (raw.clarity < NOISE_FREE))
        estimate = np.where(np.isnan(raw.si_raw), raw.si, raw.si_raw)
        indices, linear_models = np.array(_MODELS).T
        starts = raw.depth + (indices[:, None] - raw.si) * raw.depth_per_index
        starts = np.maximum(starts, raw.depth / 2)
        tried = {name: np.full(starts.shape, np.inf) for name in (*_FITTED, "misfit", "excess")}
        for model, (index, linear) in enumerate(progress.track(_MODELS)):
            likely = (raw.si == index) | (np.abs(estimate - index) < slack)
            if window.pliant and linear:
                # Bent and waning, a dike can pass for the edge of a slab.
                likely &= (raw.si == index) | (index < estimate + 1)
            shaped = raw.roundness < 2 * LINEAR if linear else raw.roundness >= LINEAR
            chosen = np.flatnonzero(likely & shaped)
            guesses = raw[chosen]
            guesses.depth = starts[model, chosen]
            fits = self._fits(guesses, scale[chosen], index, linear, window)
            for name, values in tried.items():
                values[model, chosen[fits.good]] = fits[name][fits.good]

        # A rival is within the noise of the best model, or errs less than twice as much. Among
        # rivals, Euler's estimate of the index decides.
        tied = tried["misfit"].min(axis=0) ** 2 * (1 + _TIE / window.blocks**2)
        rivals = tried["misfit"] ** 2 < tied + 3 * tried["excess"].min(axis=0) ** 2
        fitted = np.flatnonzero(rivals.any(axis=0))
        # The width of a pipe raises its estimate, while that of a sphere is 3 or more.
        estimate = estimate - 0.3 * (raw.roundness >= LINEAR)
        distance = np.abs(indices[:, None] - estimate) + 0.1 * linear_models[:, None]
        winner = np.where(rivals, distance, np.inf).argmin(axis=0)[fitted]
        sources = raw.copy()
        for name in _FITTED:
            sources[name][fitted] = tried[name][winner, fitted]
        sources.si[fitted], sources.depth_raw[fitted] = indices[winner], starts[winner, fitted]
        sources.roundness[fitted], sources.note[fitted] = 1 - linear_models[winner], ""
        doubt = np.where(rivals, np.abs(tried["depth"] - sources.depth), 0).max(axis=0)
        sources.note[doubt > 2 * sources.depth_err] = _AMBIGUOUS
        sources.depth_err = np.hypot(sources.depth_err, 0.7 * doubt)
        return sources, rivals.any(axis=0)

    def _fits(
        self, starts: Points, scale: Array, index: int, linear: bool, window: _Window
    ) -> Points:
        """`east`, `north`, `depth`, `depth_err`, `misfit`, its `excess` over noise, and `good`.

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
        problem = _Problem(patches, starts, index, linear, window.pliant)
        signal = problem.signal()
        noise = 1.35 * self._noise / patches.block
        allowed = np.hypot(noise, window.misfit * signal)
        unknowns, residuals, leverage = problem.solve(allowed, signal)
        misfit = problem.rms(residuals)
        first, second, depth = unknowns.T
        strike = np.radians(starts.strike)
        east, north = (
            (first * np.cos(strike), -first * np.sin(strike)) if linear else (first, second)
        )
        error = misfit * np.sqrt(leverage) * correlation_penalty(residuals)
        excess = np.sqrt(np.maximum(misfit**2 - noise**2, 0))
        good = (
            (misfit <= allowed)
            & (problem.count > window.blocks**2 / 4)
            & (np.abs(np.log(depth)) < np.log(2.5))
            & (np.hypot(east, north) < 0.6 * np.maximum(depth, 1))
            & (error < 0.25 * depth)
        )
        return table(
            east=starts.east + east * starts.depth,
            north=starts.north + north * starts.depth,
            depth=depth * starts.depth,
            depth_err=np.hypot(error, _BLOCK_ERROR + _BIAS_PER_MISFIT * excess / (signal + 1e-30))
            * starts.depth,
            misfit=misfit,
            excess=excess,
            good=good,
        )


class _Problem:
    """Gauss-Newton on a batch of patches, with lengths in starting depths.

    The unknowns are (east, north, depth) for a compact source, and (offset across strike, turn of
    the strike, depth) for a linear one.
    """

    def __init__(self, patches: Patches, starts: Points, index: int, linear: bool, pliant: bool):
        self.index, self.linear, self.pliant = index, linear, pliant
        self.x = x = (patches.east - starts.east[:, None]) / starts.depth[:, None]
        self.y = y = (patches.north - starts.north[:, None]) / starts.depth[:, None]
        self.strike = np.radians(starts.strike)[:, None]
        self.valid, self.values = patches.valid[:, None], patches.values
        self.count = np.maximum(patches.valid.sum(axis=1) - 12, 1)
        powers = [np.ones_like(x), x, y] + ([x * x, x * y, y * y] if pliant else [])
        self.regional = np.stack(powers, axis=1) * self.valid

    def rms(self, values: Array) -> Array:
        return np.sqrt(np.sum(values**2, axis=1) / self.count)

    def signal(self) -> Array:
        """The RMS of each patch less its regional."""
        trend = _least_squares(self.regional, self.values)[0]
        return self.rms(self.values - (trend[:, None] @ self.regional)[:, 0])

    def solve(self, allowed: Array, signal: Array) -> tuple[Array, Array, Array]:
        """The unknowns, the residuals, and the depth's variance for unit noise.

        A fit is given up once its misfit is plainly going to stay above the `allowed` one.
        """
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
            within_reach = 2 * allowed[active] + 0.3 * size**2 * signal[active]
            active = active[(size > _SETTLED) & (self.rms(residuals)[active] < within_reach)]
            if not active.size:
                break
        leverage[active] = np.inf
        return unknowns, residuals, leverage

    def _terms(self, unknowns: Array, active: Array) -> Array:
        first, second, z = unknowns.T[:, :, None]
        x, y = self.x[active], self.y[active]
        if self.linear:
            strike = self.strike[active] + second
            cos, sin = np.cos(strike), np.sin(strike)
            across, along = x * cos - y * sin - first, x * sin + y * cos
            terms = _line_terms(across, z, self.index)
            if self.pliant:
                bent = [term * along**2 for term in _line_terms(across, z, self.index + 1)]
                terms += bent + [term * along for term in terms]
        else:
            terms = _point_terms(x - first, y - second, z, self.index)
        return np.stack(terms, axis=1) * self.valid[active]


def _line_terms(u: Array, z: Array, index: int) -> list[Array]:
    """The fields of a contact (index 0), a thin dike (1) or a horizontal cylinder (2).

    Those of each index are the slopes of those of the one before.
    """
    squared = u * u + z * z
    if index == 0:
        return [np.log(squared), np.arctan2(u, z)]
    if index == 1:
        return [u / squared, z / squared]
    field = (z - 1j * u) ** -index
    return [field.real, field.imag]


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
