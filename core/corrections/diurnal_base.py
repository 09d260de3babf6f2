"""A base station's record, cleared of spikes and noise, as a curve through time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array
from ..numerics.scipy_modules import fft, interpolate, ndimage
from .levelling.lines import interpolation_weights

#: A record has a gap where it pauses for this many of its usual intervals, and this many seconds.
_GAP_INTERVALS, _SHORTEST_GAP = 3.5, 300.0
#: Seconds between visits to a base point, beyond which the daily curve cannot be followed.
_LONGEST_ABSENCE = 4 * 3600.0
#: Readings at a base point with shorter pauses between them, in seconds, are one visit.
_VISIT_PAUSE = 240.0

#: A spike is at most half of this many samples long.
_SPIKE_WINDOW = 9
#: It stands out by this many usual steps between samples, and by this many nT.
_SPIKE_STEPS, _LEAST_SPIKE = 5.0, 0.5
#: Among waves, it leaves the curve through its neighbours by this many usual departures.
_HIDDEN_DEPARTURES = 8.0
#: A passing vehicle disturbs the base for under half of this many seconds...
_PASSAGE_WINDOW = 300.0
#: ...and by more than the pulsations of a quiet day: in usual departures, and in nT.
_PASSAGE_DEPARTURES, _LEAST_PASSAGE = 10.0, 5.0
_MEDIAN_SAMPLES = 31

#: Smoothing lengths in samples. The shortest leaves a record nearly as it is.
_SMOOTHING_LENGTHS = (0.2, 0.5, 1.0, 2.0, 4.0, 8.0)
#: The samples over which the best smoothing is judged.
_JUDGED_SAMPLES = 61
#: Over a quarter of those, the power of noise is seldom more than this many times its median.
_NOISE_SCATTER = 2.0

#: A quiet day's field changes by fewer nT in ten minutes, and in an hour, even at the equator.
_STORM_IN_TEN_MINUTES, _STORM_IN_AN_HOUR = 15.0, 60.0
_STORM_STEP = 10
#: A lull shorter than this many seconds is part of the storm.
_LULL = 2 * 3600.0
#: A lasting jump of this many usual steps, and this many nT, is a moved sensor or a parked car.
_JUMP_STEPS, _LEAST_JUMP = 15.0, 4.0


@dataclass
class BaseRecord:
    """The field at a fixed place. Times are seconds, in rising order, and fields are nT."""

    #: The readings as they were recorded, and which of them are spikes.
    time: Array
    field: Array
    is_spike: Array
    #: The points through which the curve runs.
    knot_time: Array
    knot_field: Array
    #: The start and the end of each stretch without a gap, and of each disturbed stretch.
    spans: Array
    storms: Array

    def at(self, time: Array) -> Array:
        """The field at these times; NaN outside the record and in its gaps."""
        values = np.full(len(time), np.nan)
        span = span_of(time, self.spans)
        for index in np.unique(span[span >= 0]):
            progress.check()
            knots = slice(
                np.searchsorted(self.knot_time, self.spans[index, 0]),
                np.searchsorted(self.knot_time, self.spans[index, 1], side="right"),
            )
            rows = span == index
            values[rows] = _interpolated(self.knot_time[knots], self.knot_field[knots], time[rows])
        return values


def span_of(time: Array, spans: Array) -> Array:
    """The index of the span that holds each time; -1 if none does."""
    index = np.searchsorted(spans[:, 0], time, side="right") - 1
    return np.where(time <= np.append(spans[:, 1], -np.inf)[index], index, -1)


def base_record(
    time: Array, field: Array, longest_gap: float | None, *, visits: bool
) -> BaseRecord:
    """Clean the record of a base station, or the readings of the `visits` to a base point."""
    usable = np.flatnonzero(np.isfinite(time) & np.isfinite(field))
    usable = usable[np.argsort(time[usable], kind="stable")]
    time, field = time[usable], field[usable]
    # The readings of one visit, or of one second, count as one sample.
    is_first = np.diff(time, prepend=-np.inf) > _VISIT_PAUSE
    if not visits:
        is_first = np.diff(np.floor(time), prepend=-np.inf) > 0
    sample = np.cumsum(is_first) - 1
    if np.count_nonzero(is_first) < 2:
        raise InputError("The base has readings at fewer than two times. Check its columns.")
    start, end = time[is_first], time[np.roll(is_first, -1)]
    knot_time, knot_field = (_medians(values, sample) for values in (time, field))
    if visits and longest_gap is None:
        longest_gap = _LONGEST_ABSENCE

    is_spike = np.zeros(len(knot_time), dtype=bool)
    for rows in _stretches(knot_time, longest_gap):
        is_spike[rows] = _spikes(knot_time[rows], knot_field[rows])
    knot_time, knot_field, start, end = (a[~is_spike] for a in (knot_time, knot_field, start, end))
    spans, storms = [], []
    for rows in progress.track(_stretches(knot_time, longest_gap)):
        storms += _storms(knot_time[rows], knot_field[rows])
        knot_field[rows] = _smoothed(knot_time[rows], knot_field[rows])
        spans.append((start[rows][0], end[rows][-1]))
    return BaseRecord(
        time,
        field,
        is_spike[sample],
        knot_time,
        knot_field,
        np.array(spans),
        np.reshape(storms, (-1, 2)),
    )


def _medians(values: Array, group: Array) -> Array:
    """The median of each group, where the groups are numbered in order from 0."""
    ranked = values[np.lexsort((values, group))]
    counts = np.bincount(group)
    first = np.cumsum(counts) - counts
    return (ranked[first + (counts - 1) // 2] + ranked[first + counts // 2]) / 2


def _stretches(time: Array, longest_gap: float | None) -> list[slice]:
    steps = np.diff(time)
    limit: Array | float | None = longest_gap
    if limit is None:
        # The interval may differ from day to day. A night is a gap whatever the interval.
        usual = _running_median(np.minimum(steps, _LONGEST_ABSENCE), _SPIKE_WINDOW)
        limit = np.clip(_GAP_INTERVALS * usual, _SHORTEST_GAP, _LONGEST_ABSENCE)
    edges = [0, *(np.flatnonzero(steps > limit) + 1).tolist(), len(time)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:])]


def _running_median(values: Array, window: float) -> Array:
    """A long window is sampled at every few values, which is as good and much quicker."""
    stride = int(np.ceil(window / _MEDIAN_SAMPLES))
    size = min(int(window / stride), len(values[::stride])) | 1
    medians = ndimage.median_filter(values[::stride], size, mode="mirror")
    return np.interp(np.arange(len(values)), stride * np.arange(len(medians)), medians)


def _running_range(values: Array, window: int) -> Array:
    return ndimage.maximum_filter1d(values, window) - ndimage.minimum_filter1d(values, window)


def _usual_step(field: Array) -> Array:
    """The size of the steps near each sample: of the noise, or of a true change if that is more."""
    steps = _running_median(np.abs(np.diff(field)), _MEDIAN_SAMPLES)
    return np.append(steps, steps[-1])


def _spikes(time: Array, field: Array) -> Array:
    """Hampel's test against a running median, for single readings and then for longer passages."""
    if len(field) <= _SPIKE_WINDOW // 2:
        return np.zeros(len(field), dtype=bool)
    # Without its slope, a record's running median is not moved by a spike or by the ends.
    slope = _running_median(np.diff(field) / np.diff(time), _SPIKE_WINDOW)
    level = field - np.append(0, np.cumsum(slope * np.diff(time)))
    departure = np.minimum(*(np.abs(v - _running_median(v, _SPIKE_WINDOW)) for v in (field, level)))
    is_spike = departure > np.maximum(_SPIKE_STEPS * _usual_step(field), _LEAST_SPIKE)

    window = _PASSAGE_WINDOW / np.median(np.diff(time))
    if 2 * _SPIKE_WINDOW < window < len(field):
        median = _running_median(field, window)
        departure = np.abs(field - median)
        usual = _running_median(departure, 4 * window)
        is_peak = departure > np.maximum(_PASSAGE_DEPARTURES * usual, _LEAST_PASSAGE)
        # A running median also cuts the crests of a storm's waves, but then it swings itself.
        is_peak &= departure > _running_range(median, 2 * int(window))
        flanks = departure > np.maximum(_SPIKE_STEPS * usual, _LEAST_SPIKE)
        passages, _ = ndimage.label(ndimage.binary_propagation(is_peak, mask=flanks))
        for (rows,) in ndimage.find_objects(passages):
            # A vehicle's field fades slowly, so half as much again goes on each side.
            tail = (rows.stop - rows.start) // 2
            is_spike[max(rows.start - tail, 0) : rows.stop + tail] = True
    return is_spike | _hidden_spikes(time, field, is_spike)


def _hidden_spikes(time: Array, field: Array, is_spike: Array) -> Array:
    """Spikes that are no larger than the waves around them, but that leave those waves' curve."""
    is_hidden, rows = np.zeros(len(field), dtype=bool), np.flatnonzero(~is_spike)
    if len(rows) > _MEDIAN_SAMPLES:
        reach = _SPIKE_WINDOW // 2
        sides = [*range(-reach, 0), *range(1, reach + 1)]
        rows, around = (
            rows[reach:-reach],
            rows[np.arange(reach, len(rows) - reach)[:, None] + sides],
        )
        weights = interpolation_weights(time[around], time[rows])
        departure = np.abs(field[rows] - np.sum(weights * field[around], axis=1))
        departure /= np.sqrt(np.sum(weights**2, axis=1))
        limit = _HIDDEN_DEPARTURES * _running_median(departure, _MEDIAN_SAMPLES)
        is_peak = departure == ndimage.maximum_filter1d(departure, _SPIKE_WINDOW)
        is_hidden[rows] = is_peak & (departure > np.maximum(limit, _LEAST_SPIKE))
    return is_hidden


def _jumps(field: Array) -> Array:
    """The samples after which the field jumps."""
    if len(field) <= _SPIKE_WINDOW:
        return np.empty(0, dtype=int)
    limit = np.maximum(_JUMP_STEPS * _usual_step(field)[:-1], _LEAST_JUMP)
    return np.flatnonzero(np.abs(np.diff(field)) > limit)


def _smoothed(time: Array, field: Array) -> Array:
    """The field without the instrument's noise, which would otherwise enter every reading.

    Whittaker smoothers of several lengths are blended by how well each predicts the samples
    nearby when they are left out, so that pulsations stay where they stand above the noise.
    """
    if len(field) < _JUDGED_SAMPLES:
        return field
    steps = np.diff(time)
    places = np.cumsum(
        np.append(0, np.clip(np.round(steps / np.median(steps)), 1, _JUDGED_SAMPLES))
    )
    places = places.astype(int)
    regular = np.interp(np.arange(places[-1] + 1), places, field - field[0])
    spectrum = fft.dct(regular, norm="ortho")
    wavenumber = 2 * np.sin(np.pi / 2 * np.arange(len(regular)) / len(regular))
    curves, errors = [], []
    # The first order suits a field that wanders, and the second one that curves.
    for order in (1, 2):
        for length in _SMOOTHING_LENGTHS:
            progress.check()
            gain = 1 / (1 + (length * wavenumber) ** (2 * order))
            change = fft.idct(spectrum * (gain - 1), norm="ortho")[places]
            left_out = change / (1 - gain.mean())
            curves.append(change)
            errors.append(ndimage.uniform_filter1d(left_out**2, _JUDGED_SAMPLES))
    error = np.maximum(errors, 1e-12)
    likelihood = (error.min(axis=0) / error) ** (_JUDGED_SAMPLES / 2)
    change = np.average(curves, axis=0, weights=likelihood)
    # Waves of three samples cannot be predicted either, but they come and go, and noise does not.
    power = ndimage.uniform_filter1d(change**2, _JUDGED_SAMPLES // 4)
    noise = _NOISE_SCATTER * _running_median(power, 4 * _JUDGED_SAMPLES)
    return field + change * np.minimum(noise / np.maximum(power, 1e-12), 1)


def _storms(time: Array, field: Array) -> list[tuple[float, float]]:
    """The stretches in which the field changes faster than on a quiet day, or jumps."""
    regular = np.arange(time[0], time[-1] + _STORM_STEP, _STORM_STEP)
    values = np.interp(regular, time, field)
    fast, slow = (_running_range(values, seconds // _STORM_STEP + 1) for seconds in (600, 3600))
    # An hour reaches into the calm around a storm, so its change counts only where it goes on.
    goes_on = (slow > _STORM_IN_AN_HOUR) & (fast > _STORM_IN_AN_HOUR / 12)
    is_fast = (fast > _STORM_IN_TEN_MINUTES) | goes_on
    jumps = _jumps(field)
    moments = np.sort([*regular[is_fast], *time[jumps], *time[jumps + 1]])
    if not moments.size:
        return []
    runs = np.split(moments, np.flatnonzero(np.diff(moments) > _LULL) + 1)
    return [(run[0], run[-1]) for run in runs]


def _interpolated(knot_time: Array, knot_field: Array, time: Array) -> Array:
    """A cubic spline; across an interval much longer than its neighbours, one that cannot swing."""
    if len(knot_time) < 3:
        return np.interp(time, knot_time, knot_field)
    knots, time = knot_time - knot_time[0], np.clip(time - knot_time[0], 0, np.ptp(knot_time))
    steps = np.diff(knots)
    is_long = steps > _GAP_INTERVALS * ndimage.minimum_filter1d(steps, 3)
    interval = np.minimum(np.searchsorted(knots, time, side="right"), len(steps)) - 1
    spline = interpolate.CubicSpline(knots, knot_field)(time)
    return np.where(
        is_long[interval], interpolate.PchipInterpolator(knots, knot_field)(time), spline
    )
