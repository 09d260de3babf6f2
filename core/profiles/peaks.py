"""Peaks of an analytic signal, followed up through the sweep of continuation heights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import progress
from ..numerics.scipy_modules import ndimage, signal
from .bodies import DIKE, Body
from .signals import Signals
from .sources import ALIKE, separation

_CLEAR_OF_NOISE = 5.5  # standard deviations
_PROMINENCE = 4.0  # standard deviations
_RIPPLE = 0.02  # A peak that is less prominent than this share of its height is no peak of its own.
_CLEAR_OF_BACKGROUND = 7.0  # times the lower quartile of the amplitude
_WORTH_TRYING = 3.0  # times the same: 2.3 standard deviations of random ground
_BACKGROUND_REACH = 40  # depths


@dataclass(frozen=True)
class Peak:
    """A maximum along the line at one height, with A0, A1 and A2 there."""

    distance: float
    height: float
    amplitudes: np.ndarray
    covariance: np.ndarray  # of the amplitudes
    sharpness: float  # m; A falls off as 1 - (u / sharpness)² / 2 at a distance u from the peak
    background: float  # the lower quartile round about, as a fraction of the peak's
    signal: complex  # the analytic signal whose peak this is

    def signal_to_noise(self, order: int) -> float:
        return float(self.amplitudes[order] / np.sqrt(self.covariance[order, order]))


@dataclass(frozen=True)
class Ridge:
    """One peak, at each of the heights at which it stands above the noise, lowest first."""

    peaks: list[Peak]

    @cached_property
    def clearest(self) -> Peak:
        """The lowest peak that noise leaves alone, since neighbours interfere more higher up."""
        wanted = min(30.0, 0.5 * max(peak.signal_to_noise(2) for peak in self.peaks))
        clear = [peak for peak in self.peaks if peak.signal_to_noise(2) >= wanted]
        # A little height costs a deep source nothing, and damps ripples from the line's ends.
        raised = (p for p in clear if p.height > 0.2 * p.amplitudes[1] / p.amplitudes[2])
        return next(raised, clear[-1])

    @property
    def distance(self) -> float:
        return self.clearest.distance

    @property
    def rough_depth(self) -> float:
        """The depth of a thin dike that would give this peak."""
        peak = self.clearest
        return float(3 * peak.amplitudes[1] / peak.amplitudes[2] - peak.height)

    def stands_out(self, factor: float = _CLEAR_OF_BACKGROUND) -> bool:
        """From the line's background, which may be noise of any colour."""
        return min(peak.background for peak in self.peaks) < 1 / factor


def find_ridges(signals: Signals, order: int, height: float | None = None) -> list[Ridge]:
    """The ridges of A(order) that a source could cause: over the sweep, or at one `height`."""
    if (order, height) in signals.ridges:
        return signals.ridges[order, height]
    heights = signals.heights() if height is None else np.array([height])
    finished: list[list[Peak]] = []
    rising: list[list[Peak]] = []
    for level in heights:
        progress.check()
        rising, ended = _link(rising, _peaks_at(signals, order, float(level)))
        finished += ended
    fewest = min(2, len(heights))
    ridges = [Ridge(peaks) for peaks in finished + rising if len(peaks) >= fewest]
    ridges = [ridge for ridge in ridges if _could_be_source(ridge, signals, height is None)]
    signals.ridges[order, height] = sorted(ridges, key=lambda ridge: ridge.distance)
    return signals.ridges[order, height]


def first_guesses(signals: Signals, only_salient: bool = False) -> list[Body]:
    """A thin dike under each ridge of A1 that stands out from the line, the shallowest first."""
    guesses: list[Body] = []
    factor = _CLEAR_OF_BACKGROUND if only_salient else _WORTH_TRYING
    for ridge in sorted(find_ridges(signals, 1), key=lambda ridge: ridge.rough_depth):
        peak, depth = ridge.clearest, ridge.rough_depth
        seen = (separation(peak.distance - g.distance, depth, g.depth) < ALIKE for g in guesses)
        if ridge.stands_out(factor) and not any(seen):
            amplitude = peak.signal * (depth + peak.height) ** 3 / 2
            guesses.append(Body.long(DIKE, peak.distance, depth, amplitude))
    return guesses


def strongest_guess(signals: Signals) -> Body:
    """A thin dike where A0 is greatest, however little that stands out."""
    height = signals.step
    first, second = (signals.analytic(order, height) for order in range(2))
    top = np.abs(first).argmax()
    below = 2 * abs(first[top]) / (abs(second[top]) or 1)
    below = np.clip(below, 2 * height, signals.profile.length)
    return Body.long(DIKE, signals.distance[top], below - height, -first[top] * (1j * below) ** 2)


def _could_be_source(ridge: Ridge, signals: Signals, swept: bool) -> bool:
    """A spike seems to lie at the surface, and a ripple on a flank fades a short way up."""
    depth, step = ridge.rough_depth, max(signals.profile.spacing_at(ridge.distance), signals.step)
    lasting = ridge.peaks[-1].height >= min(0.3 * depth, signals.heights()[-1] / 2)
    return depth > 0.25 * step and (lasting or not swept)


def _peaks_at(signals: Signals, order: int, height: float) -> list[Peak]:
    analytic = [signals.analytic(n, height) for n in range(3)]
    amplitudes = np.abs(analytic) + 1e-300
    covariance = signals.noise_covariance(height)
    curve, noise = amplitudes[order], np.sqrt(covariance[order, order])
    # Close to the readings, ripples at the sampling limit ride on every flank.
    smooth = ndimage.correlate1d(curve, [0.25, 0.5, 0.25], mode="nearest")
    found, shape = signal.find_peaks(
        smooth, height=_CLEAR_OF_NOISE * noise, prominence=_PROMINENCE * noise
    )
    peaks = []
    for index, prominence in zip(found, shape["prominences"]):
        if prominence < _RIPPLE * smooth[index]:
            continue
        before, top, after = np.log(amplitudes[:, index - 1 : index + 2]).T
        slope, bend = (after - before) / 2, before - 2 * top + after
        if bend[order] >= 0:
            continue
        shift = float(np.clip(-slope[order] / bend[order], -1, 1))
        at_peak = np.exp(top + slope * shift + bend * shift**2 / 2)
        distance = float(signals.distance[index] + shift * signals.step)
        below = 2 * at_peak[1] / at_peak[2]
        if min(distance - signals.distance[0], signals.distance[-1] - distance) < height:
            continue  # Here the signal is mostly what was assumed past the end.
        reach = int(min(_BACKGROUND_REACH * below / signals.step, len(curve))) + 20
        around = curve[max(index - reach, 0) : index + reach : reach // 100 + 1]
        sharpness = signals.step / np.sqrt(-bend[order])
        background = float(np.sort(around)[len(around) // 4] / curve[index])
        measures = at_peak, covariance, sharpness, background, analytic[order][index]
        peaks.append(Peak(distance, height, *measures))
    return peaks


def _link(ridges: list[list[Peak]], peaks: list[Peak]) -> tuple[list[list[Peak]], list[list[Peak]]]:
    """Extend each ridge by the peak nearest to it. Returns the ridges that go on, and the rest."""
    if not ridges or not peaks:
        return [[peak] for peak in peaks], ridges
    tops = np.array([ridge[-1].distance for ridge in ridges])
    going, ended = [], dict(enumerate(ridges))
    for peak in peaks:
        nearest = int(np.abs(tops - peak.distance).argmin())
        reach = max(peak.sharpness, peak.height)
        if nearest in ended and abs(tops[nearest] - peak.distance) < reach / 2:
            going.append([*ended.pop(nearest), peak])
        else:
            going.append([peak])
    return going, list(ended.values())
