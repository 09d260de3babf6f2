"""From the shapes that fit one anomaly to the source that is reported, with its error bars."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..numerics.least_squares import STRONG_EVIDENCE, averaged, model_weights
from .anomalies import Anomaly
from .bodies import CONTACT, DIKE, LENGTH, PRISM, SIZE, TURN, WIDTH
from .findings import Finding
from .search import Search
from .sources import NO_WIDTH, UNRESOLVED_WIDTH, Source
from .window import Trial

_SHALLOWEST = 0.75  # station spacings
_WIDEST = 4.0  # depths; the two sides of a wider body have anomalies of their own
_NARROWEST = 0.1  # depths; any departure from the ideal shape mimics a width below this
_RESOLVED = 0.25  # The largest error of a reported width or length (relative) or strike (radians).
_SLIGHT_ERROR = 0.01  # of the depth; the cause of so small an error needs no note
_WORTH_A_NOTE = 0.15  # probability of another model
# A body that hardly stands out from the country rock is part of it, and need have none of our
# shapes. Depths over buried terrain miss by this share, which halves at this log evidence.
_INDISTINCT_ERROR, _DISTINCT = 0.3, 4 * STRONG_EVIDENCE
# An irregular outline moves the depths from line and grid alike. Over natural test bodies, it does
# so by this share of the depth for each unit of irregularity.
_IRREGULAR_ERROR = 0.4
_UNKNOWN_TURN = math.radians(10)  # How far from square to the strike a line is usually drawn.


def appraise(finding: Finding) -> list[Source]:
    """The source under one anomaly, the two sides of a broad body, or none without a depth."""
    if _why_no_depth(finding):
        return []
    trial = finding.trials[0]
    body, (depth, error), profile = trial.body, _depth(finding), finding.window.survey.profile
    by_phase = np.array([body.amplitude.imag, body.amplitude.real]) / abs(body.amplitude) ** 2
    source = Source(
        body.shape.model,
        body.distance,
        _below_sensor(finding, depth, body.distance),
        error,
        si=float(body.index),
        amplitude=body.amplitude,
        phase_err=_error(trial, dict(enumerate(by_phase, len(body.geometry)))),
        width_note=NO_WIDTH,
        notes=tuple(_notes(finding)),
    )
    source = _with_plan(source, finding)
    if body.shape.model != DIKE:
        return [source]
    width, sides = 2 * body.half_width, body.crossings()
    if min(width, 2 * (sides[1] - sides[0])) > _WIDEST * (depth + error):
        contact = replace(source, model=CONTACT, si=0.0)
        amplitudes = np.array([1, -1]) * body.amplitude / width
        return [
            replace(contact, distance=x, amplitude=a, depth=_below_sensor(finding, depth, x))
            for x, a in zip(sides, amplitudes)
            if profile.distance[0] < x < profile.distance[-1]
        ]
    width_err = _error(trial, {SIZE: 1, WIDTH: (body.depth / body.size) ** 2})
    if width < _NARROWEST * depth or width_err > _RESOLVED:
        return [replace(source, width_note=UNRESOLVED_WIDTH)]
    return [replace(source, width=width, width_err=width * width_err, width_note="")]


def unexplained(search: Search) -> list[Anomaly]:
    """The clear anomalies that no reported source explains, in order, each with the reason."""
    reasons = {finding.body: _why_no_depth(finding) for finding in search.findings}
    left = []
    for anomaly in sorted(search.anomalies, key=lambda anomaly: anomaly.distance):
        near = search.around(anomaly.guess())
        if not anomaly.is_explained_by([body for body in near if not reasons[body]]):
            own = (reasons[body] for body in near if anomaly.is_explained_by([body]))
            overlap = "no separate body fits it, as where sources overlap or lie beside the line"
            left.append(anomaly._replace(reason=next(filter(None, own), overlap)))
    return left


def _why_no_depth(finding: Finding) -> str:
    body, profile = finding.body, finding.window.survey.profile
    inside = min(body.distance - profile.distance[0], profile.distance[-1] - body.distance)
    side = body.half_width if inside >= 0 or body.half_width >= 2 * body.depth else 0
    if inside + side < body.depth / 2:
        return "its source lies at or past the end of the line, so extend the line"
    if _below_sensor(finding, body.depth, body.distance) < _SHALLOWEST * profile.spacing:
        return "its source is too shallow for the station spacing, so use closer readings"
    depth, error = _depth(finding)
    if depth > profile.length / 2 or error > depth:
        return "the readings do not fix the depth of its source, so use a longer line"
    return ""


def _below_sensor(finding: Finding, depth: float, distance: float) -> float:
    """A `depth` below the body's datum, as one below the sensor at `distance`."""
    return depth + finding.window.survey.profile.elevation_at(distance) - finding.body.datum


def _depth(finding: Finding) -> tuple[float, float]:
    """The depth below the body's datum and its error, from the line and from any grid."""
    depth, error = _over_shapes(finding.trials)
    if finding.on_line:
        # A straight-sided body reads the curved outline of a real one as depth, which a line
        # does not see. The two share their readings, so neither error shrinks the other. Their
        # disagreement measures the same error again, and replaces it where it is greater.
        depths, errors = np.array([(depth, error), _over_shapes(finding.on_line)]).T
        depth, scatter = averaged(depths, 0.0, errors[::-1] ** 2 / (errors @ errors))
        irregularity = math.sqrt(finding.noise.variances[-1])
        error = math.hypot(max(errors.min(), scatter), _IRREGULAR_ERROR * irregularity * depth)
    elif not finding.window.survey.strike_known:
        # A line that is turned by t makes a body deeper by t²/2, whose RMS is this.
        error = math.hypot(error, depth * _UNKNOWN_TURN**2 * math.sqrt(3) / 2)
    if finding.noise.variances[1:].any():
        distinct = max(finding.gain, 0) / _DISTINCT
        error = math.hypot(error, depth * _INDISTINCT_ERROR / (1 + distinct**2))
    return depth, error


def _over_shapes(trials: list[Trial]) -> tuple[float, float]:
    """The mean depth over the shapes of the likeliest model, and its error over all shapes."""
    weights = model_weights([trial.log_evidence for trial in trials])
    depths = np.array([trial.body.depth for trial in trials])
    errors = depths * [
        _error(t, {SIZE: 1, WIDTH: -((t.body.half_width / t.body.size) ** 2)}) for t in trials
    ]
    alike = [trial.body.shape.model == trials[0].body.shape.model for trial in trials]
    depth = float(np.average(depths, weights=weights * alike))
    mean, error = averaged(depths, errors, weights)
    return depth, math.hypot(error, mean - depth)


def _error(trial: Trial, slopes: dict[int, float]) -> float:
    """Of a quantity that has these `slopes` by the entries of the trial's covariance."""
    weights = np.array(list(slopes.values()))
    return math.sqrt(abs(weights @ trial.covariance[np.ix_(list(slopes), list(slopes))] @ weights))


def _notes(finding: Finding) -> list[str]:
    weak = "the evidence is weak: uneven country rock could make this anomaly too"
    notes = [] if finding.gain > STRONG_EVIDENCE else [weak]
    depth, error = _over_shapes(finding.trials)
    if finding.noise.variances[1:].any() and error > _SLIGHT_ERROR * depth:
        notes.append("the errors are widened, because the fit leaves a correlated misfit")
    weights = model_weights([trial.log_evidence for trial in finding.trials])
    rivals = {t.body.shape.model for t, w in zip(finding.trials, weights) if w > _WORTH_A_NOTE}
    rivals.discard(finding.body.shape.model)
    return notes + [f"a {model} fits nearly as well" for model in sorted(rivals)]


def _with_plan(source: Source, finding: Finding) -> Source:
    """With the strike and the length that the grid gives."""
    trial, survey = finding.trials[0], finding.window.survey
    body = trial.body
    source = replace(source, turn=math.degrees(body.geometry[TURN]))
    if survey.strike_known or (survey.grid is not None and _error(trial, {TURN: 1}) < _RESOLVED):
        source = replace(source, strike=(90 - source.turn) % 180)
    if survey.grid is None:
        return source
    if (aside := body.apart(body.distance)) > body.depth / 2:
        side = "left" if body.nearest.imag > 0 else "right"
        source = source.noting(f"the body lies {aside:.0f} m to the {side} of the line")
    if source.strike is None:
        source = source.noting("strike unresolved: the body has no clear direction")
    if body.shape is PRISM and _error(trial, {SIZE: 1, LENGTH: 1}) < _RESOLVED:
        return replace(source, length=2 * body.half_length)
    return source.noting("length unresolved: the data do not show the body's ends")
