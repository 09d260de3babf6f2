"""The depth of a source, from shapes fitted to the readings round it and averaged by evidence.

Euler's own solution gives the priors: its estimate of the index makes some shapes likelier than
others, and its depth for each shape is where that shape's top is expected. The constants that
scale errors are the likeliest ones on the test scenes of natural bodies and buried terrain.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics import least_squares
from ..numerics.least_squares import Prior
from ..numerics.noise import NoiseModel
from ..scale_space import ScaleSpace
from . import box
from .box import ENDLESS, THIN
from .euler_windows import LINEAR, depth_at
from .patches import AVERAGING_ERROR, Patch, Patches


class Shape(NamedTuple):
    """A box of the structural index `si`, with these usual width, length and extent in depths.

    Over such a body, Euler's equation estimates an index in the range `estimates`, and gives the
    depth to the top with the index `apparent` ± `scatter`. `anchor` is as in `box.box_model`.
    The depth misses by `widening` times the fit's error: a narrow body's trades with its width.
    """

    si: int
    sizes: tuple[float, float, float]
    estimates: tuple[float, float]
    apparent: float
    scatter: float = 0.05
    anchor: float = 0.5
    widening: float = 1.15


# Real bodies: the edge of a block that lies to one side or the other, a dike, and a pipe.
_FINITE = (
    Shape(0, (4.0, 6.0, 5.0), (-math.inf, 0.0), -0.05, anchor=0.0, widening=1.0),
    Shape(0, (4.0, 6.0, 5.0), (-math.inf, 0.0), -0.05, anchor=1.0, widening=1.0),
    Shape(1, (0.4, 8.0, 5.0), (0.8, 1.3), 1.0, widening=1.3),
    Shape(2, (1.0, 1.3, 5.0), (2.2, math.inf), 1.25, scatter=0.25, widening=2.0),
)
# The textbook's contact, thin dike, horizontal cylinder, thin pipe and sphere.
_IDEAL = (
    Shape(0, (ENDLESS, ENDLESS, ENDLESS), (0, 0), 0, anchor=0.0),
    Shape(1, (THIN, ENDLESS, ENDLESS), (1, 1), 1),
    Shape(2, (THIN, ENDLESS, THIN), (2, 2), 2),
    Shape(2, (THIN, THIN, ENDLESS), (2, 2), 2),
    Shape(3, (THIN, THIN, THIN), (3, math.inf), 3),
)
_SPHERE = _IDEAL[-1]

# Of a patch, in depths. A wider one adds neighbours; without them, it averages out more noise.
_RADIUS, _QUIET_RADIUS = 2.0, 3.0
_CONTACT_PATCH = 0.4  # The least index for a patch's depth: Euler's depth to a contact is unstable.
_HOMOGENEOUS = 0.008  # A window with more misfit, beyond its noise, is over no exact box.
# Of Euler's estimate over bodies of one shape: in country rock, and on a computed field.
_INDEX_SCATTER, _EXACT_SCATTER = 0.75, 0.2
_NOISE_SCATTER = 15.0  # What white noise adds to the last, times the ratio of signal to noise.
_DEPTH_SCATTER = 0.5  # The share of the index's error that is left once the shape is known.
_ROUND_DIKE = 8.0  # The log odds against a dike, for each unit of a window's excess roundness.
# In log odds. Where country rock hides the difference, a sphere would win for being simpler.
_AGAINST_SPHERE = 2 * least_squares.STRONG_EVIDENCE
_NEGLIGIBLE = 3.0  # In log probability: a shape this far behind has 5% of the best one's weight.
_SIZE_SCATTER = 0.8  # Of a logarithm. Sizes stay within two of these, so that a dike stays a dike.
_CURVE_SCATTER = 0.25  # Of the bend and the trend, per depth.
_USUAL_IRREGULARITY = 0.08  # What a box leaves of a natural body.
_STEPS = 2, 5  # Enough to tell which shapes are worth finishing, and then to finish those.
_HOPELESS = 5.0  # Finishing a fit does not lower its irregularity by more than this factor.
# An irregular body departs from its box where its depth is read, and not evenly over the patch. So
# the evidence mostly rewards following the outline, and the fit's own error is too small.
_EVIDENCE_SHARE, _WIDENING = 0.12, 1.35
# A lobed outline blurs a broad body's anomaly as depth does. This share of the irregularity is how
# much too deep its box lies, give or take as much again.
_BLUR = 0.16
_DOUBT = 0.1  # The probability of other shapes from which they are mentioned.
_POOR_FIT = 0.3  # The irregularity from which the fit is called poor.
_AMBIGUOUS = "Another shape fits nearly as well, and depth_err allows for that."
_IRREGULAR = "No simple shape fits well, and depth_err allows for that."


class ShapeFit(NamedTuple):
    """Metres and degrees. `si` and `strike` are of the likeliest shape."""

    east: float
    north: float
    depth: float
    depth_err: float
    si: float
    strike: float
    note: str


class ShapeFitter:
    """Refines Euler's sources in `space`, with the shapes of `index` or, if None, with any."""

    def __init__(self, space: ScaleSpace, index: float | None) -> None:
        self._in_rock = Patches(space.grid, space.noise_model, space.lines)
        self._in_quiet = Patches(space.grid, NoiseModel(space.noise_model.white))
        self._shapes = [shape for shape in _FINITE + _IDEAL if index in (None, shape.si)]

    def fit(self, source: Any) -> ShapeFit | None:
        """None where there are too few data."""
        # On a computed field or in quiet ground, a shape may explain all but the white noise.
        if source.misfit < _HOMOGENEOUS + 1 / source.signal_to_noise:
            errors = _EXACT_SCATTER, source.index_error, _NOISE_SCATTER / source.signal_to_noise
            odds = _log_priors(source, self._shapes, math.hypot(*errors))
            depth = max(source.depth, source.height)
            patch = self._in_quiet.around(source.east, source.north, depth, _QUIET_RADIUS * depth)
            if patch and (fitted := _averaged(patch, source, odds, exact=True)):
                return fitted
        real = [shape for shape in self._shapes if shape in (*_FINITE, _SPHERE)]
        odds = _log_priors(source, real, _INDEX_SCATTER)
        odds = {shape: each - (shape is _SPHERE) * _AGAINST_SPHERE for shape, each in odds.items()}
        likeliest = max(odds, key=odds.__getitem__)
        depth = float(depth_at(source, max(likeliest.apparent, _CONTACT_PATCH)))
        patch = self._in_rock.around(source.east, source.north, depth, _RADIUS * depth)
        return _averaged(patch, source, odds, exact=False) if patch else None


def _log_priors(source: Any, shapes: list[Shape], scatter: float) -> dict[Shape, float]:
    """Of the shapes that are worth fitting, if Euler's index has this `scatter`."""
    odds = {
        shape: -abs(source.index - np.clip(source.index, *shape.estimates)) / scatter
        - (shape.si == 1) * _ROUND_DIKE * max(source.roundness - LINEAR, 0)
        for shape in shapes
    }
    return _leading(odds)


def _leading(odds: dict[Shape, float]) -> dict[Shape, float]:
    return {shape: each for shape, each in odds.items() if each > max(odds.values()) - _NEGLIGIBLE}


def _averaged(patch: Patch, source: Any, odds: dict[Shape, float], exact: bool) -> ShapeFit | None:
    """The mean of the shapes that have the log prior `odds`. None if none is `exact`, as asked."""
    unit = source.depth + source.height
    east, north = (patch.east - source.east) / unit, (patch.north - source.north) / unit
    priors = {shape: _prior(source, shape, unit, patch.amplitude) for shape in odds}
    starts = {shape: prior.mean for shape, prior in priors.items()}
    irregularity, shares = _USUAL_IRREGULARITY, (1, 1 if exact else _EVIDENCE_SHARE)
    for steps in _STEPS + _STEPS[1:] * exact:
        fits, left = {}, {}
        for shape, start in starts.items():
            model = box.box_model(east, north, shape.anchor)
            fits[shape], left[shape] = patch.fit(model, start, priors[shape], irregularity, steps)
        if_regular, if_not = (
            {shape: share * fit.log_evidence + odds[shape] for shape, fit in fits.items()}
            for share in shares
        )
        irregularity = left[max(if_not, key=if_not.__getitem__)]
        starts = {s: fits[s].parameters for s in {**_leading(if_regular), **_leading(if_not)}}
        if exact and not patch.is_exact(irregularity / (_HOPELESS if steps == _STEPS[0] else 1)):
            return None
    regular = patch.is_exact(irregularity)
    scores, widening, blur = (if_regular, 1, 0) if regular else (if_not, _WIDENING, _BLUR)
    best = max(scores, key=scores.__getitem__)
    weights = least_squares.model_weights(list(scores.values()))
    tops, errors = [], []
    for shape, fit in fits.items():
        too_deep = (shape.si != 1) * blur * irregularity
        # The survey's noise holds the tails of the anomalies, so the residuals give a truer scale.
        error = fit.errors[box.TOP] * fit.residuals.std() * shape.widening * widening
        tops.append(fit.parameters[box.TOP] - too_deep)
        errors.append(math.hypot(min(error, priors[shape].deviation[box.TOP]), too_deep))
    top, error = least_squares.averaged(tops, errors, weights)
    depth, parameters = unit * math.exp(top), fits[best].parameters
    width, length, _ = np.exp(parameters[box.SIZES])
    linear = best.si == 0 or length > 2 * max(width, 1)
    note = _AMBIGUOUS if weights @ [shape.si != best.si for shape in fits] > _DOUBT else ""
    east, north = unit * np.array(_nearest_place(parameters))
    return ShapeFit(
        source.east + east,
        source.north + north,
        depth,
        depth * math.hypot(error, patch.depth_error if exact else AVERAGING_ERROR),
        best.si,
        math.degrees(parameters[box.STRIKE]) % 180 if linear else math.nan,
        _IRREGULAR if irregularity > _POOR_FIT else note,
    )


def _prior(source: Any, shape: Shape, unit: float, amplitude: float) -> Prior:
    """In lengths of `unit` metres from Euler's place."""
    depth = float(depth_at(source, shape.apparent))
    top, strike = math.log(depth / unit), math.radians(source.strike)
    excess = max(source.index - shape.estimates[1], 0)  # Close neighbours raise the index.
    in_index = math.hypot(shape.scatter, _DEPTH_SCATTER * math.hypot(source.index_error, excess))
    scatter = min(in_index * abs(source.depth_per_index) / depth, 1)
    mean = np.array([0, 0, top, strike, *np.log(shape.sizes), 0, 0])
    # Euler's place is good to half a depth, and may be anywhere along a finite body.
    along = 0.3 * (1 + shape.sizes[1])
    deviation = np.array([0.5, along, scatter, 1, *[_SIZE_SCATTER] * 3, *[_CURVE_SCATTER] * 2])
    if shape in _IDEAL:
        mean, deviation = mean[: box.BEND], deviation[: box.BEND]
        deviation[box.ALONG], deviation[box.SIZES] = deviation[box.ACROSS], box.FIXED
    reach = 5 * deviation
    reach[box.SIZES], reach[box.TOP] = 2 * deviation[box.SIZES], math.log(4)
    return Prior(mean, deviation, amplitude, mean - reach, mean + reach)


def _nearest_place(parameters: Any) -> tuple[Any, Any]:
    """The middle of a short box; on a long one, the place nearest the start, clear of its ends."""
    half_length = math.exp(parameters[box.LENGTH]) / 2
    free = math.exp(parameters[box.TOP]) * max(half_length - _RADIUS, 0)
    along = np.clip(0, parameters[box.ALONG] - free, parameters[box.ALONG] + free)
    bend = parameters[box.BEND] if len(parameters) > box.BEND else 0
    return box.to_strike(-parameters[box.STRIKE], parameters[box.ACROSS] + bend * along**2, along)
