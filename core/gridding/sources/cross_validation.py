"""Choosing the depth and the damping by withholding lines.

A fit to the whole survey for each choice would be slow, and a line is predicted almost wholly from
the lines beside it. So patches are drawn from all over the survey, and in each the middle line is
withheld and predicted from the rest.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import spatial
from .blocks import block_means
from .dipoles import VERTICAL, Vector
from .layers import Layers

#: Blocks in a patch: enough for two lines on each side of the withheld one.
_PATCH = 80
#: There is a patch for so many blocks, but no fewer and no more patches than these.
_BLOCKS_PER_PATCH, _PATCHES = 200, (40, 300)
#: Of a patch's radius: the withheld line is scored this far from the centre.
_SCORED = 0.6
DEPTH_STEP, _DAMPING_STEP = 1.25, 2.0
#: In line spacings: where the search begins.
_FIRST_DEPTH = 2.3
#: Blocks in a length equal to the top layer's depth. They then carry all that the layer can.
_BLOCKS_PER_DEPTH = 3.0
#: In line spacings: the most for a block, if the field is wanted below the readings.
_WIDEST_BLOCK = 0.9
#: A patch of blocks that are this many times too small is too narrow to judge the depth.
_TOO_FINE = 2.0
#: Of the top layer's field: the error of its lattice and of the block means, which counts as noise.
_MODEL_ERROR = 0.015
#: Of the top layer's field: the least and the most damping, and where the search begins.
_DAMPINGS, _FIRST_DAMPING = (1e-3, 30.0), 0.02
#: The patches are only a sample, so a step from the first depth must cut the errors by about 7%.
_COST_OF_MOVING = 0.6
#: A score must improve by more than this for a search to go on.
_LEAST_GAIN = 2e-3


class Fit(NamedTuple):
    """A choice of layers and damping, and how well it predicts withheld lines."""

    layers: Layers
    #: The noise of one reading, against the layers' expected strength.
    damping: float
    #: The RMS error on the withheld lines, in nT.
    error: float
    #: The negative log-likelihood of a withheld block.
    surprise: float
    #: The true variance of the layers and the noise, over the expected one.
    scale: float


class Limits(NamedTuple):
    """In metres: the least depth of the top layer, and the least size of a block."""

    depth: float
    block: float


def cross_validated(
    points: Array, values: Array, spacing: float, limits: Limits, lowest: Array | None = None
) -> tuple[Fit, Patches, float]:
    """The best fit to readings on lines `spacing` apart, its patches, and the best block size.

    The layers lie under the `lowest` points too.
    """
    deepest = max(limits.depth, float(np.ptp(points[1:], axis=1).max()) / 4)
    depth, size = max(_FIRST_DEPTH * spacing, limits.depth), max(spacing / 2, limits.block)
    heading = None
    while True:
        layers = Layers(block_means(points, values, size), min(depth, deepest), lowest)
        patches = Patches(layers, max(spacing, size), heading)
        most = min(deepest, max(depth, DEPTH_STEP * _TOO_FINE * _BLOCKS_PER_DEPTH * size))
        fit, heading = patches.best_depth(layers, lowest, limits.depth, most), patches.heading
        last, depth = size, fit.layers.depth
        # Continuation downward would amplify the small errors of means across lines or cells.
        widest = math.inf if lowest is None else _WIDEST_BLOCK * spacing
        size = max(min(depth / _BLOCKS_PER_DEPTH, widest), limits.block)
        if size <= _TOO_FINE * last:
            break
    return fit, patches, size


class Patches:
    """Rows of blocks around some centres. The line through the centre comes last in each.

    `heading` is the lines' direction, as north + i east. If None, it is found from the blocks.
    """

    def __init__(self, layers: Layers, spacing: float, heading: complex | None = None) -> None:
        self._blocks = blocks = layers.blocks
        places = blocks.centres[1:].T
        # Half are drawn by power, because a few strong anomalies make most of the error.
        chance = (1 + layers.power / layers.power.mean()) / 2
        count = int(np.clip(len(places) // _BLOCKS_PER_PATCH, *_PATCHES))
        tree = spatial.cKDTree(places, balanced_tree=False)
        order = tree.indices
        shares = (np.arange(count) + 0.5) / count * len(places)
        centres = order[np.searchsorted(np.cumsum(chance[order]), shares)]
        self._weights = 1 / chance[centres]
        distance, members = tree.query(places[centres], min(_PATCH, len(places)))
        offsets = (places[members] - places[centres, None]) @ [1, 1j]
        if heading is None:
            # Squaring makes opposite directions one. A block's nearest neighbours are on its line.
            heading = np.exp(0.5j * np.angle(np.sum(np.exp(2j * np.angle(offsets[:, 1:3])))))
        self.heading = heading
        offsets = offsets / heading
        withheld = np.abs(offsets.imag) < spacing / 2
        scored = withheld & (distance <= _SCORED * distance[:, -1:])
        order = np.argsort(2 * withheld - 1 * scored, axis=1, kind="stable")
        self._members, self._scored = (np.take_along_axis(a, order, 1) for a in (members, scored))
        self._values = blocks.values[self._members] - np.median(blocks.values)

    def best_depth(self, first: Layers, lowest: Array | None, least: float, most: float) -> Fit:
        """Likelihood alone favours the shallowest source, so the RMS error has an equal say."""
        damping = _FIRST_DAMPING * math.sqrt(first.power.mean())

        def tried(depth: float) -> Fit:
            nonlocal damping
            layers = first if depth == first.depth else Layers(self._blocks, depth, lowest)
            fit = self.best_damping(layers, damping)
            damping = fit.damping
            return fit

        def score(fit: Fit) -> float:
            cost = _COST_OF_MOVING * abs(math.log(fit.layers.depth / first.depth))
            # Dipoles that must be stronger than the readings' own power suggests are too deep.
            cost += math.log(max(fit.scale, 1))
            return fit.surprise + math.log(fit.error + 1e-30) + cost

        return _descend(tried, score, first.depth, DEPTH_STEP, least, most)

    def best_damping(self, layers: Layers, start: float, direction: Vector = VERTICAL) -> Fit:
        """The damping under which the withheld lines are likeliest."""
        # With the values as one more row, the Cholesky factor holds them whitened.
        matrices = np.pad(self._covariances(layers, direction), ((0, 0), (0, 1), (0, 1)))
        matrices[:, -1, :-1] = matrices[:, :-1, -1] = self._values
        matrices[:, -1, -1] = 1e100
        diagonal, scored = np.arange(self._members.shape[1]), self._scored
        signal = matrices[:, diagonal, diagonal]

        def tried(damping: float) -> Fit:
            progress.check()
            noise = noise_of(layers, damping)
            matrices[:, diagonal, diagonal] = signal + noise[self._members]
            factors = np.linalg.cholesky(matrices)
            whitened = factors[:, -1, :-1] * scored
            scale = float(np.sum(whitened**2) / scored.sum()) + 1e-30
            surprise = np.log(factors[:, diagonal, diagonal][scored]).mean() + math.log(scale) / 2
            errors = (factors[:, :-1, :-1] @ whitened[..., None])[..., 0] * scored
            squares = np.sum(errors**2, axis=1) / scored.sum(axis=1)
            error = math.sqrt(np.average(squares, weights=self._weights))
            return Fit(layers, damping, error, surprise, scale)

        least, most = (share * math.sqrt(layers.power.mean()) for share in _DAMPINGS)
        start = min(max(start, least), most)
        return _descend(tried, lambda fit: fit.surprise, start, _DAMPING_STEP, least, most)

    def _covariances(self, layers: Layers, direction: Vector) -> Array:
        matrices = []
        for members in self._members:
            progress.check()
            matrices.append(layers.covariance(self._blocks.centres[:, members], direction))
        return np.array(matrices)


def noise_of(layers: Layers, damping: float) -> Array:
    """The variance of each block's noise, on the scale of the layers' expected strength."""
    # The farther the readings are from the top layer, the less its lattice shows.
    error = _MODEL_ERROR * (layers.depth / layers.height) ** 3
    return damping**2 * layers.blocks.noise + error**2 * layers.power


def _descend(
    tried: Callable[[float], Fit],
    score: Callable[[Fit], float],
    start: float,
    factor: float,
    least: float,
    most: float,
) -> Fit:
    """Divide or multiply by `factor` for as long as the score falls."""
    value, best = start, tried(start)
    for step in (1 / factor, factor):
        while least <= value * step <= most:
            fit = tried(value * step)
            if score(fit) > score(best) - _LEAST_GAIN:
                break
            best, value = fit, value * step
        if value != start:
            break
    return best
