"""Derivatives and analytic signals of a profile, at any height, from one spectrum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..numerics.scipy_modules import fft, interpolate
from .bodies import Body
from .profile import Profile

_PADDING = 1.5  # of the length, at each end


class Signals:
    """The analytic signals of a profile on evenly spaced stations, `distance`.

    What is transformed is the gradient along the line and not the field: a contact's field never
    returns to its level, but its gradient dies away, and is carried past the ends as it does so.
    The part of the field that `known` bodies explain is not transformed at all. `slope` is the
    regional's in nT/m, if it is known.
    """

    def __init__(
        self, profile: Profile, known: Sequence[Body] = (), slope: float | None = None
    ) -> None:
        self.profile, self._known = profile, known
        self.ridges: dict[int, list] = {}  # kept by `find_ridges`, which several steps call
        explained = sum(body.field(profile.distance) for body in known)
        self.distance, values = profile.resampled(less=explained)
        self.step = float(self.distance[1] - self.distance[0])
        count = len(self.distance)
        gradient = np.diff(values) / self.step
        self.regional_slope = _regional_slope(gradient) if slope is None else slope
        anomaly = values - self.regional_slope * (self.distance - self.distance[0])

        self._size = fft.next_fast_len(int(count * (1 + 2 * _PADDING)) + 64)
        room = self._size - len(gradient)
        ahead = _tail(anomaly[::-1], profile.noise, room)
        behind = -_tail(anomaly, profile.noise, room)[::-1]
        fade = np.cos(np.linspace(0, np.pi / 2, room)) ** 2
        margin = (fade * ahead + (1 - fade) * behind) / self.step
        spectrum = fft.rfft(np.concatenate([gradient - self.regional_slope, margin]))

        self._wavenumber = 2 * np.pi * fft.rfftfreq(self._size, self.step)
        half_step = self._wavenumber * self.step / 2
        # Differences lie between the stations, and are weaker than true derivatives.
        spectrum *= 2 * np.exp(-1j * half_step) / np.sinc(half_step / np.pi)
        spectrum[0] /= 2
        if self._size % 2 == 0:
            spectrum[-1] /= 2
        self._spectrum = spectrum

    def analytic(self, order: int, height: float = 0.0) -> np.ndarray:
        """gx + i gz, where g is the `order`-th downward derivative of the field at `height`.

        Its modulus is the analytic signal amplitude A(order), in nT per m to the `order` + 1
        (Nabighian, 1972; Hsu and others, 1996). A linear regional is left out.
        """
        kernel = self._wavenumber**order * np.exp(-self._wavenumber * height)
        rest = fft.ifft(self._spectrum * kernel, self._size)[: len(self.distance)]
        return sum((body.signal(self.distance, height, order) for body in self._known), rest)

    def derivatives(self, distance: np.ndarray, height: float = 0.0) -> np.ndarray:
        """Rows of df/dx, df/dz (downward), A0, A1 and A2 at any distances, regional included."""
        signals = np.array([self.analytic(order, height) for order in range(3)])
        signals[0] += self.regional_slope
        signals = interpolate.CubicSpline(self.distance, signals, axis=1)(distance)
        return np.array([signals[0].real, signals[0].imag, *np.abs(signals)])

    def noise_covariance(self, height: float) -> np.ndarray:
        """Covariance of A0, A1 and A2 over a source, as caused by the profile's noise."""
        kernels = self._wavenumber ** np.arange(1, 4)[:, None] * np.exp(-self._wavenumber * height)
        return 2 * self.profile.noise**2 * (kernels @ kernels.T) / self._size

    def heights(self) -> np.ndarray:
        """The sweep of continuation heights: from half a step to an eighth of the line."""
        highest = max(self.profile.length / 8, 2 * self.step)
        count = int(np.log2(highest / self.step) * 2 + 1e-9) + 3
        return self.step / 2 * np.sqrt(2) ** np.arange(count)


def _regional_slope(gradient: np.ndarray) -> float:
    """The gentlest of the slopes at the ends and the middle; 0 unless they agree in sign."""
    size = max(len(gradient) // 8, 1)
    middle = np.median(gradient[len(gradient) % size :].reshape(-1, size).mean(axis=1))
    slopes = gradient[:size].mean(), middle, gradient[-size:].mean()
    return float(np.clip(0, min(slopes), max(slopes)))


def _tail(inward: np.ndarray, noise: float, count: int) -> np.ndarray:
    """Steps of the field beyond the end at which `inward` starts, dying as an inverse square."""
    slope, bend = _end_shape(inward, noise)
    reach = np.clip(-2 * slope / bend if bend else 0, 2, len(inward) / 2)
    return slope / (1 + (np.arange(count) + 0.5) / reach) ** 2


def _end_shape(inward: np.ndarray, noise: float) -> tuple[float, float]:
    """Outward slope and curvature per step, from the longest stretch that a cubic fits."""
    shape, size = (0.0, 0.0), 4
    while size == 4 or size <= len(inward) // 3:
        powers = np.vander(-np.arange(size) / size, 4, increasing=True)
        stretch = inward[:size] - inward[0]
        cubic = np.linalg.lstsq(powers, stretch, rcond=None)[0]
        spare = size - 4
        misfit = np.sum((powers @ cubic - stretch) ** 2)
        if spare and misfit > noise**2 * (spare + 4 * np.sqrt(2 * spare)):
            break
        shape, size = (cubic[1] / size, 2 * cubic[2] / size**2), size * 3 // 2
    return shape
