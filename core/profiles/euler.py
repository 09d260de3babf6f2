"""Euler's equation on the vertical derivative, kept at analytic-signal peaks (Hsu, 2002).

(x - x0) fzx + (z - z0) fzz = -(N + 1) fz has no base level, and gives position, depth and the
structural index N together.
"""

from __future__ import annotations

import numpy as np

from .. import progress
from ..grid import Array
from .bodies import MODELS
from .peaks import Peak, clearest, find_ridges
from .signals import Signals
from .sources import Estimate, Solution, Source, credible

_HALF_WINDOWS = np.geomspace(0.2, 1.5, 10)  # in distances down to the source
_OFFSETS = (-0.3, 0.0, 0.3)  # of the window's centre from the peak, in half-windows
_INDEX_RANGE = (-0.7, 3.0)
_FEWEST_SOLUTIONS = 3


def euler_estimates(signals: Signals, height: float | None = None) -> list[Estimate]:
    """A source for each peak of A1 at which the windows agree.

    Without a `height`, each peak is continued upward just far enough to be clear of the noise.
    """
    peaks = [clearest(ridge) for ridge in find_ridges(signals, 1, height)]
    found = []
    for z in {peak.height for peak in peaks}:
        progress.check()
        level = signals.distance, signals.analytic(0, z).imag, signals.analytic(1, z)
        found += [_cluster(peak, *level) for peak in peaks if peak.height == z]
    return credible([estimate for estimate in found if estimate], signals.profile)


def _cluster(peak: Peak, x: Array, fz: Array, signal: Array) -> Estimate | None:
    """`fz` and `signal`, which is fzx + i fzz, are those at the peak's height."""

    def window(centre: float, half: float) -> slice:
        first, last = np.searchsorted(x, [centre - half, centre + half])
        return slice(max(min(first, last - 4), 0), max(last + 1, 5))

    def solve(centre: float, half: float) -> Solution:
        near = window(centre, half)
        terms = np.array([signal.real[near], signal.imag[near], -fz[near] / half])
        shift, down, index = np.linalg.lstsq(terms.T, (x[near] - centre) * terms[0], rcond=None)[0]
        return Solution(centre + shift, down - peak.height, index / half - 1, 2 * half)

    below, step = peak.below, x[1] - x[0]
    widening = min(1 + 20 / peak.signal_to_noise, 2.5)  # Noise calls for larger windows.
    halves = np.unique(np.maximum(np.round(_HALF_WINDOWS * widening * below / step), 2)) * step
    solutions = [solve(peak.distance + move * half, half) for half in halves for move in _OFFSETS]
    kept = [
        solution
        for solution in solutions
        if abs(solution.distance - peak.distance) < below / 2
        and solution.depth > 0
        and _INDEX_RANGE[0] < solution.si < _INDEX_RANGE[1]
    ]
    if len(kept) < max(_FEWEST_SOLUTIONS, len(solutions) // 3):
        return None
    distance, depth, index, _ = np.median(kept, axis=0).tolist()
    depths = np.array([solution.depth for solution in kept])
    # Overlapping windows share their noise, so their spread alone would flatter the result.
    from_noise = 0.7 * (depth + peak.height) / peak.signal_to_noise
    model = int(np.clip(round(index), 0, 2))
    # A second least-squares step gives the amplitude, which holds both α and β.
    near, source_at = window(distance, depth + peak.height), distance - 1j * (depth + peak.height)
    shape = -1j * (-1, 2, 6)[model] / (x[near] - source_at) ** (model + 2)
    source = Source(
        MODELS[model],
        distance,
        depth,
        depth_err=float(np.hypot(np.sqrt(np.mean((depths - depth) ** 2)), from_noise)),
        depth_raw=depth,
        si=index,
        si_raw=index,
        height=peak.height,
        amplitude=complex(np.vdot(shape, signal[near]) / np.vdot(shape, shape)),
    )
    return Estimate(source, np.array([solution.window for solution in kept]), depths, kept)
