"""Differences across neighbouring lines, which cancel smooth geology and keep the lines' errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid import Array
from .lines import Lines

#: Lines more than this many spacings apart say too little about each other.
_WIDEST_GAP = 3.2
#: Transects are this many spacings apart, or one reading if that is more.
_TRANSECT_INTERVAL = 0.5
#: A cubic along the line, and as many again to measure the scatter about it.
_LEAST_TRANSECTS = 6
#: The scatter of the differences is averaged over this many transects to each side.
_SCATTER_REACH = 4


class Integral:
    """The area under the readings less their median, from the first to any place."""

    def __init__(self, lines: Lines, values: Array) -> None:
        self._clock, self._values = lines.clock, values - np.median(values)
        areas = (self._values[1:] + self._values[:-1]) / 2 * np.diff(lines.clock)
        self._areas = np.append(0, np.cumsum(areas))

    def to(self, clock: Array) -> Array:
        node = np.minimum(np.searchsorted(self._clock, clock, "right"), len(self._clock) - 1) - 1
        past, here = clock - self._clock[node], self._values[node]
        slope = (self._values[node + 1] - here) / (self._clock[node + 1] - self._clock[node])
        return self._areas[node] + past * (here + slope * past / 2)


class Transects(NamedTuple):
    """Where straight paths across each family meet its lines, in order along each path."""

    path: Array
    clock: Array
    across: Array
    #: Half the stretch of line that each meeting stands for, in sampling intervals.
    reach: Array
    #: The meetings in the order of the readings, in which they are found much faster.
    by_clock: Array

    def means(self, lines: Lines, integral: Integral, lag: float = 0.0) -> Array:
        """The mean of the values over each stretch, `lag` sampling intervals later."""
        clock, reach = self.clock[self.by_clock], self.reach[self.by_clock]
        line = lines.line_at(clock)
        middle = clock + lag * np.abs(lines.sense[line])
        start, stop = lines.clock[lines.first[line]], lines.clock[lines.last[line]]
        low = np.clip(middle - reach, start, stop - 0.5)
        high = np.clip(middle + reach, low + 0.5, stop)
        means = np.empty(len(clock))
        means[self.by_clock] = (integral.to(high) - integral.to(low)) / (high - low)
        return means


def transects_of(lines: Lines, spacing: float) -> Transects:
    found, paths = [], 0
    parts = list(lines.parts())
    for family, axis in enumerate(lines.axes):
        members = np.flatnonzero(lines.family == family)
        interval = max(_TRANSECT_INTERVAL * spacing, float(np.median(lines.step[members])))
        turned = {line: lines.points[parts[line]] * np.conj(axis) for line in members}
        origin = min(points.real.min() for points in turned.values())
        most = 0
        for line, points in turned.items():
            forward = slice(None, None, 1 if points[-1].real > points[0].real else -1)
            clock, points = lines.clock[parts[line]][forward], points[forward]
            along = (np.maximum.accumulate(points.real) - origin) / interval
            path = np.arange(np.ceil(along[0] + 0.49), along[-1] - 0.49)
            after = np.searchsorted(along, path)
            path = path[along[after] - along[after - 1] < 2.5]
            reach = np.full(len(path), max(interval / lines.step[line] / 2, 0.5))
            meeting = np.interp(path, along, clock), np.interp(path, along, points.imag)
            found.append(np.array([paths + path, *meeting, reach]))
            most = max(most, int(along[-1]) + 1)
        paths += most + 1
    table = np.concatenate(found, axis=1)
    path, clock, across, reach = table[:, np.lexsort((table[2], table[0]))]
    return Transects(path, clock, across, reach, np.argsort(clock))


class Differences:
    """Divided differences of one `order` along the transects, each scaled to unit length.

    They are filed by their middle line. The differences of one line are a run.
    """

    def __init__(self, lines: Lines, transects: Transects, order: int, spacing: float) -> None:
        members = np.arange(len(transects.path) - order)[:, None] + np.arange(order + 1)
        gaps = np.diff(transects.across[members], axis=1)
        is_whole = transects.path[members[:, 0]] == transects.path[members[:, -1]]
        members = members[is_whole & (gaps < _WIDEST_GAP * spacing).all(axis=1)]
        line = lines.line_at(transects.clock[members[:, order // 2]])
        kept = np.bincount(line, minlength=1)[line] >= _LEAST_TRANSECTS
        self._by_line = np.argsort(line[kept], kind="stable")
        self.members = members[kept][self._by_line]
        self.lines, self.run = np.unique(line[kept][self._by_line], return_inverse=True)
        self.clock = transects.clock[self.members]
        #: How far each member lies to the side of its line's mean position.
        self.wander = transects.across[self.members] - lines.across[lines.line_at(self.clock)]
        self._path = transects.path[members[kept, 0]]
        # Lines that coincide are set a hair apart, which leaves their plain difference.
        across = transects.across[self.members] / spacing + 1e-6 * np.arange(order + 1)
        apart = across[:, :, None] - across[:, None, :] + np.eye(order + 1)
        self.weights = 1 / apart.prod(axis=2)
        self.weights /= np.linalg.norm(self.weights, axis=1, keepdims=True)
        path = self._path[self._by_line]
        self._along = path - (self.total(path) / self.total(np.ones(len(path))))[self.run]

    def of(self, means: Array) -> Array:
        return np.sum(self.weights * means[self.members], axis=1)

    def total(self, values: Array) -> Array:
        """The sum over each run."""
        return np.bincount(self.run, values, len(self.lines))

    def polynomials(self, weight: Array, count: int) -> list[Array]:
        """Polynomials along each run that are orthonormal under `weight`."""
        found: list[Array] = []
        for _ in range(count):
            term = found[-1] * self._along if found else np.ones(len(weight))
            term = self.less(term, weight, found)
            found.append(term / np.sqrt(self.total(weight * term**2) + 1e-300)[self.run])
        return found

    def less(self, values: Array, weight: Array, polynomials: list[Array]) -> Array:
        """What is left of `values` when the polynomials are fitted to each run."""
        for term in polynomials:
            values = values - term * self.total(weight * term * values)[self.run]
        return values

    def precision(self, values: Array, least_variance: float) -> Array:
        """One over the local variance about each run's straight line: high on quiet ground."""
        weight = np.ones(len(values))
        for _ in range(3):
            squares = self.less(values, weight, self.polynomials(weight, 2)) ** 2
            across = np.empty(len(values))
            across[self._by_line] = running_mean(squares, self.run, _SCATTER_REACH)
            variance = running_mean(across, self._path, 1)[self._by_line]
            weight = 1 / (variance + least_variance)
        return weight


def running_mean(values: Array, group: Array, reach: int) -> Array:
    """The mean of each value and of those within `reach` places that are in its group."""
    total, count = values.copy(), np.ones(len(values))
    for shift in range(1, reach + 1):
        same = group[shift:] == group[:-shift]
        for own, other in ((np.s_[shift:], np.s_[:-shift]), (np.s_[:-shift], np.s_[shift:])):
            total[own] += same * values[other]
            count[own] += same
    return total / count
