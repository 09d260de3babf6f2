"""Readings along a line, in order, and what they tell of their own noise."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.noise import rounding_variance
from ..numerics.scipy_modules import interpolate, signal

FEWEST_READINGS = 9
MOST_READINGS = 100_000
_DUMMY = 1e8  # nT; no magnetometer reads this much
_DIFFERENCE_ORDER = 4
_MAD_TO_SIGMA = 1.4826
_WIDEST_SMOOTHING = 200  # stations; this leaves a tenth of white noise


class Profile:
    """Total-field readings (nT) against distance (m) along a straight line.

    Stations may come in any order and at any spacing. Readings that are not numbers are left out,
    and repeats at one station are averaged. `resolution` is the step to which the readings were
    rounded, in nT; by default it is found from them. `elevations` are the sensor's, in metres. They
    are interpolated where they are NaN, and without them the sensor is level.
    """

    def __init__(
        self,
        distance: ArrayLike,
        values: ArrayLike,
        resolution: float = 0.0,
        elevations: ArrayLike | None = None,
    ) -> None:
        x, field = np.asarray(distance, float), np.asarray(values, float)
        if x.ndim != 1 or x.shape != field.shape:
            raise InputError("A profile needs one reading for each distance, as two flat arrays.")
        z = np.zeros(len(x)) if elevations is None else np.asarray(elevations, float)
        if z.shape != x.shape:
            raise InputError("A profile needs one elevation for each distance, or none at all.")
        usable = np.isfinite(x) & (np.abs(field) < _DUMMY)
        x, field, z = x[usable], field[usable], z[usable]
        _, station, repeats = np.unique(x.round(4), return_inverse=True, return_counts=True)
        _check_count(len(repeats))
        self.distance = np.bincount(station, x) / repeats
        self.values = np.bincount(station, field) / repeats
        self.resolution = max(resolution, math.sqrt(12 * rounding_variance(field - field[0])))
        self.elevations = _filled(self.distance, np.bincount(station, z) / repeats)

    def __len__(self) -> int:
        return len(self.distance)

    @property
    def length(self) -> float:
        return float(self.distance[-1] - self.distance[0])

    @cached_property
    def spacing(self) -> float:
        """The usual distance between stations, unmoved by gaps and by near-repeats."""
        steps = np.diff(self.distance)
        ordinary = steps[steps > 0.2 * np.percentile(steps, 80)]
        return max(float(np.median(ordinary)), self.length / (8 * len(self)))

    @property
    def precision(self) -> float:
        """The misfit in nT below which there is only rounding to explain."""
        return self.resolution / math.sqrt(12)

    @cached_property
    def noise(self) -> float:
        """Standard deviation in nT of the uncorrelated part of the noise."""
        return max(_MAD_TO_SIGMA * float(np.median(self._roughness)), self.precision)

    @property
    def relief(self) -> float:
        """Standard deviation in nT of the readings about their straight trend."""
        trend = np.polynomial.Polynomial.fit(self.distance, self.values, 1)
        return float(np.std(self.values - trend(self.distance)))

    @cached_property
    def _roughness(self) -> np.ndarray:
        return _roughness(self.distance / self.spacing, self.values)

    def without_spikes(self) -> Profile:
        """Without the lone readings that are far off a curve on which their neighbours agree."""
        rough, x = self._roughness, self.distance / self.spacing
        tops = signal.find_peaks(np.pad(rough, 1), height=6 * self.noise, distance=3)[0] + 1
        keep = np.ones(len(self), bool)
        for top in tops[: len(self) // 20]:
            around = np.arange(max(top - 7, 0), min(top + 8, len(self)))
            around = around[(around != top) & keep[around]]
            if len(around) > 2 * _DIFFERENCE_ORDER:
                others = _roughness(x[around], self.values[around]).max()
                keep[top] = rough[top - 2] < 30 * others and others > 3 * self.noise
        if keep.all():
            return self
        return Profile(
            self.distance[keep], self.values[keep], self.resolution, self.elevations[keep]
        )

    def elevation_at(self, distance: float) -> float:
        """The sensor's, between the stations."""
        return float(np.interp(distance, self.distance, self.elevations))

    def spacing_at(self, distance: float) -> float:
        """The distance between the two stations on either side of `distance`."""
        after = int(np.clip(np.searchsorted(self.distance, distance), 1, len(self) - 1))
        return float(self.distance[after] - self.distance[after - 1])

    def resampled(self, less: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spaced distances, and the field `less` a known part at them, with gaps bridged."""
        count = max(round(self.length / self.spacing) + 1, FEWEST_READINGS)
        even, step = np.linspace(self.distance[0], self.distance[-1], count, retstep=True)
        # A spline through two noisy readings a hair apart would swing wildly.
        slots = np.round((self.distance - even[0]) / step * 2)
        _, slot, size = np.unique(slots, return_inverse=True, return_counts=True)
        x, y = np.bincount(slot, self.distance) / size, np.bincount(slot, self.values - less) / size
        return even, interpolate.CubicSpline(x, y)(even)


def without_jitter(heights: np.ndarray) -> np.ndarray:
    """Heights in the order of their stations, smoothed until as much is gone as their white noise.

    A fit would take the scatter of satellite heights, or their rounding, for real movements.
    """
    known = np.isfinite(heights)
    measured = smooth = heights[known]
    if len(measured) < FEWEST_READINGS:
        return heights
    jitter = np.sqrt(np.mean(_roughness(np.arange(len(measured)), measured) ** 2))
    size = 5
    while size <= min(len(measured), _WIDEST_SMOOTHING):
        trial = signal.savgol_filter(measured, size, 2)
        if np.sqrt(np.mean((trial - measured) ** 2)) >= jitter:
            break
        smooth, size = trial, size * 3 // 2 | 1
    result = heights.copy()
    result[known] = smooth
    return result


def _filled(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return np.interp(x, x[known], values[known]) if known.any() else np.zeros(len(x))


def _roughness(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Divided differences, which vanish on a cubic and keep the size of uncorrelated noise."""
    rows = np.arange(len(x) - _DIFFERENCE_ORDER)[:, None] + np.arange(_DIFFERENCE_ORDER + 1)
    weights = 1 / (x[rows, None] - x[rows][:, None] + np.eye(rows.shape[1])).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.abs((weights * (values - values[0])[rows]).sum(axis=1))


def _check_count(count: int) -> None:
    if count < FEWEST_READINGS:
        raise InputError(
            f"There are readings at only {count} stations, and a profile needs {FEWEST_READINGS}. "
            "Use a longer line, or one that lies over the data."
        )
    if count > MOST_READINGS:
        raise InputError(
            f"There are {count:,} readings, and a profile may have {MOST_READINGS:,}. "
            "Split the line or thin its readings."
        )
