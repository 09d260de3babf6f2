"""Removing from survey readings the change of the Earth's field with time."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array
from ..numerics.dummies import without_dummies
from .diurnal_base import BaseRecord, base_record, span_of
from .diurnal_clock import likelier_offset

NO_READING = "no reading"
NO_TIME = "no time"
OUTSIDE = "outside the base's record"
IN_GAP = "in a gap of the base's record"
STORM = "storm or disturbed base"

_DAY = 86_400
#: Times past this many seconds count from 1970, and smaller ones from an unknown day.
_DATED = 400 * _DAY
#: Quiet days differ in level by less than this many nT.
_LEVEL_CHANGE = 100.0


@dataclass
class DiurnalCorrection:
    """The result of `correct_diurnal`. The arrays have one value for each reading."""

    #: The base's field less `datum`, in nT; NaN where the base has no record.
    diurnal: Array
    #: The reading less `diurnal`, in nT.
    corrected: Array
    #: Why a reading has no correction, or a doubtful one; None for a good one.
    note: Array
    #: The level, in nT, at which the base's field counts as no variation.
    datum: float
    #: The seconds that were added to the readings' times, and those times on the base's clock.
    clock_offset: float
    time: Array
    #: The readings, with NaN for dummies, and the base's record as it was used.
    field: Array
    base: BaseRecord


def correct_diurnal(
    time: Array,
    field: Array,
    base_time: Array,
    base_field: Array,
    *,
    visits: bool = False,
    datum: float | None = None,
    clock_offset: float | None = 0.0,
    longest_gap: float | None = None,
    positions: tuple[Array, Array] | None = None,
) -> DiurnalCorrection:
    """Subtract from each reading the variation that a base recorded at the same moment.

    Spikes and noise are taken out of the base's record first. It is never extrapolated.

    Parameters
    ----------
    time, field
        The survey's readings, in seconds and nT, in any order.
    base_time, base_field
        The base's readings, on the same time axis.
    visits
        Whether the base's readings are the survey's own, from repeated visits to a base point.
    datum
        The base's field, in nT, at which there is no correction. By default it is the median.
    clock_offset
        Seconds to add to `time` to get the base's clock. There is a warning if the readings
        contradict it. If None, it is the offset that they show, or else 0.
    longest_gap
        The longest pause in the base's record to interpolate across, in seconds. By default it
        is 5 minutes or 3.5 sampling intervals, whichever is longer, and 4 hours for `visits`.
    positions
        East and north of each reading, in metres. Places that were read twice check the clocks.

    Returns
    -------
    DiurnalCorrection

    Examples
    --------
    >>> base_time, base_field = [0, 60, 120], [50_000, 50_001, 50_002]
    >>> correct_diurnal([30, 90], [50_100, 50_101], base_time, base_field).corrected.tolist()
    [50100.5, 50100.5]
    """
    time, field, base_time, base_field = (
        np.asarray(values, dtype=float) for values in (time, field, base_time, base_field)
    )
    if time.shape != field.shape or base_time.shape != base_field.shape:
        raise InputError("Times and readings differ in number. Give one time for each reading.")
    with progress.silenced():
        field, base_field = without_dummies(field), without_dummies(base_field)
    if not np.isfinite(time + field).any():
        raise InputError("No row has both a time and a reading. Choose other fields.")
    if unusable := np.count_nonzero(~np.isfinite(base_time + base_field)):
        progress.warn(f"Left out {unusable:,} of the base's rows, which lack a time or a reading.")
    if not visits and np.array_equal(base_field, field, equal_nan=True):
        raise InputError("The base's readings are the survey's own. Give the base station's file.")
    with progress.stage(0.0, 0.6):
        base = base_record(base_time, base_field, longest_gap, visits=visits)
    if base.is_spike.any():
        progress.info(f"Removed {base.is_spike.sum():,} of the base's readings as spikes.")
    if not visits:
        clock_offset = _checked_offset(time, field, positions, base, clock_offset)
    clock_offset = clock_offset or 0.0
    time = time + clock_offset
    datum = float(np.median(base.knot_field)) if datum is None else datum
    diurnal = base.at(time) - datum
    if np.isnan(diurnal).all():
        raise InputError(
            f"The base's record, {_period(base.time)}, covers none of the readings, "
            f"{_period(time)}. Check that the files belong together. If their clocks differ, as "
            "local time does from UTC, set the clock offset (CLOCK_OFFSET)."
        )

    note = np.full(len(time), None)
    note[span_of(time, base.storms) >= 0] = STORM
    note[np.isnan(diurnal)] = IN_GAP
    note[(time < base.spans[0, 0]) | (time > base.spans[-1, 1])] = OUTSIDE
    note[~np.isfinite(time)] = NO_TIME
    note[np.isnan(field)] = NO_READING
    result = DiurnalCorrection(
        diurnal, field - diurnal, note, datum, clock_offset, time, field, base
    )
    _tell(result)
    return result


def _checked_offset(
    time: Array,
    field: Array,
    positions: tuple[Array, Array] | None,
    base: BaseRecord,
    given: float | None,
) -> float:
    places = None if positions is None else np.add(positions[0], np.multiply(1j, positions[1]))
    found = likelier_offset(time, field, places, base, given or 0.0)
    if found is None:
        return given or 0.0
    span = datetime.timedelta(seconds=round(abs(found.seconds)))
    finding = (
        f"The readings fit the base better with a clock offset of {found.seconds:.0f} s, as if the "
        f"base's clock were {span} {'ahead of' if found.seconds > 0 else 'behind'} the survey's."
    )
    if given is None and found.is_sure:
        progress.warn(f"{finding} That offset was used. If it is wrong, give one (CLOCK_OFFSET).")
        return found.seconds
    progress.warn(
        f"{finding} An offset of {given or 0:.0f} s was used. Compare the clocks, and set the "
        "clock offset (CLOCK_OFFSET) if they differ."
    )
    return given or 0.0


def moment_text(seconds: float) -> str:
    """A moment as 2024-03-05 09:30, or as day 1, 09:30 if the times have no dates."""
    if not _DATED < seconds < 1000 * _DATED:
        day, rest = divmod(int(seconds), _DAY)
        return f"day {day + 1}, {rest // 3600:02}:{rest // 60 % 60:02}"
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    return f"{moment:%Y-%m-%d %H:%M}"


def _period(time: Array) -> str:
    known = time[np.isfinite(time)]
    return f"{moment_text(known.min())} to {moment_text(known.max())}"


def _tell(result: DiurnalCorrection) -> None:
    low, high = np.nanmin(result.diurnal), np.nanmax(result.diurnal)
    progress.info(f"Removed {low:+.1f} to {high:+.1f} nT, about a datum of {result.datum:,.2f} nT.")
    advice = {
        NO_READING: "",
        NO_TIME: "",
        OUTSIDE: " If the clocks differ, set the clock offset (CLOCK_OFFSET).",
        IN_GAP: " To interpolate across it, raise the longest gap (MAX_GAP).",
    }
    for note, cure in advice.items():
        if (rows := np.flatnonzero(result.note == note)).size:
            when = f", {_period(result.time[rows])}" if cure else f", first in row {rows[0] + 1}"
            progress.warn(f"Not corrected, with the note '{note}': {_readings(rows)}{when}.{cure}")
    if (rows := np.flatnonzero(result.note == STORM)).size:
        progress.warn(
            f"Corrected, with the note '{STORM}': {_readings(rows)}, {_period(result.time[rows])}. "
            "The base jumped, or changed faster than on a quiet day, and the survey may not have "
            "seen the same. Look at the report."
        )
    span = span_of(result.time, result.base.spans)
    levels = [np.median(result.diurnal[span == index]) for index in np.unique(span[span >= 0])]
    if np.ptp(levels) > _LEVEL_CHANGE:
        progress.warn(
            f"The base's level changes by {np.ptp(levels):,.0f} nT between the parts of its "
            "record. If its sensor was moved, correct each part on its own."
        )


def _readings(rows: Array) -> str:
    return f"{len(rows):,} reading{'' if len(rows) == 1 else 's'}"
