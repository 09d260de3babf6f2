"""The offset between the clocks of a survey and its base, where the readings show it.

Some sums of readings cancel the geology and keep the variation: the difference of two visits to one
place, and a high-order difference along the track. On the right clock, the base explains them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.scipy_modules import spatial, special
from .diurnal_base import BaseRecord

# Times are in seconds.
#: Offsets are tried in steps of this length, as far as time zones go.
_STEP, _FARTHEST = 20, 14 * 3600
_ZONE = 1800
#: An offset must put this share of the readings within the base's record.
_LEAST_COVERED = 0.5
#: The readings of a difference along the track are about this far apart.
_INTERVALS = (30.0, 90.0)
_ORDER = 4
#: Readings at one place are separate visits if they are this far apart...
_ABSENCE = 240.0
#: ...and they are at one place within this share of the usual step between readings.
_SAME_PLACE = 0.5
_MOST_SUMS, _MOST_PLACES = 400, 100_000
#: Sums that are close in time share their errors, so they are judged in at most this many blocks.
_LEAST_BLOCKS, _MOST_BLOCKS = 5, 24
#: Hundreds of offsets are tried, so the best must beat the given one with this chance or less.
_DECISIVE = 1e-4
#: Visits owe nothing to geology, and cast doubt on the given offset with this chance already.
_SUSPECT = 2e-3
#: It must beat a distant rival with this chance, and a whole time zone if it is to be preferred.
_CLEAR = 0.01
#: In nT: smaller misfits are all alike, and a smaller change of the correction does not matter.
_NOISE = 0.1


class Offset(NamedTuple):
    seconds: float
    is_sure: bool


class _Sums(NamedTuple):
    """Each row is one sum: the times of its readings in rising order, their weights, its value."""

    time: Array
    weights: Array
    values: Array

    @property
    def are_visits(self) -> bool:
        return bool(self.time.shape[1] == 2)


def likelier_offset(
    time: Array, field: Array, places: Array | None, base: BaseRecord, given: float
) -> Offset | None:
    """An offset that fits the readings clearly better than the `given` one, if there is any.

    `places` are complex positions in metres.
    """
    rows = np.flatnonzero(np.isfinite(time + field))
    rows = rows[np.argsort(time[rows], kind="stable")]
    time, field = time[rows], field[rows]
    curve, spread = _Curve(base), np.quantile(time, np.linspace(0, 1, 50))
    trials = given + np.arange(-_FARTHEST, _FARTHEST + 1, _STEP)
    trials = trials[np.isfinite(curve.at(spread, trials)).mean(axis=0) >= _LEAST_COVERED]
    if not trials.size:
        return None
    found = [
        _likeliest(curve, sums, trials, given)
        for sums in _all_sums(time, field, None if places is None else places[rows])
    ]
    best = max(filter(None, found), key=lambda one: one.is_sure, default=None)
    if best is None:
        return None
    change = np.diff(np.nan_to_num(curve.at(spread, np.array([given, best.seconds]))))
    return best if change.std() > _NOISE else None


def _likeliest(curve: _Curve, sums: _Sums, trials: Array, given: float) -> Offset | None:
    """The best offset, if it beats both the given one and no correction at all."""
    costs = curve.costs(sums, trials).sum(axis=0)
    near = trials[costs.argmin()] + np.arange(-_STEP, _STEP + 1)
    best = float(near[curve.costs(sums, near).sum(axis=0).argmin()])
    # Regular waves, in the base and along the track, would fit at many offsets.
    rival = trials[np.where(np.abs(trials - best) > _ZONE, costs, np.inf).argmin()]
    zone = float(_ZONE * round(best / _ZONE))
    *over_others, over_rival, over_zone = curve.chances(sums, best, [given, np.nan, rival, zone])
    is_alone = abs(rival - best) <= _ZONE or over_rival < _CLEAR
    is_sure = bool(is_alone and max(over_others) < _DECISIVE)
    if is_sure or (sums.are_visits and max(over_others) < _SUSPECT):
        return Offset(best if over_zone < _CLEAR else zone, is_sure)
    return None


class _Curve:
    """The base's field by straight lines, which are quick; NaN where it has no record."""

    def __init__(self, base: BaseRecord) -> None:
        gaps = (base.spans[1:, 0] + base.spans[:-1, 1]) / 2
        where = np.searchsorted(base.knot_time, gaps)
        self._time = np.insert(base.knot_time, where, gaps)
        self._field = np.insert(base.knot_field, where, np.nan)

    def at(self, time: Array, offsets: Array) -> Array:
        return np.interp(time[:, None] + offsets, self._time, self._field, np.nan, np.nan)

    def chances(self, sums: _Sums, offset: float, others: list[float]) -> Array:
        """The chance that `offset` would fit so much better than each other by luck: a t test."""
        visit = np.unique(sums.time[:, -1] // _ABSENCE, return_inverse=True)[1]
        count = min(visit.max() + 1, _MOST_BLOCKS)
        if count < _LEAST_BLOCKS:
            return np.ones(len(others))
        block = visit * count // (visit.max() + 1)
        costs = self.costs(sums, np.array([offset, *others]))
        gains = np.array([np.bincount(block, one - costs[:, 0]) for one in costs.T[1:]])
        gains /= np.bincount(block)
        errors = gains.std(axis=1, ddof=1) / np.sqrt(count) + 1e-12
        return special.stdtr(count - 1, -gains.mean(axis=1) / errors)

    def costs(self, sums: _Sums, offsets: Array) -> Array:
        """The logarithm lets quiet ground count as much as the anomalies."""
        progress.check()
        explained = sum(
            weight[:, None] * self.at(time, offsets)
            for time, weight in zip(sums.time.T, sums.weights.T)
        )
        return np.log((sums.values[:, None] - np.nan_to_num(explained)) ** 2 + _NOISE**2)


def _all_sums(time: Array, field: Array, places: Array | None) -> Iterator[_Sums]:
    kinds = [_along_track(time, interval) for interval in _INTERVALS]
    for rows, weights in kinds if places is None else [_revisits(time, places), *kinds]:
        if len(rows) >= _LEAST_BLOCKS:
            every = slice(None, None, 1 + len(rows) // _MOST_SUMS)
            rows, weights = rows[every], weights[every]
            yield _Sums(time[rows], weights, np.sum(weights * field[rows], axis=1))


def _along_track(time: Array, interval: float) -> tuple[Array, Array]:
    """The rows and weights of divided differences in time, across no pause."""
    kept = np.unique((time - time[0]) // interval, return_index=True)[1]
    rows = kept[np.arange(len(kept) - _ORDER)[:, None] + np.arange(_ORDER + 1)]
    steps = np.diff(time[rows], axis=1)
    rows = rows[steps.max(axis=1) < 2 * steps.min(axis=1)]
    apart = time[rows][:, :, None] - time[rows][:, None, :] + np.eye(_ORDER + 1)
    weights = 1 / apart.prod(axis=2)
    return rows, weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _revisits(time: Array, places: Array) -> tuple[Array, Array]:
    """The rows and weights of each reading less the last visit to its place."""
    rows = np.flatnonzero(np.isfinite(places))
    rows = rows[:: 1 + len(rows) // _MOST_PLACES]
    steps, pairs = np.abs(np.diff(places[rows])), np.empty((0, 2), int)
    if steps.any():
        radius = _SAME_PLACE * np.median(steps[steps > 0])
        table = np.column_stack([places[rows].real, places[rows].imag]) / radius
        # Of the readings that were taken standing, one is enough.
        cells = np.column_stack([table, time[rows] / _ABSENCE]) // 1
        first = np.sort(np.unique(cells, axis=0, return_index=True)[1])
        pairs = rows[first][spatial.cKDTree(table[first]).query_pairs(1, output_type="ndarray")]
        pairs = pairs[time[pairs[:, 1]] - time[pairs[:, 0]] > _ABSENCE]
        pairs = pairs[np.argsort(-pairs[:, 0])]
        pairs = pairs[np.unique(pairs[:, 1], return_index=True)[1]]
    return pairs, np.tile([-(0.5**0.5), 0.5**0.5], (len(pairs), 1))
