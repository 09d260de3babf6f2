"""The depth of a source, from shapes fitted to the readings round it and averaged by evidence.

Euler's own solution gives the priors: its estimate of the index makes some shapes likelier than
others, and its depth for each shape is where that shape's top is expected. The constants that
scale errors were set so that about 93% of the depths of natural test bodies lie within two errors.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..grid import Array, Grid
from ..numerics import least_squares
from ..numerics.least_squares import Fit, Prior
from ..numerics.noise import NoiseModel
from . import box
from .box import ENDLESS, THIN
from .euler_windows import depth_at, is_ideal
from .patches import USUAL_IRREGULARITY, Patch, Patches


class Shape(NamedTuple):
    """A box of the structural index `si`, with these usual width, length and extent in depths.

    Over such a body, Euler's equation estimates an index in the range `estimates`, and gives the
    depth to the top with the index `apparent`. `anchor` is as in `box.box_model`.
    """

    si: int
    sizes: tuple[float, float, float]
    estimates: tuple[float, float]
    apparent: float
    anchor: float = 0.5


# Real bodies: the edge of a block that lies to one side or the other, a dike, and a pipe.
_FINITE = (
    Shape(0, (4.0, 6.0, 5.0), (-math.inf, -0.25), 0.0, anchor=0.0),
    Shape(0, (4.0, 6.0, 5.0), (-math.inf, -0.25), 0.0, anchor=1.0),
    Shape(1, (0.4, 8.0, 5.0), (0.2, 1.0), 1.0),
    Shape(2, (1.0, 1.3, 5.0), (1.7, math.inf), 1.3),
)
# The textbook's contact, thin dike, horizontal cylinder, thin pipe and sphere.
_IDEAL = (
    Shape(0, (ENDLESS, ENDLESS, ENDLESS), (0, 0), 0, anchor=0.0),
    Shape(1, (THIN, ENDLESS, ENDLESS), (1, 1), 1),
    Shape(2, (THIN, ENDLESS, THIN), (2, 2), 2),
    Shape(2, (THIN, THIN, ENDLESS), (2, 2), 2),
    Shape(3, (THIN, THIN, THIN), (3, math.inf), 3),
)

_RADIUS = 2.0  # Of a patch, in depths. A wider one adds more neighbours than information.
_QUIET_RADIUS = 3.0  # Without neighbours, a wider one averages out more noise.
_CONTACT_PATCH = 0.4  # The least index for a patch's depth: Euler's depth to a contact is unstable.
_DEPTH_RATIO = 1.6  # A patch is cut again for a depth that differs more from the one it suits.
_HOMOGENEOUS = (
    0.008  # With more misfit than this, beyond its noise, a window is over no ideal body.
)
# Standard deviations of Euler's index, and of its depth over the distance to the source: the least,
# and their growth with the window's misfit.
_INDEX_SCATTER, _DEPTH_SCATTER = (0.25, 12.0), (0.04, 2.2)
_NOISE_SCATTER = 15.0  # Of Euler's index, times the ratio of signal to white noise.
_SIZE_SCATTER = 0.8  # Of a logarithm. Sizes stay within two of these, so that a dike stays a dike.
_CURVE_SCATTER = 0.25  # Of the bend and the trend, per depth.
_NEGLIGIBLE = 3.0  # In log probability: a shape this far behind has 5% of the best one's weight.

# A body's irregularities lie where its depth is read, not evenly over the patch, so they act like
# an even field this many times stronger.
_CONCENTRATION = 3.0
# Where no shape is exact, the evidence mostly rewards the one that happens to follow the outline.
_EVIDENCE_SHARE = 0.25
_BOX_ERROR = 0.015  # Of the depth, even for a body that shows no irregularity.
# A lobed outline blurs an anomaly as depth does. These shares of the irregularity are the relative
# bias and the error of a box's depth. Beyond the greatest, it measures neighbours and not the body.
_BLUR_BIAS, _BLUR_ERROR, _GREATEST_BLUR = 0.06, 0.24, 0.5
# Country rock that lies on a source passes for part of it. This is the relative error that it adds
# to a source that is no stronger than the rock.
_ROCK_ERROR = 0.85
_TRIAL_STEPS, _FINAL_STEPS = 2, 5
_HOPELESS = 5.0  # Further steps do not lower the irregularity by more than this factor.
_TOLERANCE = 0.5  # In chi-squared.


class ShapeFit(NamedTuple):
    """Metres and degrees. `si` and `strike` are of the likeliest shape; `si` has `probability`.

    `irregularity` is the RMS that it leaves beyond the survey's noise, over the anomaly's.
    """

    east: float
    north: float
    depth: float
    depth_err: float
    si: float
    strike: float
    probability: float
    irregularity: float


class ShapeFitter:
    """Refines Euler's sources on `grid`, with the shapes of `index` or, if None, with any."""

    def __init__(self, grid: Grid, noise: NoiseModel, index: float | None) -> None:
        self._index = index
        self._in_rock, self._in_quiet = Patches(grid, noise), Patches(grid, NoiseModel(noise.white))

    def fit(self, source: Any) -> ShapeFit | None:
        """None where there are too few data."""
        # On a computed field or in quiet ground, a shape may explain all but the white noise.
        if source.misfit < _HOMOGENEOUS + 1 / source.signal_to_noise:
            fitted = self._exact_fit(source)
            if fitted is not None:
                return fitted
        return self._approximate_fit(source)

    def _exact_fit(self, source: Any) -> ShapeFit | None:
        # White noise lowers Euler's index, and the fit is then the better judge.
        odds = self._log_priors(source, _FINITE + _IDEAL, _NOISE_SCATTER / source.signal_to_noise)
        scale = max(source.depth, source.height)
        patch = self._in_quiet.around(source.east, source.north, scale, _QUIET_RADIUS * scale)
        return _Comparison(patch, source, odds, scale, exact=True).averaged() if patch else None

    def _approximate_fit(self, source: Any) -> ShapeFit | None:
        odds = self._log_priors(source, _IDEAL if self._index == 3 or is_ideal(source) else _FINITE)
        depth = max(
            _expected_depth(source, max(odds, key=odds.__getitem__)),
            float(depth_at(source, _CONTACT_PATCH)),
        )
        east, north = source.east, source.north
        for _ in range(2):
            patch = self._in_rock.around(east, north, depth, _RADIUS * depth)
            fitted = (
                _Comparison(patch, source, odds, depth, exact=False).averaged() if patch else None
            )
            if not fitted or 1 / _DEPTH_RATIO < fitted.depth / depth < _DEPTH_RATIO:
                break
            east, north, depth = fitted[:3]
        return fitted

    def _log_priors(
        self, source: Any, shapes: tuple[Shape, ...], error: float = 0.0
    ) -> dict[Shape, float]:
        """Of the shapes that are worth fitting, given a further `error` in Euler's index."""
        if self._index is not None:
            return {shape: 0.0 for shape in shapes if shape.si == self._index}
        scatter = math.hypot(_scatter(source, *_INDEX_SCATTER), error)
        odds = {
            s: -abs(source.si_raw - np.clip(source.si_raw, *s.estimates)) / scatter for s in shapes
        }
        return {s: each for s, each in odds.items() if each > max(odds.values()) - _NEGLIGIBLE}


def _scatter(source: Any, least: float, growth: float) -> float:
    # Country rock is smooth, so it moves a solution more than it adds to the misfit.
    return math.hypot(least, growth * source.misfit, growth / (2 * source.significance))


def _expected_depth(source: Any, shape: Shape) -> float:
    return max(float(depth_at(source, shape.apparent)), source.depth / 3)


class _Comparison:
    """Shapes, with the log prior `odds`, on one patch. Lengths are in units of `unit` metres."""

    def __init__(
        self, patch: Patch, source: Any, odds: dict[Shape, float], unit: float, exact: bool
    ) -> None:
        self._patch, self._source, self._odds, self._unit = patch, source, odds, unit
        self._east = (patch.east + patch.centre[0] - source.east) / unit
        self._north = (patch.north + patch.centre[1] - source.north) / unit
        self._priors = {shape: self._prior(shape) for shape in odds}
        self._fits: dict[Shape, Fit] = {}
        self._irregularity, self._exact = (
            patch.exact_irregularity if exact else USUAL_IRREGULARITY,
            exact,
        )

    def averaged(self) -> ShapeFit | None:
        """None if the shapes had to be exact, and none is."""
        # A few steps tell which shapes are worth finishing, and how irregular the body is.
        self._advance(_TRIAL_STEPS)
        allowed = self._patch.exact_irregularity
        if self._exact and self._irregularity > _HOPELESS * allowed:
            return None
        self._advance(_FINAL_STEPS)
        if self._exact:
            if self._irregularity > allowed:
                return None
            self._advance(_FINAL_STEPS)

        fits, weights = self._fits, least_squares.model_weights(self._scores().tolist())
        top, error = least_squares.averaged(
            [fit.parameters[box.TOP] for fit in fits.values()],
            [math.hypot(fit.errors[box.TOP], self._error(shape)) for shape, fit in fits.items()],
            weights,
        )
        shape, best = list(fits.items())[weights.argmax()]
        east, north = self._unit * np.array(_nearest_place(best.parameters))
        width, length, _ = np.exp(best.parameters[box.SIZES])
        linear = shape.si == 0 or length > 2 * max(width, 1)
        depth = self._unit * math.exp(top - _BLUR_BIAS * self._blur)
        return ShapeFit(
            self._source.east + east,
            self._source.north + north,
            depth,
            depth * error,
            shape.si,
            math.degrees(best.parameters[box.STRIKE]) % 180 if linear else math.nan,
            float(weights @ [each.si == shape.si for each in fits]),
            self._irregularity,
        )

    def _advance(self, steps: int) -> None:
        """Improve the fits, drop the negligible ones, and measure the irregularity anew."""
        assumed = min(self._irregularity * (1 if self._exact else _CONCENTRATION), 1)
        whitener = self._patch.whitener(assumed)
        data = whitener @ self._patch.values
        for shape in list(self._fits or self._priors):
            model = box.box_model(self._east, self._north, whitener, shape.anchor)
            prior = self._priors[shape]
            start = self._fits[shape].parameters if shape in self._fits else prior.mean
            self._fits[shape] = least_squares.fit(model, data, start, prior, steps, _TOLERANCE)
        scores, fits = self._scores(), list(self._fits.items())
        shape, best = fits[scores.argmax()]
        basis = box.box_model(self._east, self._north, anchor=shape.anchor)(best.parameters)[0]
        self._irregularity = self._patch.irregularity(best.amplitudes @ basis)
        lags = (scores.max() - scores) * (_EVIDENCE_SHARE if self._exact else 1)
        self._fits = dict(pair for pair, lag in zip(fits, lags) if lag < _NEGLIGIBLE)

    def _scores(self) -> Array:
        share = 1 if self._exact else _EVIDENCE_SHARE
        return np.array([share * fit.log_evidence + self._odds[s] for s, fit in self._fits.items()])

    def _error(self, shape: Shape) -> float:
        """The relative error of a shape's depth that its fit does not show."""
        if self._exact and shape in _IDEAL:
            return self._patch.depth_error
        rock = 0 if self._exact else _ROCK_ERROR / self._source.significance
        return math.hypot(_BOX_ERROR, rock, _BLUR_ERROR * self._blur)

    @property
    def _blur(self) -> float:
        return 0.0 if self._exact else min(self._irregularity, _GREATEST_BLUR)

    def _prior(self, shape: Shape) -> Prior:
        source, depth = self._source, _expected_depth(self._source, shape)
        top, strike = math.log(depth / self._unit), math.radians(source.axis)
        mean = np.array([0, 0, top, strike, *np.log(shape.sizes), 0, 0])
        scatter = _scatter(source, *_DEPTH_SCATTER) * (1 + source.height / depth)
        # Euler's place is good to half a depth, and may be anywhere along a finite body.
        along = 0.3 * (1 + shape.sizes[1])
        deviation = np.array([0.5, along, scatter, 1, *[_SIZE_SCATTER] * 3, *[_CURVE_SCATTER] * 2])
        if shape in _IDEAL:
            mean, deviation = mean[: box.BEND], np.array([0.5, 0.5, scatter, 1, *[box.FIXED] * 3])
        reach = 5 * deviation
        reach[box.SIZES], reach[box.TOP] = 2 * deviation[box.SIZES], math.log(4)
        return Prior(mean, deviation, self._patch.amplitude, mean - reach, mean + reach)


def _nearest_place(parameters: Array) -> tuple[Array, Array]:
    """The middle of a short box; on a long one, the place nearest the start, clear of its ends."""
    half_length = math.exp(parameters[box.LENGTH]) / 2
    free = math.exp(parameters[box.TOP]) * max(half_length - _RADIUS, 0)
    along = np.clip(0, parameters[box.ALONG] - free, parameters[box.ALONG] + free)
    bend = parameters[box.BEND] if len(parameters) > box.BEND else 0
    return box.to_strike(-parameters[box.STRIKE], parameters[box.ACROSS] + bend * along**2, along)
