"""Peaks of an analytic signal, followed up through the sweep of continuation heights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..numerics.scipy_modules import ndimage, signal
from .bodies import DIKE, Body
from .signals import Signals

_CLEAR_OF_NOISE = 5.5  # standard deviations
_PROMINENCE = 4.0  # standard deviations
#: Of a peak over the lower quartile of the amplitude around it. The second is 2.3 standard
#: deviations of random ground, and the third is hardly ever reached by that.
FAINT, WORTH_TRYING, SALIENT = 1.2, 3.0, 7.0
_BACKGROUND_REACH = 40  # depths


class Peak(NamedTuple):
    """A maximum along the line at one height, with A0, A1 and A2 there."""

    distance: float
    height: float
    amplitudes: np.ndarray
    covariance: np.ndarray  # of the amplitudes
    background: float  # the lower quartile round about, as a fraction of the peak's
    signal: complex  # the analytic signal whose peak this is

    @property
    def signal_to_noise(self) -> float:
        """Of A2, which noise spoils first."""
        return float(self.amplitudes[2] / np.sqrt(self.covariance[2, 2]))

    @property
    def below(self) -> float:
        """How far down from its height a thin dike would give this peak."""
        return float(3 * self.amplitudes[1] / self.amplitudes[2])


#: One peak, at each of the heights at which it stands above the noise, lowest first.
Ridge = list[Peak]


def clearest(ridge: Ridge) -> Peak:
    """The lowest peak that noise leaves alone, since neighbours interfere more higher up."""
    wanted = min(30.0, 0.5 * max(peak.signal_to_noise for peak in ridge))
    return next(peak for peak in ridge if peak.signal_to_noise >= wanted)


def find_ridges(signals: Signals, order: int, height: float | None = None) -> list[Ridge]:
    """The ridges of A(order): those that persist over the sweep, or the peaks at one `height`."""
    if height is not None:
        return [[peak] for peak in _peaks_at(signals, order, height)]
    if order not in signals.ridges:
        ridges: list[Ridge] = []
        rising: list[Ridge] = []
        for level in signals.heights():
            progress.check()
            rising = _link(rising, _peaks_at(signals, order, float(level)))
            ridges += [ridge for ridge in rising if len(ridge) == 2]
        signals.ridges[order] = ridges
    return signals.ridges[order]


def first_guesses(signals: Signals, salience: float = SALIENT) -> list[Body]:
    """A thin dike under each ridge of A1 that is `salience` times its background."""
    guesses = []
    for ridge in find_ridges(signals, 1):
        peak = clearest(ridge)
        depth, amplitude = peak.below - peak.height, peak.signal * peak.below**3 / 2
        stands_out = salience * min(each.background for each in ridge) < 1
        if stands_out and depth > signals.profile.spacing_at(peak.distance) / 4:
            guesses.append(Body.long(DIKE, peak.distance, depth, amplitude))
    return guesses


def _peaks_at(signals: Signals, order: int, height: float) -> list[Peak]:
    analytic = [signals.analytic(n, height) for n in range(3)]
    amplitudes = np.abs(analytic) + 1e-300
    covariance = signals.noise_covariance(height)
    curve, noise = amplitudes[order], np.sqrt(covariance[order, order])
    # Close to the readings, ripples at the sampling limit ride on every flank.
    smooth = ndimage.correlate1d(curve, [0.25, 0.5, 0.25], mode="nearest")
    tops, _ = signal.find_peaks(smooth, _CLEAR_OF_NOISE * noise, prominence=_PROMINENCE * noise)
    peaks = []
    for index in tops:
        before, top, after = np.log(amplitudes[:, index - 1 : index + 2]).T
        slope, bend = (after - before) / 2, before - 2 * top + after
        # Nearer to an end than its height, the signal is mostly what was assumed past that end.
        if bend[order] >= 0 or min(index, len(curve) - 1 - index) * signals.step < height:
            continue
        shift = float(np.clip(-slope[order] / bend[order], -1, 1))
        at_peak = np.exp(top + slope * shift + bend * shift**2 / 2)
        distance = float(signals.distance[index] + shift * signals.step)
        below = 2 * at_peak[1] / at_peak[2]
        reach = int(min(_BACKGROUND_REACH * below / signals.step, len(curve))) + 20
        around = curve[max(index - reach, 0) : index + reach : reach // 100 + 1]
        background = float(np.sort(around)[len(around) // 4] / curve[index])
        peaks.append(
            Peak(distance, height, at_peak, covariance, background, analytic[order][index])
        )
    return peaks


def _link(ridges: list[Ridge], peaks: list[Peak]) -> list[Ridge]:
    """For each peak the nearest ridge, extended by it, or else a new one."""
    tops, rising = np.array([ridge[-1].distance for ridge in ridges]), []
    for peak in peaks:
        gaps = np.abs(tops - peak.distance)
        ridge: Ridge = []
        if ridges and gaps.min() < peak.below / 3:
            ridge, tops[gaps.argmin()] = ridges[gaps.argmin()], np.inf
        ridge.append(peak)
        rising.append(ridge)
    return rising
