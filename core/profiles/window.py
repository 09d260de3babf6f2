"""The readings around one body, with their noise and the fit of any shape to them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..grid import Array
from ..numerics import least_squares
from ..numerics.noise import NoiseModel
from ..numerics.variance_components import Noise, Whitener, likeliest_noise
from .bodies import EXTENT, OFFSET, PLACE, PRISM, SIZE, STEP, TURN, USUAL_GEOMETRY, Body, Shape
from .survey import Survey

#: The most by which the field of a real body departs from its shape's, as a share of its range.
MOST_IRREGULAR = 0.15
_LAYERS = 2.0 ** np.arange(3, -3, -1)  # depths of the country rock, over the body's own
_DEEPER_LAYER = 2.0  # Each has at least this many times the variance of the one above it.
_FEWEST_FREEDOMS = 8.0  # Correlated noise that takes fewer may be a chance pattern in white noise.
_NEIGHBOURS_REACH = 12.0  # depths; farther bodies are taken off but not let vary
_NEIGHBOURS_FREEDOM = 0.3  # of their priors: about as far as a linear change stays true
_SHORT_BODY = 4.0
_SHALLOWEST = 0.4  # station spacings
# From WIDTH to TURN: the formulas keep their digits within these, and the line crosses the strike.
_BOUNDS = (
    (-5, -3, math.radians(12), -3, math.radians(-75)),
    (3, 8, math.radians(168), 8, math.radians(75)),
)


class Trial(NamedTuple):
    """A fitted body. `covariance` is of its whole geometry, and then of its amplitudes."""

    body: Body
    covariance: Array
    log_evidence: float
    misfit: float


class Window:
    """The readings that bear on `body`, less the fields of the `others`.

    The others are not refitted, but whatever a small change in them could explain counts as noise.
    So do a regional, the country rock, and the irregularity of real bodies: a field like the
    country rock's, but only over each body's top and in proportion to its anomaly.
    """

    def __init__(self, survey: Survey, body: Body, others: Sequence[Body]) -> None:
        self.survey, self.body, self._readings = survey, body, survey.readings(body)
        self._counts = np.bincount(self._readings.block)
        stations = self._readings.places
        self.places = self._averaged(stations.real) + 1j * self._averaged(stations.imag)
        self.elevations = self._averaged(self._readings.elevations - body.datum) + body.datum
        self.values = self.less(body, others)
        reach = body.half_width + _NEIGHBOURS_REACH * body.depth
        self._others = [other for other in others if other.apart(body.nearest) < reach]
        scaled = (self.places - self.places.mean()) / (np.ptp(self.places.real) or 1)
        self._plane = np.array([np.ones(len(scaled)), scaled.real, scaled.imag])
        self._regional = np.linalg.lstsq(self._plane.T, self.values, rcond=None)[0] @ self._plane
        self._relief = float(np.ptp(self.values - self._regional)) + survey.profile.precision

    def less(self, body: Body, others: Sequence[Body]) -> Array:
        """The readings less `others`, as they would be at the blocks' centres over `body`."""
        places, elevations, values, _ = self._readings
        rest = values - sum(other.field(places, elevations) for other in others)
        if len(rest) == len(self.places):
            return self._averaged(rest)
        return self._averaged(rest - body.field(places, elevations)) + self._field(body)

    def noise(
        self, bodies: Sequence[Body], start: Noise | None = None, values: Array | None = None
    ) -> Noise:
        """The likeliest noise if `bodies` are there. Its likelihood is the evidence for them.

        The last variance is the square of the irregularity.
        """
        components, profile = self._components, self.survey.profile
        if not bodies:
            components = np.array([*components[:-1], components[-1] - self._irregular(self.body)])
        units, most = np.ones(len(components)), np.full(len(components), np.inf)
        units[-1], most[-1] = (self._relief + self.body.relief) ** -2, MOST_IRREGULAR**2
        faint = np.append(1, 0.01 * units[1:])  # beside the white noise, yet able to grow
        least, variances = profile.precision**2 * faint, profile.noise**2 * units
        variances[-3] = self._relief**2  # Else deep layers would stand in for a curved regional.
        if start:
            variances = np.maximum(start.variances, start.variances[0] * faint)
        rest = (self.values if values is None else values) - self._regional
        rest -= sum(map(self._field, bodies))
        fitted = np.vstack([self._nuisance, *(self._freedom(body) for body in bodies)])
        noise = likeliest_noise(components, rest, fitted, variances, (least, most))
        if noise.freedoms[1:].sum() < _FEWEST_FREEDOMS:
            least[1:] = most[1:] = 0
            plain = likeliest_noise(components, rest, fitted, noise.variances, (least, most))
            if plain.log_likelihood > noise.log_likelihood - least_squares.STRONG_EVIDENCE / 2:
                return plain
        return noise

    def whitener(self, noise: Noise) -> Whitener:
        return Whitener.of(self._components, noise.variances).ignoring(self._nuisance)

    def score(self, whitener: Whitener) -> float:
        """By how much a body much like the window's own could lower chi-squared."""
        rows = self._freedom(self.body) @ whitener.matrix.T
        pull = rows @ (whitener.matrix @ (self.values - self._regional))
        return float(pull @ least_squares.solve(rows @ rows.T + np.eye(len(rows)), pull))

    def fit(self, starts: Sequence[Body], whitener: Whitener, steps: int = 25) -> Trial:
        """The optimum that is nearest to the likeliest of `starts`, which have one shape."""
        start, free, matrix = starts[0], self._unknowns(starts[0].shape), whitener.matrix.T
        data, prior = (self.values - self._regional) @ matrix, self._prior(start)

        def body_at(parameters: Array, amplitudes: Array = start.amplitudes) -> Body:
            geometry = start.geometry.copy()
            geometry[free] = parameters
            return Body(start.shape, geometry, amplitudes, self.body.datum)

        def model(parameters: Array) -> tuple[Array, Callable[[Array], Array]]:
            fields, jacobian = body_at(parameters).basis(self.places, self.elevations)
            return fields @ matrix, lambda amplitudes: jacobian(amplitudes)[free] @ matrix

        def left_by(body: Body) -> float:
            fields = model(body.geometry[free])[0]
            pull = fields @ data
            return float(-pull @ least_squares.solve(fields @ fields.T, pull, 1e-6))

        parameters = (min(starts, key=left_by) if starts[1:] else start).geometry[free]
        fit = least_squares.fit(model, data, parameters, prior, steps, tolerance=0.2)
        entries = [*free, *range(len(start.geometry), len(start.geometry) + len(fit.amplitudes))]
        covariance = np.zeros((entries[-1] + 1,) * 2)
        covariance[np.ix_(entries, entries)] = fit.covariance
        log_evidence = fit.log_evidence + whitener.log_determinant + math.log(start.shape.odds)
        misfit = float(fit.residuals @ fit.residuals)
        return Trial(body_at(fit.parameters, fit.amplitudes), covariance, log_evidence, misfit)

    def _field(self, body: Body) -> Array:
        return body.field(self.places, self.elevations)

    def _prior(self, start: Body) -> least_squares.Prior:
        around, free = self.body, self._unknowns(start.shape)
        mean = USUAL_GEOMETRY.copy()
        mean[[PLACE, SIZE]] = around.geometry[[PLACE, SIZE]]
        first, last = self.places.real.min(), self.places.real.max()
        span, least = last - first, _SHALLOWEST * self.survey.profile.spacing
        lower = np.array([first - span / 2, math.log(least), *_BOUNDS[0], -span])
        upper = np.array([last + span / 2, math.log(span + least), *_BOUNDS[1], span])
        if start.shape is STEP:  # A thinner one has the anomaly of a dike.
            lower[EXTENT] = math.log(2)
        amplitude = np.full(len(start.amplitudes), 2 * self._relief * around.size**start.index)
        if self.survey.grid is None:  # A line cannot tell a prism's ends from a deeper source.
            amplitude[2:] = (around.relief + self.survey.profile.precision) * around.size
        elif start.shape is PRISM:  # A short body needs far more than a long one for its anomaly.
            amplitude *= _SHORT_BODY
        bounds = lower[free], upper[free]
        return least_squares.Prior(mean[free], around.deviations[free], amplitude, *bounds)

    def _unknowns(self, shape: Shape) -> list[int]:
        if self.survey.grid is None:
            return list(shape.unknowns)
        turn = [] if self.survey.strike_known else [TURN]
        return [*shape.unknowns, *turn, *([OFFSET] if shape is PRISM else [])]

    def _freedom(self, body: Body) -> Array:
        """How the body's field changes with each unknown, by one deviation of its prior."""
        fields, jacobian = body.basis(self.places, self.elevations)
        rows = jacobian(body.amplitudes) * body.deviations[:, None]
        return np.vstack([rows[self._unknowns(body.shape)], fields * 2 * abs(body.amplitude)])

    @cached_property
    def _nuisance(self) -> Array:
        # A regional changes with height about as fast as it does with distance.
        climb = (self.elevations - self.elevations.mean()) / (np.ptp(self.places.real) or 1)
        plane = np.vstack([self._plane, climb]) * (10 * self._relief + np.ptp(self.values))
        return np.vstack([plane, *(_NEIGHBOURS_FREEDOM * self._freedom(o) for o in self._others)])

    @cached_property
    def _components(self) -> Array:
        """Noise, raw and filtered; country rock; a curved regional; other bodies; irregularity."""
        depth, rock = self.body.depth, [0 * self._apart]
        for ratio in _LAYERS:
            rock.append(self._layer(ratio * depth) + _DEEPER_LAYER * rock[-1])
        _, x, y = self._plane
        curves = np.array([x * x, x * y, y * y])
        beyond = np.minimum(self.body.apart(self.places) / (3 * depth), 1) ** 2
        unfound = np.outer(beyond, beyond) * self._layer(depth)
        irregular = sum(self._irregular(body) for body in [self.body, *self._others])
        white = np.diag(1 / self._counts)
        filtered = np.exp(-np.minimum((self._apart / depth) ** 2, 99))
        return np.array([white, filtered, *rock[1:], curves.T @ curves, unfound, irregular])

    def _irregular(self, body: Body) -> Array:
        strength = body.relief / (1 + (body.apart(self.places) / body.depth) ** 2)
        layers = self._layer(body.depth) + _DEEPER_LAYER * self._layer(2 * body.depth)
        return np.outer(strength, strength / (1 + _DEEPER_LAYER)) * layers

    def _layer(self, depth: float) -> Array:
        return NoiseModel(0.0, np.array([depth]), np.ones(1)).covariance(self._apart)

    @cached_property
    def _apart(self) -> Array:
        return np.abs(self.places[:, None] - self.places)

    def _averaged(self, values: Array) -> Array:
        return np.bincount(self._readings.block, values) / self._counts
