"""The anomalies that anyone would pick on a profile, each of which is owed an answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..numerics.scipy_modules import ndimage, signal
from .bodies import DIKE, Body
from .profile import Profile

# An anomaly is clear if it is all of these. Weaker ones need strong evidence to be given a source.
_LEAST_NANOTESLA = 20.0  # Country rock alone seldom makes a peak of less stand out on a plot.
_LEAST_SHARE = 0.05  # of the line's range
_LEAST_DEVIATIONS = 3.3  # times √(ln n): white noise spans about 2.8 of these over n readings
_FEW_READINGS = 25
_RISE = np.array([1, -0.5, -0.5])
_EXPLAINED = 1 / 3  # of the rise; the country rock under a peak is apt to add to it


class Anomaly(NamedTuple):
    """A peak or trough `amplitude` nT from its surroundings, `width` m across at half of that.

    `reason` says why it has no source, if it has none.
    """

    distance: float
    amplitude: float
    width: float
    places: Array  # its top and its two flanks
    elevations: Array  # of the sensor there
    rise: float  # nT from the mean of the flanks to the top
    reason: str = ""

    def guess(self) -> Body:
        """A thin dike whose anomaly is as high, and as steep as the steeper flank."""
        depth = float(np.abs(self.places[1:] - self.distance).min())
        return Body.long(DIKE, self.distance, depth, 1j * self.amplitude * depth)

    def is_explained_by(self, bodies: Sequence[Body]) -> bool:
        """Whether their field makes a good part of its rise."""
        modelled = sum(body.field(self.places, self.elevations) @ _RISE for body in bodies)
        return bool(modelled * self.rise > _EXPLAINED * self.rise**2)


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
        for top, size, left, right in zip(
            tops, sizes["prominences"], sizes["left_ips"], sizes["right_ips"]
        ):
            if sign < 0 and -values[top] < size / 2:
                continue  # It is only the gap between two peaks.
            first, last = int(left), int(np.ceil(right))
            found.append(
                Anomaly(
                    x[top],
                    sign * size,
                    x[last] - x[first],
                    x[[top, first, last]],
                    profile.elevations[[top, first, last]],
                    values[[top, first, last]] @ _RISE,
                )
            )
    return sorted(found, key=lambda anomaly: (anomaly.amplitude < 0, -abs(anomaly.amplitude)))
