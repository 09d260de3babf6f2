"""Fitting a body as each of its kinds, to weigh them by their evidence."""

from __future__ import annotations

import math

import numpy as np

from ..forward import deformed_prism as prism
from ..geomagnetic import Direction
from ..grid import Array
from ..numerics import least_squares
from .hypotheses import Body, BodyPrior, Form, as_sheet, prior_of
from .residual import MOST_NEIGHBOURS, Residual
from .window import BodyFit, Window, likeliest

# A kind this far behind in log evidence cannot catch up by being thin or induced.
_HOPELESS = 20.0
_ALIGNED = 0.9  # The cosine of 26°.
_LEAST_ENERGY = 4.0  # A whitened anomaly of two standard deviations.
# A kind this far behind has 5% of the best one's weight.
_NEGLIGIBLE = 3.0
_MOST_SHARPENINGS = 6


def fits_of_each_kind(residual: Residual, number: int) -> tuple[list[BodyFit], Array]:
    """Fits of one body together with those that it touches, and the probability of each.

    The likeliest stays in `residual`, unless its neighbours have left it nothing to explain.
    """
    numbers = [number, *residual.neighbours(number)[:MOST_NEIGHBOURS]]
    group = [residual.bodies[each]._replace(form=Form.NATURAL, induced=False) for each in numbers]
    window = Window(residual, [each.shape for each in group], numbers)
    priors = [prior_of(each, Form.NATURAL, residual.grid) for each in group]
    if len(group) > 1:
        # One of them can lie too shallow while another makes up for it, so they also start level.
        free = window.fit(group, priors)
        level = window.fit(window.fit(free.bodies, priors, same_top=True).bodies, priors)
        group = likeliest([free, level]).bodies
    (body, *neighbours), others = group, priors[1:]

    def fitted(start: Body, prior: BodyPrior) -> BodyFit:
        return window.fit([start, *neighbours], [prior, *others], steps=30)

    def of_kind(start: Body, form: Form) -> tuple[BodyFit, BodyPrior]:
        prior = prior_of(body, form, residual.grid)
        return fitted(start._replace(form=form, induced=False), prior), prior

    rounded = of_kind(body, Form.ROUNDED)
    plain = rounded[0].bodies[0]
    # The search may have left the free outline in a false optimum, so it also starts afresh.
    natural = max(
        (of_kind(s, Form.NATURAL) for s in (body, plain)), key=lambda k: k[0].log_evidence
    )
    kinds = [natural, rounded, of_kind(plain, Form.BOX)]

    def within(behind: float) -> list[tuple[list[Body], BodyPrior]]:
        best = max(found.log_evidence for found, _ in kinds)
        return [(f.bodies, prior) for f, prior in kinds if f.log_evidence > best - behind]

    for (start, *_), prior in within(_HOPELESS):
        if (thin := as_sheet(start.shape, prior)) is not None:
            kinds.append((fitted(start, thin), thin))
    for (start, *_), prior in within(_HOPELESS):
        kinds.append((fitted(_induced(start, residual.field), prior), prior))
    # Bodies that touch were often cut off by one erosion surface.
    for starts, prior in within(_NEGLIGIBLE) if neighbours else ():
        kinds.append((window.fit(starts, [prior, *others], same_top=True), prior))
    fits = [found for found, _ in kinds]
    weights = least_squares.model_weights([found.log_evidence for found in fits])
    for each, found in zip(numbers, fits[int(weights.argmax())].bodies):
        residual.put(each, found)
    if window.energy_near(*2 * [residual.bodies[number]]) < _LEAST_ENERGY:
        residual.put(number, None)
    return fits, weights


def top_at_edges(residual: Residual, number: int, log_top: float) -> tuple[float, float]:
    """The log of a broad body's depth from its short waves, and its error, given a first estimate.

    Its uneven magnetization fills the long waves, where it makes the top read too deep. The short
    ones come from its edges. Each fit that trusts them leaves less of them, and so more trust.
    """
    before = residual.bodies[number]
    for _ in range(_MOST_SHARPENINGS):
        start = residual.bodies[number]._replace(form=Form.NATURAL, induced=False)
        found = Window(residual, [start.shape], [number], sharp=True).fit([start])
        residual.put(number, found.bodies[0])
        sharp = float(found.bodies[0].shape[prism.LOG_TOP])
        error = math.sqrt(found.covariance[prism.LOG_TOP, prism.LOG_TOP])
        if abs(sharp - start.shape[prism.LOG_TOP]) < error / 2:
            break
    residual.put(number, before)
    return sharp, math.hypot(error, (sharp - log_top) / 2)


def make_uniform(residual: Residual, number: int, log_top: float) -> None:
    """Replace a body by the one with this top, and one magnetization throughout, that fits best."""
    body = residual.bodies[number]
    form = Form.BOX if body.form is Form.BOX else Form.IRREGULAR
    prior = prior_of(body, form, residual.grid).holding(prism.LOG_TOP, log_top)
    for place in (prism.EAST, prism.NORTH):  # If no uniform body fits, it must not wander off.
        prior.lower[place] = body.shape[place] - math.exp(log_top)
        prior.upper[place] = body.shape[place] + math.exp(log_top)
    # The second window counts the magnetization's unevenness as noise, and so lets it average out.
    for _ in range(2 if form is Form.IRREGULAR else 1):
        window = Window(residual, [body.shape], [number], bold=True)
        (body,) = window.fit([body._replace(form=form)], [prior], steps=10).bodies
        residual.put(number, body)


def _induced(body: Body, field: Direction) -> Body:
    """A start along the field. A turned magnetization may have come with a false dip."""
    shape = body.shape.copy()
    if abs(body.moment @ field.vector) < _ALIGNED * np.linalg.norm(body.moment):
        shape[[prism.LEAN_EAST, prism.LEAN_NORTH]] = 0
    return body._replace(shape=shape, induced=True)
