"""From the shapes that fit one anomaly to the source that is reported, with its error bars."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..grid import Array
from ..numerics.least_squares import STRONG_EVIDENCE, averaged, model_weights
from .anomalies import Anomaly
from .bodies import CONTACT, DIKE, LENGTH, PRISM, SIZE, TURN, WIDTH
from .search import Search
from .sources import NO_WIDTH, UNRESOLVED_WIDTH, Source
from .survey import Survey
from .window import Finding, Trial

_SHALLOWEST = 0.75  # station spacings
_WIDEST = 4.0  # depths; the two sides of a wider body have anomalies of their own
_NARROWEST = 0.1  # depths; any departure from the ideal shape mimics a width below this
_RESOLVED = 0.25  # The largest error of a reported width or length (relative) or strike (radians).
_SLIGHT_ERROR = 0.01  # of the depth; the cause of so small an error needs no note
_WORTH_A_NOTE = 0.15  # probability of another model
# Where a fit leaves a correlated misfit, the body need have none of our shapes. One that hardly
# stands out misses by this share of its depth, as over buried terrain. That halves at this gain.
_SHAPE_ERROR, _DISTINCT = 0.4, 10.0
# An anomaly with no evidence for a body of its own is mostly that of several, side by side. It is
# broader than theirs, and reads too deep by this much in the logarithm.
_CLUSTERED = 0.15
_UNKNOWN_TURN = math.radians(10)  # How far from square to the strike a line is usually drawn.
_OVERLAP = "no separate body fits it, as where sources overlap or lie beside the line"


def appraise(search: Search) -> tuple[list[Source], list[Anomaly]]:
    """The sources, and the clear anomalies that none of them explains, both in order."""
    sources, reasons, left = [], {}, []
    for body, finding in search.bodies.items():
        source = _source(finding, search.survey, body.geometry[TURN])
        reasons[body] = _why_no_depth(source, finding, search.survey)
        if not reasons[body]:
            sources += _with_width(source, finding.trials[0], search.survey)
    for anomaly in sorted(search.anomalies, key=lambda anomaly: anomaly.distance):
        own = [reason for body, reason in reasons.items() if anomaly.is_from(body)]
        if all(own):
            left.append(anomaly._replace(reason=own[0] if own else _OVERLAP))
    return sorted(sources, key=lambda source: source.distance), left


def _source(finding: Finding, survey: Survey, turn: float) -> Source:
    """`turn` is what the grid shows of the strike, with or without a fit to it."""
    body, (depth, error) = finding.body, _depth(finding.trials)
    is_correlated = bool(finding.noise.variances[1:].any())
    if finding.on_line:
        on_line, line_error = _depth(finding.on_line.trials)
        # An irregular body's sides do not run quite along its strike where the line crosses them.
        of_turn = is_correlated * math.tan(turn) * _UNKNOWN_TURN
        shares = np.array([error / depth, math.hypot(line_error / on_line, of_turn)])
        # A round body's anomaly is as broad along an oblique line as across its strike.
        roundness = min(body.size / math.hypot(body.depth, body.half_length), 1)
        on_line *= math.hypot(math.cos(turn), roundness * math.sin(turn))
        depth, error = _reconciled(np.array([depth, on_line]), shares)
    elif not survey.strike_known:
        # A line that is turned by t makes a body deeper by t²/2, whose RMS is this. The strike that
        # a grid shows with no fit may be a neighbour's, so it only widens the error.
        of_turn = math.hypot(_UNKNOWN_TURN**2 * math.sqrt(3), 1 - math.cos(turn)) / 2
        error = math.hypot(error, depth * of_turn)
    share = is_correlated * _SHAPE_ERROR / (1 + finding.support / _DISTINCT)
    doubt = is_correlated / (1 + (finding.support / STRONG_EVIDENCE) ** 2)
    depth, error = np.multiply((depth, error), math.exp(-_CLUSTERED * doubt)).tolist()
    source = Source(
        body.shape.model,
        body.distance,
        depth + survey.profile.elevation_at(body.distance) - body.datum,
        math.hypot(error, share * depth),
        si=float(body.index),
        amplitude=body.amplitude,
        phase_err=math.hypot(_phase_error(finding.trials), share),
        width_note=NO_WIDTH,
        notes=tuple(_notes(finding, share > _SLIGHT_ERROR)),
        strike=90.0 if survey.strike_known else None,
    )
    if finding.on_line:
        return _with_plan(source, finding.trials[0])
    unseen = "no strike or length: no separate body fits the grid here"
    return source.noting(unseen) if survey.grid and not survey.strike_known else source


def _reconciled(depths: Array, shares: Array) -> tuple[float, float]:
    """One depth and its error, from the grid's and the line's with these relative errors.

    A straight-sided body reads the curved outline of a real one as depth, which a line does not
    see. The two share their readings, so neither error shrinks the other. If they disagree by more
    than their errors, either may be the wrong one (DerSimonian and Laird, 1986).
    """
    excess = max(math.log(depths[0] / depths[1]) ** 2 - shares @ shares, 0) / 2
    depth = float(np.average(depths, weights=shares**-2))
    scatter = math.sqrt(np.average((depths - depth) ** 2, weights=1 / (shares**2 + excess)))
    return depth, max(depth * shares.min(), scatter)


def _why_no_depth(source: Source, finding: Finding, survey: Survey) -> str:
    body, profile = finding.body, survey.profile
    inside = min(body.distance - profile.distance[0], profile.distance[-1] - body.distance)
    side = body.half_width if inside > 0 or body.half_width >= 2 * body.depth else 0
    if inside + side < body.depth / 2:
        return "its source lies at or past the end of the line, so extend the line"
    if source.depth < _SHALLOWEST * profile.spacing:
        return "its source is too shallow for the station spacing, so use closer readings"
    if not source.depth_err < source.depth < profile.length / 2:
        return "the readings do not fix the depth of its source, so use a longer line"
    return ""


def _with_width(source: Source, trial: Trial, survey: Survey) -> list[Source]:
    """A dike with its width, or the two sides of a broad body."""
    body, profile = trial.body, survey.profile
    if source.model != DIKE:
        return [source]
    width, sides = 2 * body.half_width, body.crossings()
    if min(width, 2 * (sides[1] - sides[0])) > _WIDEST * (source.depth + source.depth_err):
        contact = replace(source, model=CONTACT, si=0.0)
        top = profile.elevation_at(source.distance) - source.depth
        amplitudes = np.array([1, -1]) * body.amplitude / width
        return [
            replace(contact, distance=x, amplitude=a, depth=profile.elevation_at(x) - top)
            for x, a in zip(sides, amplitudes)
            if profile.distance[0] < x < profile.distance[-1]
        ]
    width_err = trial.error({SIZE: 1, WIDTH: (body.depth / body.size) ** 2})
    if width < _NARROWEST * source.depth or width_err > _RESOLVED:
        return [replace(source, width_note=UNRESOLVED_WIDTH)]
    return [replace(source, width=width, width_err=width * width_err, width_note="")]


def _with_plan(source: Source, trial: Trial) -> Source:
    """With the strike and the length that the grid gives."""
    body, turn_err = trial.body, trial.error({TURN: 1})
    source = replace(source, turn=math.degrees(body.geometry[TURN]), turn_err=turn_err)
    if (aside := body.apart(body.distance)) > body.depth / 2:
        side = "left" if body.nearest.imag > 0 else "right"
        source = source.noting(f"the body lies {aside:.0f} m to the {side} of the line")
    if turn_err < _RESOLVED:
        source = replace(source, strike=(90 - source.turn) % 180)
    else:
        source = source.noting("strike unresolved: the body has no clear direction")
    if body.shape is PRISM and trial.error({SIZE: 1, LENGTH: 1}) < _RESOLVED:
        return replace(source, length=2 * body.half_length)
    return source.noting("length unresolved: the data do not show the body's ends")


def _depth(trials: Sequence[Trial]) -> tuple[float, float]:
    """The mean depth over the shapes of the likeliest model, and its error over all shapes."""
    weights = model_weights([trial.log_evidence for trial in trials])
    depths = np.array([trial.body.depth for trial in trials])
    shares = [t.error({SIZE: 1, WIDTH: -((t.body.half_width / t.body.size) ** 2)}) for t in trials]
    alike = [trial.body.shape.model == trials[0].body.shape.model for trial in trials]
    depth = float(np.average(depths, weights=weights * alike))
    mean, error = averaged(depths, depths * shares, weights)
    return depth, math.hypot(error, mean - depth)


def _phase_error(trials: Sequence[Trial]) -> float:
    """Over all shapes, in radians. A half turn changes only the sign of the strength."""
    squares, amplitude = [], trials[0].body.amplitude
    for trial in trials:
        own = trial.body.amplitude
        error = trial.error({}, (-(1 / own).imag, (1 / own).real))
        squares.append(error**2 + cmath.phase((own / amplitude) ** 2) ** 2 / 4)
    return math.sqrt(model_weights([trial.log_evidence for trial in trials]) @ squares)


def _notes(finding: Finding, is_widened: bool) -> list[str]:
    weak = "the evidence is weak: uneven country rock could make this anomaly too"
    notes = [] if finding.support > STRONG_EVIDENCE else [weak]
    if is_widened:
        notes.append("the errors are widened, because the fit leaves a correlated misfit")
    weights = model_weights([trial.log_evidence for trial in finding.trials])
    rivals = {t.body.shape.model for t, w in zip(finding.trials, weights) if w > _WORTH_A_NOTE}
    rivals.discard(finding.body.shape.model)
    return notes + [f"a {model} fits nearly as well" for model in sorted(rivals)]
