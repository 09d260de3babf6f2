"""Fitting a body as each of its kinds, to weigh them by their evidence."""

from __future__ import annotations

import numpy as np

from ..forward import deformed_prism as prism
from ..geomagnetic import Direction
from ..grid import Array, Grid
from ..numerics import least_squares
from .hypotheses import Body, BodyPrior, Form, as_sheet, prior_of
from .residual import Residual
from .window import BodyFit, Window

# A kind this far behind in log evidence cannot catch up by being thin or induced.
_HOPELESS = 20.0
_ALIGNED = 0.9  # The cosine of 26°.
_LEAST_ENERGY = 4.0  # A whitened anomaly of two standard deviations.
# What of a neighbour may give way. The rest of its shape is held, to keep the fit quick.
_YIELDING = [prism.EAST, prism.NORTH, prism.LOG_WIDTH, prism.STRIKE, prism.LOG_TOP]
_YIELDING += [prism.LOG_EXTENT, prism.LEAN_EAST, prism.LEAN_NORTH]


def fits_of_each_kind(residual: Residual, number: int) -> tuple[list[BodyFit], Array]:
    """Fits of one body together with its neighbour, and the probability of each.

    The likeliest stays in `residual`, unless its neighbour has left it nothing to explain.
    """
    numbers = [number, *residual.neighbours(number)[:1]]
    body, *neighbours = (residual.bodies[each] for each in numbers)
    window = Window(residual, [each.shape for each in (body, *neighbours)], numbers)
    held = [_yielding(each, residual.grid) for each in neighbours]

    def fitted(start: Body, prior: BodyPrior) -> BodyFit:
        return window.fit([start, *neighbours], [prior, *held], steps=30)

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

    def promising() -> list[tuple[Body, BodyPrior]]:
        best = max(found.log_evidence for found, _ in kinds)
        return [(f.bodies[0], prior) for f, prior in kinds if f.log_evidence > best - _HOPELESS]

    for start, prior in promising():
        if (thin := as_sheet(start.shape, prior)) is not None:
            kinds.append((fitted(start, thin), thin))
    kinds += [(fitted(_induced(s, residual.field), prior), prior) for s, prior in promising()]
    fits = [found for found, _ in kinds]
    weights = least_squares.model_weights([found.log_evidence for found in fits])
    for each, found in zip(numbers, fits[int(weights.argmax())].bodies):
        residual.put(each, found)
    if window.energy_near(*2 * [residual.bodies[number]]) < _LEAST_ENERGY:
        residual.put(number, None)
    return fits, weights


def make_uniform(residual: Residual, number: int, log_top: float) -> None:
    """Replace a body by the one with this top, and one magnetization throughout, that fits best."""
    body = residual.bodies[number]
    form = Form.BOX if body.form is Form.BOX else Form.IRREGULAR
    prior = prior_of(body, form, residual.grid).holding(prism.LOG_TOP, log_top)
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


def _yielding(body: Body, grid: Grid) -> BodyPrior:
    prior = prior_of(body, Form.BOX, grid)
    mean, deviation = body.shape.copy(), np.zeros(prism.PARAMETERS)
    mean[_YIELDING], deviation[_YIELDING] = prior.mean[_YIELDING], prior.deviation[_YIELDING]
    return prior._replace(mean=mean, deviation=deviation)
