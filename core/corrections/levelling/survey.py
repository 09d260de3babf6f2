"""Levelling from start to end: the readings, their lines, the errors, and what was found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...figures.numbers import number
from ...grid import Array
from ...gridding.spacing import line_spacing
from ...numerics.dummies import without_dummies
from .estimation import LineErrors, has_lag, line_errors
from .lines import Lines
from .spikes import reading_noise, without_spikes
from .tracks import LEAST_READINGS, Track, find_tracks
from .turns import carried_between, without_lag

#: The estimate inverts a matrix with two rows for each line.
MOST_LINES = 2500
#: A lone traverse has no spacing, and may wander by this share of its length.
_LONE_SPACING = 0.1


class LineCorrection(NamedTuple):
    """One line, and the errors that were taken out of it, in the unit of the readings.

    `rows` are in the order of travel. `azimuth` is in degrees clockwise from the y axis. `offset`
    includes the heading error, and `drift` is the change from the line's start to its end.
    """

    rows: Array
    azimuth: float
    is_tie: bool
    offset: float
    drift: float


class Crossings(NamedTuple):
    """Where lines cross.

    `line` and `tie` are indices into `Levelling.lines`. `before` and `after` are the line's value
    less the tie's, before and after levelling.
    """

    x: Array
    y: Array
    line: Array
    tie: Array
    before: Array
    after: Array


@dataclass(frozen=True)
class Levelling:
    """What `level_lines` found. Arrays have one value for each reading.

    Attributes
    ----------
    levelled
        The field at each reading's own position. It is NaN for a dummy or a missing position.
    line_error
        The heading error, offset and drift that were subtracted.
    is_spike
        True where the reading was replaced by the curve through its neighbours.
    lines, crossings
        The lines in the order in which they were found, and where they cross.
    lag, lag_metres, lag_seconds
        How much later than its position a reading was recorded: in sampling intervals, along the
        ground, and in the unit of `time`, which is NaN without one.
    heading_error
        Half the difference between traverses toward `azimuth` and those of the opposite direction.
    spacing, azimuth
        Of the traverses, in metres and in degrees clockwise from the y axis.
    adjusted_ties
        How many ties were also made to agree with the traverses at every crossing.
    """

    levelled: Array
    line_error: Array
    is_spike: Array
    lines: tuple[LineCorrection, ...]
    crossings: Crossings
    lag: float = 0.0
    lag_metres: float = 0.0
    lag_seconds: float = math.nan
    heading_error: float = 0.0
    spacing: float = math.nan
    azimuth: float = math.nan
    adjusted_ties: int = 0

    def summary(self) -> list[str]:
        """What was found and removed, in sentences."""
        if not self.lines:
            return ["No survey lines were found, and no reading was changed."]
        ties = sum(line.is_tie for line in self.lines)
        offsets, drifts = np.array([(line.offset, line.drift) for line in self.lines]).T
        seconds = "" if math.isnan(self.lag_seconds) else f"{self.lag_seconds:.2f} s, "
        sentences = [
            f"Found {len(self.lines) - ties:,} traverse(s) toward {self.azimuth:.0f}° or back, "
            f"{number(self.spacing)} m apart, and {ties:,} tie line(s).",
            f"Replaced {np.count_nonzero(self.is_spike):,} spike(s).",
            f"Removed a lag of {self.lag:.2f} readings ({seconds}{number(self.lag_metres)} m)."
            if self.lag
            else "No lag was found.",
            f"Removed a heading error of ±{abs(self.heading_error):.2f} nT."
            if round(self.heading_error, 2)
            else "No heading error stands out from the lines' own offsets.",
            f"Removed offsets of {_rms(offsets):.2f} nT and drifts of {_rms(drifts):.2f} nT from "
            "end to end (RMS over the lines).",
        ]
        if loose := np.isfinite(self.levelled).sum() - sum(len(line.rows) for line in self.lines):
            sentences.append(
                f"{loose:,} reading(s) lie in turns or off the lines. They take the error of the "
                "lines before and after them, and were not checked for spikes."
            )
        if self.adjusted_ties:
            sentences.append(
                f"{self.adjusted_ties:,} tie line(s) still missed the traverses by far more than "
                "the noise, as they do at another height. They were adjusted at every crossing."
            )
        if count := len(self.crossings.x):
            before, after = (np.median(np.abs(misfit)) for misfit in self.crossings[-2:])
            sentences.append(
                f"The median misfit at {count:,} crossing(s) went from {before:.2f} to "
                f"{after:.2f} nT."
            )
        else:
            sentences.append(
                "No lines cross, so they were levelled to their neighbours. An error that changes "
                "smoothly over many lines cannot be told from geology, and is left in."
            )
        return sentences


def level_lines(
    x: Any, y: Any, values: Any, line: Any = None, time: Any = None, *, despike: bool = True
) -> Levelling:
    """Remove spikes, lag, heading error, and each line's offset and drift from survey readings.

    The errors are estimated from the misfits where lines cross and from the differences between
    neighbouring lines. What these cannot tell from geology is left alone, and so is the mean level
    of the traverses.

    Parameters
    ----------
    x, y
        Positions in metres on a map plane.
    values
        The readings in nT. Dummies and zero drop-outs are left out.
    line
        The number or name of each reading's line. If None, lines are found from the positions.
    time
        Of each reading, in seconds. If None, the rows are taken to be in the order of travel.
    despike
        Whether to replace spikes.

    Returns
    -------
    Levelling
        The levelled readings, and the errors that were found.

    References
    ----------
    The spread of the errors is estimated by the evidence approximation of MacKay (1992).
    """
    x, y, values = (_floats(column) for column in (x, y, values))
    line, time = None if line is None else np.ravel(line), None if time is None else _floats(time)
    if any(column is not None and len(column) != len(values) for column in (x, y, line, time)):
        raise InputError("The positions, values, lines and times differ in number. Match them.")
    values = np.where(np.isfinite(x) & np.isfinite(y), without_dummies(values), np.nan)
    usable = np.flatnonzero(np.isfinite(values))
    if len(usable) < LEAST_READINGS:
        raise InputError(
            f"Only {len(usable)} readings have a position and a value, and levelling needs at "
            f"least {LEAST_READINGS}. Check the choice of field."
        )
    points = x + 1j * y
    with progress.stage(0.0, 0.25):
        spacing = _spacing(points[usable])
        tracks = find_tracks(
            points[usable],
            spacing,
            None if line is None else _codes(line[usable]),
            None if time is None else time[usable],
        )
    if len(tracks) > MOST_LINES:
        raise InputError(
            f"The survey has {len(tracks):,} lines, and the limit is {MOST_LINES:,}. Level it in "
            "parts, and join their grids with Merge grids."
        )
    nothing = np.zeros(len(values))
    if 2 * sum(len(track.rows) for track in tracks) < len(usable):
        progress.warn(
            "Most readings do not lie on survey lines, so nothing was levelled. If they do, give "
            f"the line field. A line needs at least {LEAST_READINGS} readings."
        )
        return Levelling(values, nothing, nothing > 0, (), Crossings(*np.zeros((6, 0), int)))
    lines = Lines([track._replace(rows=usable[track.rows]) for track in tracks], points, time)
    with progress.stage(0.25, 0.35):
        measured, noise, is_spike = values.copy(), nothing.copy(), nothing > 0
        rows = lines.rows
        if despike:
            measured[rows], is_spike[rows], noise[rows] = without_spikes(lines, values[rows])
        else:
            noise[rows] = reading_noise(lines, values[rows])
        if time is None and np.ptp(lines.sense[lines.family == 0]) == 0:
            turned = Lines(_alternating(lines), points, None)
            if has_lag(turned, measured[turned.rows], noise[turned.rows], spacing):
                progress.info(
                    "The rows are sorted, but the lines show that their directions alternate."
                )
                lines = turned
        measured, noise = measured[lines.rows], noise[lines.rows]
    with progress.stage(0.35, 0.95):
        errors = line_errors(lines, measured, noise, spacing)
    if alone := np.count_nonzero(~errors.compared):
        progress.warn(
            f"{alone:,} of {lines.count:,} line(s) cross no other and have too few neighbours, so "
            "their own offset and drift could not be measured."
        )

    line_error = carried_between(lines, errors.error, len(values))
    levelled = values - line_error
    levelled[lines.rows] = measured - errors.error
    levelled = without_lag(lines, points, levelled, errors.lag)
    return Levelling(
        levelled,
        np.where(np.isnan(values), np.nan, line_error),
        is_spike,
        _corrections(lines, errors),
        _crossings(lines, errors.crossings, values, levelled),
        errors.lag,
        errors.lag * float(np.median(lines.step)),
        math.nan if time is None else errors.lag * _interval(lines, time),
        errors.heading,
        spacing,
        _azimuth(lines.axes[0]),
        errors.adjusted_ties,
    )


def _floats(column: Any) -> Array:
    return np.ma.filled(np.ma.asarray(column, dtype=float), np.nan).ravel()


def _codes(labels: Array) -> Array:
    """A whole number for each label. Readings with none share one."""
    if labels.dtype.kind == "f":
        labels = np.nan_to_num(labels, nan=np.inf, posinf=np.inf)
    return np.unique(labels.astype(str) if labels.dtype == object else labels, return_inverse=True)[
        1
    ]


def _spacing(points: Array) -> float:
    try:
        return line_spacing(points.real, points.imag).usual
    except InputError:
        return _LONE_SPACING * float(np.abs(points - points[0]).max()) or 1.0


def _alternating(lines: Lines) -> list[Track]:
    """The tracks if every other traverse went the other way. The ties' ways are then unknown."""
    forward = (lines.chord * np.conj(lines.axes[0])).real
    return [
        Track(lines.rows[part][:: -1 if sign * way < 0 else 1], sign != 0)
        for part, sign, way in zip(lines.parts(), lines.alternation(), forward)
    ]


def _corrections(lines: Lines, errors: LineErrors) -> tuple[LineCorrection, ...]:
    return tuple(
        LineCorrection(lines.rows[part], _azimuth(chord), bool(family), float(offset), 2 * drift)
        for part, chord, family, offset, drift in zip(
            lines.parts(), lines.chord, lines.family, errors.offset, errors.drift.tolist()
        )
    )


def _crossings(lines: Lines, clocks: Array, *columns: Array) -> Crossings:
    place = np.interp(clocks[:, 0], lines.clock, lines.points)
    before, after = (lines.sample(column[lines.rows], clocks) @ [1, -1] for column in columns)
    line, tie = lines.line_at(clocks).T
    return Crossings(place.real, place.imag, line, tie, before, after)


def _interval(lines: Lines, time: Array) -> float:
    """The usual time between readings."""
    intervals = (time[lines.rows[lines.last]] - time[lines.rows[lines.first]]) / lines.duration
    intervals = intervals[intervals > 0]
    return float(np.median(intervals)) if intervals.size else math.nan


def _azimuth(direction: complex) -> float:
    return math.degrees(math.atan2(direction.real, direction.imag)) % 360


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
