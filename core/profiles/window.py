"""The readings around one body, with their noise and the fit of any shape to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Callable, NamedTuple

import numpy as np

from ..grid import Array
from ..numerics import least_squares
from ..numerics.least_squares import STRONG_EVIDENCE
from ..numerics.noise import NoiseModel
from ..numerics.variance_components import Noise, likeliest_noise, whitener_ignoring
from .bodies import DIKE, EXTENT, MOST_IRREGULAR, PRISM, SIZE, STEP, USUAL_GEOMETRY, Body, Shape
from .survey import Survey

#: A change of this much in log evidence leaves nothing of what was found before it.
DECISIVE = 2 * STRONG_EVIDENCE
_LAYERS = 2.0 ** np.arange(3, -3, -1)  # depths of the country rock, over the body's own
_DEEPER_LAYER = 2.0  # Each has at least this many times the variance of the one above it.
_FEWEST_FREEDOMS = 8.0  # Correlated noise that takes fewer may be a chance pattern in white noise.
_NEIGHBOURS_REACH = 12.0  # depths; farther bodies are taken off but not let vary
_NEIGHBOURS_FREEDOM = 0.3  # of their priors: about as far as a linear change stays true
_SHALLOWEST = 0.4  # station spacings
_VAGUE = 0.1  # The least error in the size of an anomaly that may be one side of a broad body.
_OUTGROWN = 0.5  # A change of ln(size) by more than this calls for another window.
_ROUNDS, _STEPS = 4, 10  # of estimating the noise, and of each fit in between
# From WIDTH to TURN: the formulas keep their digits within these, and the line crosses the strike.
_BOUNDS = (
    (-5, -3, math.radians(12), -3, math.radians(-75)),
    (3, 8, math.radians(168), 8, math.radians(75)),
)


class Trial(NamedTuple):
    """A body from a `fit` of these `entries` of its geometry, and of its amplitudes."""

    body: Body
    entries: list[int]
    fit: least_squares.Fit
    log_evidence: float

    def error(self, slopes: dict[int, float], by_amplitudes: Sequence[float] = ()) -> float:
        """Of a quantity that has these `slopes` by entries of the geometry."""
        weights = np.array([*(slopes.get(entry, 0) for entry in self.entries), *by_amplitudes])
        return math.sqrt(
            abs(weights @ self.fit.covariance[: len(weights), : len(weights)] @ weights)
        )


class Finding(NamedTuple):
    """The fits of one body, the likeliest first. `gain` is the log evidence for it against none.

    It holds while its `window` does. If the fits are to a grid, `on_line` is the line's own.
    """

    trials: list[Trial]
    noise: Noise
    gain: float
    window: Window | None
    on_line: Finding | None = None

    @property
    def body(self) -> Body:
        return self.trials[0].body

    @property
    def support(self) -> float:
        """The greater of the gains in the grid and on the line, and at least 0."""
        return max(self.gain, self.on_line.gain if self.on_line else 0, 0)


class Window:
    """The readings that bear on `body`, less the fields of the `others`.

    The others are not refitted, but whatever a small change in them could explain counts as noise.
    So do a regional, the country rock, and the irregularity of real bodies: a field like the
    country rock's, but only over each body's top and in proportion to its anomaly.
    """

    def __init__(self, survey: Survey, body: Body, others: Sequence[Body]) -> None:
        self.survey, self.body, self._others = survey, body, others
        stations, z, values, block = survey.readings(body)
        counts = np.bincount(block)
        x, y, up = (np.bincount(block, v) / counts for v in (stations.real, stations.imag, z))
        self._stations = places, up = x + 1j * y, up
        self._field = cache(lambda each: each.field(places, up))
        # Only what the body leaves is smooth enough to be averaged.
        rest = np.bincount(block, values - body.field(stations, z)) / counts
        values = rest + self._field(body) - sum(map(self._field, others))

        # A regional changes with height about as fast as it does with distance.
        x, y, climb = np.array([v - v.mean() for v in (x, y, up)]) / (np.ptp(x) or 1)
        plane, curves = np.array([np.ones(len(x)), x, y]), np.array([x * x, x * y, y * y])
        self._values = values - np.linalg.lstsq(plane.T, values, rcond=None)[0] @ plane
        self._relief = float(np.ptp(self._values)) + survey.profile.precision
        self._neighbours = near = self._near(others)
        regional = np.vstack([plane, climb]) * (10 * self._relief + np.ptp(values))
        freedoms = (_NEIGHBOURS_FREEDOM * self._freedom(other) for other in near)
        self._nuisance = np.vstack([regional, *freedoms])
        steady, irregular = _covariances(places, body, near)
        steady = [np.diag(1 / counts), curves.T @ curves, *steady]
        # Irregularity is scaled like the rest, and cannot stand in for the body itself.
        self._scale = self._relief + body.relief
        self._with = np.array([*steady, sum(irregular) / self._scale**2])
        self._without = np.array([*steady, self._with[-1] - irregular[0] / self._scale**2])

    def noise(self, bodies: Sequence[Body], start: Noise | None = None) -> Noise:
        """The likeliest noise if `bodies` are there. Its likelihood is the evidence for them."""
        components, profile = self._with if bodies else self._without, self.survey.profile
        least, most = np.zeros(len(components)), np.full(len(components), np.inf)
        least[0], most[-1] = profile.precision**2, (MOST_IRREGULAR * self._scale) ** 2
        variances = np.full(len(components), profile.noise**2)
        variances[1] = self._relief**2  # Else deep layers would stand in for a curved regional.
        if start:  # A variance that starts too faint takes long to grow.
            variances = np.maximum(start.variances, start.variances[0] / 100)
        rest = self._values - self._sum(bodies)
        fitted = np.vstack([self._nuisance, *map(self._freedom, bodies)])
        noise = likeliest_noise(components, rest, fitted, variances, (least, most))
        if noise.freedoms[1:].sum() < _FEWEST_FREEDOMS:
            most[1:] = 0
            plain = likeliest_noise(components, rest, fitted, noise.variances, (least, most))
            if plain.log_likelihood > noise.log_likelihood - STRONG_EVIDENCE / 2:
                return plain
        return noise

    def gain(self, log_evidence: float, noise: Noise) -> float:
        """Over no body at all. That case gets the noise which suits it best, too."""
        return log_evidence - self.noise([], noise).log_likelihood

    def holds(self, others: Sequence[Body]) -> bool:
        """Whether the readings would be much the same with these `others` taken off instead.

        A neighbour that is gone no longer excuses any misfit.
        """
        if len(self._near(others)) < len(self._neighbours):
            return False
        change = self._sum(others) - self._sum(self._others)
        return bool(np.sum((self._whitener @ change) ** 2) < DECISIVE)

    def examine(self, shapes: Sequence[Shape], noise: Noise) -> Finding:
        """Fit each shape, and the noise to what the closest fit leaves, until that is settled."""
        self._whiten(noise)
        trials: list[Trial] = []
        for shape in shapes:
            origins = [self.body]
            if trials and shape.model == trials[-1].body.shape.model and shape != self.body.shape:
                if trials[-1].log_evidence < _best(trials).log_evidence - 3 * DECISIVE:
                    continue  # More unknowns would not save so poor a model.
                origins = [trials[-1].body]
            if shape is PRISM and not self.survey.grid and trials[0].error({SIZE: 1}) > _VAGUE:
                origins.append(_best(self._fit(b, 0) for b in _broad(trials[0].body)).body)
            trials.append(_best(self._fit(origin.as_shape(shape)) for origin in origins))
        for _ in range(_ROUNDS):
            closest = min(trials, key=lambda trial: trial.fit.residuals @ trial.fit.residuals)
            before, noise = noise, self.noise([closest.body], noise)
            if noise.log_likelihood - before.log_likelihood < STRONG_EVIDENCE:
                break
            self._whiten(noise)
            least = _best(trials).log_evidence - DECISIVE
            trials = [self._fit(t.body) for t in trials if t.log_evidence > least or t is closest]
        trials.sort(key=lambda trial: -trial.log_evidence)
        gain = self.gain(trials[0].log_evidence, noise)
        is_outgrown = abs(math.log(trials[0].body.size / self.body.size)) > _OUTGROWN
        return Finding(trials, noise, gain, None if is_outgrown else self)

    def _near(self, others: Sequence[Body]) -> list[Body]:
        reach = self.body.half_width + _NEIGHBOURS_REACH * self.body.depth
        return [other for other in others if other.apart(self.body.nearest) < reach]

    def _whiten(self, noise: Noise) -> None:
        self._whitener, self._log_determinant = whitener_ignoring(
            self._with, noise.variances, self._nuisance
        )

    def _fit(self, start: Body, steps: int = _STEPS) -> Trial:
        free, matrix = self.survey.unknowns(start.shape), self._whitener.T

        def body_at(parameters: Array, amplitudes: Array = start.amplitudes) -> Body:
            geometry = start.geometry.copy()
            geometry[free] = parameters
            return Body(start.shape, geometry, amplitudes, self.body.datum)

        def model(parameters: Array) -> tuple[Array, Callable[[Array], Array]]:
            def jacobian(amplitudes: Array) -> Array:
                return body_at(parameters, amplitudes).sensitivity(free, *self._stations) @ matrix

            return body_at(parameters).basis(*self._stations) @ matrix, jacobian

        data, prior = self._values @ matrix, self._prior(start, free)
        fit = least_squares.fit(model, data, start.geometry[free], prior, steps, tolerance=0.2)
        log_evidence = fit.log_evidence + self._log_determinant + math.log(start.shape.odds)
        return Trial(body_at(fit.parameters, fit.amplitudes), free, fit, log_evidence)

    def _prior(self, start: Body, free: list[int]) -> least_squares.Prior:
        around, mean = self.body, USUAL_GEOMETRY.copy()
        mean[: SIZE + 1] = around.geometry[: SIZE + 1]
        first, last = self._stations[0].real.min(), self._stations[0].real.max()
        span, least = last - first, _SHALLOWEST * self.survey.profile.spacing
        lower = np.array([first - span / 2, math.log(least), *_BOUNDS[0], -span])
        upper = np.array([last + span / 2, math.log(span + least), *_BOUNDS[1], span])
        if start.shape is STEP:  # A thinner one has the anomaly of a dike.
            lower[EXTENT] = math.log(2)
        amplitude = np.full(len(start.amplitudes), 2 * self._relief * around.size**start.index)
        if self.survey.grid is None:  # A line cannot tell a prism's ends from a deeper source.
            amplitude[2:] = (around.relief + self.survey.profile.precision) * around.size
        bounds = lower[free], upper[free]
        return least_squares.Prior(mean[free], around.deviations[free], amplitude, *bounds)

    def _freedom(self, body: Body) -> Array:
        """How the body's field changes with each unknown, by one deviation of its prior."""
        free = self.survey.unknowns(body.shape)
        rows = body.sensitivity(free, *self._stations) * body.deviations[free, None]
        return np.vstack([rows, body.basis(*self._stations) * 2 * abs(body.amplitude)])

    def _sum(self, bodies: Sequence[Body]) -> Array:
        return sum(map(self._field, bodies), 0 * self._values)


def _best(trials: Iterable[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.log_evidence)


def _broad(side: Body) -> list[Body]:
    """Broad bodies, one `side` of which would be taken for this deeper, narrow one."""
    shifts = side.size * np.array([-1.5, -0.75, 0.75, 1.5])
    return [Body.long(DIKE, side.distance + s, 0.75 * side.size, 0j, 2 * abs(s)) for s in shifts]


def _covariances(places: Array, body: Body, others: Sequence[Body]) -> tuple[list, list]:
    """Those of smoothed noise and of country rock; and of the irregularity of each body."""
    apart = np.abs(places[:, None] - places) / body.depth
    layers = {z: NoiseModel(0.0, np.array([z]), np.ones(1)).covariance(apart) for z in _LAYERS}
    rock = [0 * apart]
    for layer in layers.values():
        rock.append(layer + _DEEPER_LAYER * rock[-1])
    top = (layers[1] + _DEEPER_LAYER * layers[2]) / (1 + _DEEPER_LAYER)
    sizes = (each.relief / (1 + (each.apart(places) / each.depth) ** 2) for each in (body, *others))
    smoothed = np.exp(-np.minimum(apart**2, 99))
    return [smoothed, *rock[1:]], [np.outer(size, size) * top for size in sizes]
