"""The evidence that one window gives for a body, and for each shape of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..numerics.least_squares import STRONG_EVIDENCE
from ..numerics.variance_components import Noise, Whitener
from .bodies import DIKE, LENGTH, OFFSET, PLACE, PRISM, SIMPLER, SIZE, TURN, WIDE_DIKE, Body, Shape
from .window import Trial, Window

#: A change of this much in log evidence leaves nothing of what was found before it.
DECISIVE = 2 * STRONG_EVIDENCE
_NOISE_ROUNDS = 4
_FIRST_STEPS = 6  # of a fit, enough to show whether a shape is worth fitting well


@dataclass(eq=False)
class Finding:
    """The fits to a window, the likeliest first, and its noise with a body and with `nothing`."""

    window: Window
    trials: list[Trial]
    noise: Noise
    nothing: Noise
    whitener: Whitener
    on_line: list[Trial] = field(default_factory=list)  # of a body fitted to the grid, refitted

    @property
    def body(self) -> Body:
        return self.trials[0].body

    @property
    def gain(self) -> float:
        """The log evidence for a body against none, each with the noise that suits it best."""
        return self.trials[0].log_evidence - self.nothing.log_likelihood

    def is_upset_by(self, others: Sequence[Body]) -> bool:
        """Whether the window's noise would be quite different with these neighbours taken off."""
        window = self.window
        values = window.less(self.body, others)
        change = self.whitener.matrix @ (values - window.values)
        if change @ change < STRONG_EVIDENCE:
            return False
        noise = window.noise([self.body], self.noise, values)
        return abs(noise.log_likelihood - self.noise.log_likelihood) > DECISIVE


def examine(
    window: Window, shapes: Sequence[Shape], nothing: Noise, earlier: Finding | None = None
) -> Finding:
    """Fit each shape, and the noise to what the closest fit leaves, until the noise is settled."""
    noise = window.noise([window.body], earlier.noise if earlier else nothing)
    whitener = window.whitener(noise)
    known = {trial.body.shape: trial.body for trial in earlier.trials} if earlier else {}
    fitted: dict[Shape | None, Trial] = {}
    for shape in shapes:
        origin, simpler = window.body, fitted.get(SIMPLER.get(shape))
        if simpler and shape not in known:
            if simpler.log_evidence < max(t.log_evidence for t in fitted.values()) - 3 * DECISIVE:
                continue
            origin = simpler.body
        starts = _starts(window, known.get(shape, origin), shape)
        fitted[shape] = window.fit(starts, whitener, _FIRST_STEPS)
    trials = list(fitted.values())
    for _ in range(_NOISE_ROUNDS):
        closest = min(trials, key=lambda trial: trial.misfit)
        least = max(trial.log_evidence for trial in trials) - DECISIVE
        before, noise = noise, window.noise([closest.body], noise)
        trials = [trial for trial in trials if trial.log_evidence > least or trial is closest]
        whitener = window.whitener(noise)
        trials = [window.fit([trial.body], whitener) for trial in trials]
        if noise.log_likelihood - before.log_likelihood < DECISIVE:
            break
    trials.sort(key=lambda trial: -trial.log_evidence)
    # The search for the noise can stall, by up to about a unit of log likelihood for each reading.
    if trials[0].log_evidence - nothing.log_likelihood < len(window.places):
        nothing = max(nothing, window.noise([], noise), key=lambda each: each.log_likelihood)
    return Finding(window, trials, noise, nothing, whitener)


def _starts(window: Window, body: Body, shape: Shape) -> list[Body]:
    """Bodies of `shape` whose anomalies are like that of `body`."""
    start = Body(shape, body.geometry, np.zeros(5 if shape is PRISM else 2))
    if shape is not body.shape:
        size = body.geometry[SIZE] + math.log((start.index + 1) / (body.index + 1))
        start = start.changed({SIZE: size, PLACE: body.distance, OFFSET: 0})
    if window.survey.grid is None:
        if shape is not WIDE_DIKE or body.shape is WIDE_DIKE:
            return [start]
        # What was taken for a dike may be one side of a broad body.
        depth, sides = 0.75 * body.depth, body.depth * np.array([-1.5, -0.75, 0.75, 1.5])
        return [start, *(Body.long(DIKE, body.distance + s, depth, 0j, 2 * abs(s)) for s in sides)]
    if not start.geometry[TURN] and not window.survey.strike_known:
        start = start.changed({TURN: _turn(window)})
    if shape is not PRISM or start.geometry[OFFSET]:
        return [start]
    return [start.changed({LENGTH: math.log(length)}) for length in (0.5, 1.5, 4)]


def _turn(window: Window) -> float:
    """The direction from the profile in which the cells over the body change most, in radians."""
    body = window.body
    near = np.abs(window.places - body.distance) < body.half_width + 2 * body.depth
    steps, rises = (np.subtract.outer(v[near], v[near]) for v in (window.places, window.values))
    close = (steps != 0) & (np.abs(steps) < 1.5 * body.depth)
    doubled = steps[close] / steps[close].conj()
    terms = np.column_stack([np.ones(len(doubled)), doubled.real, doubled.imag])
    mean, cos, sin = np.linalg.lstsq(terms, (rises[close] / np.abs(steps[close])) ** 2, rcond=None)[
        0
    ]
    # A round body has no direction, and is best started square to the line.
    return math.atan2(sin, cos + 0.5 * abs(mean)) / 2
