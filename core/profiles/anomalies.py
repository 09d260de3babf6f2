"""The anomalies that anyone would pick on a profile, each of which is owed an answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.scipy_modules import ndimage, signal
from .bodies import DIKE, Body
from .profile import Profile

# An anomaly is clear if it is all of these. Weaker ones need strong evidence to be given a source.
_LEAST_NANOTESLA = 20.0  # Country rock alone seldom makes a peak of less stand out on a plot.
_LEAST_SHARE = 0.05  # of the line's range
_LEAST_DEVIATIONS = 3.3  # times √(ln n): white noise spans about 2.8 of these over n readings
_FEW_READINGS = 25
_REACH = 1.5  # depths from the top of a body, within which it has its main peak
_EXPLAINED = 1 / 3  # of the rise; the country rock under a peak is apt to add to it


class Anomaly(NamedTuple):
    """A peak or trough `amplitude` nT from its surroundings, `width` m across at half of that.

    `reason` says why it has no source, if it has none.
    """

    distance: float
    amplitude: float
    width: float
    reason: str = ""

    def guess(self) -> Body:
        """A thin dike whose anomaly is as high and as wide."""
        return Body.long(DIKE, self.distance, self.width / 2, 0.5j * self.amplitude * self.width)

    def is_from(self, body: Body) -> bool:
        """Whether the body lies near it, and makes a good part of its rise above its flanks."""
        lobe = np.sqrt(max(body.relief / abs(self.amplitude), 1))  # A weak lobe lies farther out.
        sizes = np.array([body.half_width, _REACH * lobe * body.depth]) / body.normal.real
        reach = sizes[0] + max(sizes[1], self.width / 2)
        if abs(body.distance - self.distance) > reach:
            return False
        top, *flanks = body.field(self.distance + np.array([0, -0.5, 0.5]) * self.width)
        # A trough beside a peak is too lopsided for its flanks to tell more than the sign.
        least = _EXPLAINED if self.amplitude > 0 else 0
        return bool((top - np.mean(flanks)) / (self.amplitude / 2) > least)


def clear_anomalies(profile: Profile) -> list[Anomaly]:
    """The peaks, and the troughs that reach well below the line's level; the largest first."""
    x, values = profile.distance, profile.values
    if len(x) < _FEW_READINGS:  # So short a line ends on the anomaly's flanks, which hide its peak.
        values = values - np.interp(x, x[[0, -1]], values[[0, -1]])
    values = values - np.median(values)
    noise = _LEAST_DEVIATIONS * np.sqrt(np.log(len(x))) * profile.noise
    least = max(_LEAST_NANOTESLA, _LEAST_SHARE * np.ptp(values), noise)
    values = ndimage.gaussian_filter1d(values, 1.0, mode="nearest")
    found = []
    for sign, height in ((1, None), (-1, least)):
        tops, sizes = signal.find_peaks(sign * values, height, prominence=least, width=0)
        widths = np.interp([sizes["left_ips"], sizes["right_ips"]], np.arange(len(x)), x)
        for top, size, width in zip(tops, sizes["prominences"], np.ptp(widths, axis=0)):
            if sign > 0 or -values[top] > size / 2:  # Else it is only the gap between two peaks.
                found.append(Anomaly(x[top], sign * size, width))
    return sorted(found, key=lambda anomaly: (anomaly.amplitude < 0, -abs(anomaly.amplitude)))
