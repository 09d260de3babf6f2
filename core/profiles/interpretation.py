"""From the readings of one straight profile to its sources."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, Optional

import numpy as np

from ..errors import InputError
from ..geomagnetic import Direction
from .bodies import MODELS
from .euler import euler_estimates
from .far_field import signals_of
from .magnetization import with_dip_and_strength
from .profile import Profile
from .ratios import ratio_estimates
from .refinement import refine as fit_readings
from .signals import Signals
from .sources import Estimate, Source

DirectMethod = Callable[[Signals, Optional[float]], list[Estimate]]


@dataclass(frozen=True)
class Interpretation:
    """The sources of a profile, and the working that led to them.

    `fitted` is the refined model's field in nT at the stations of `signals.profile`, or None.
    `remarks` are what a user should be told about the profile as a whole.
    """

    sources: list[Source]
    signals: Signals
    estimates: list[Estimate]
    fitted: np.ndarray | None
    remarks: list[str]


def analytic_signal_sources(
    profile: Profile, height: float | None = None, refine: bool = True
) -> Interpretation:
    """Depth and width of each source, by the ratios of analytic signals and then by fitting.

    `height` fixes the upward continuation of the direct estimates in metres; None sweeps it.
    """
    result = _interpreted(profile, ratio_estimates, height, refine)
    sources = [s.noting(s.width_note) if s.width_note else s for s in result.sources]
    return replace(result, sources=sources)


def euler_sources(
    profile: Profile,
    field: Direction | None = None,
    azimuth: float | Callable[[float], float] = 0.0,
    height: float | None = None,
    refine: bool = True,
) -> Interpretation:
    """Depth, model, dip and strength of each source, by Euler's equation and then by fitting.

    Dip and strength need the `field`, and the profile's `azimuth` clockwise from true north (or
    a function that gives it at each distance).
    `height` fixes the upward continuation of the direct estimates in metres; None chooses it.
    """
    result = _interpreted(profile, euler_estimates, height, refine)
    sources = [
        with_dip_and_strength(s, field, azimuth(s.distance) if callable(azimuth) else azimuth)
        for s in result.sources
    ]
    return replace(result, sources=sources)


def _interpreted(
    profile: Profile, method: DirectMethod, height: float | None, refine: bool
) -> Interpretation:
    if height is not None and not 0 <= height < profile.length / 2:
        raise InputError(
            f"A profile {profile.length:.0f} m long cannot be continued up by {height:g} m. "
            "Give a height between 0 and half its length, or none."
        )
    cleaned = profile.without_spikes()
    spikes = len(profile) - len(cleaned)
    remarks = [f"Lone spikes left out: {spikes}."] if spikes else []
    signals = signals_of(cleaned)
    estimates = method(signals, height)
    if not refine:
        return Interpretation([e.source for e in estimates], signals, estimates, None, remarks)

    refined = fit_readings(signals)
    if not refined.sources and cleaned.relief > 8 * cleaned.noise:
        remarks.append(
            "The field varies well beyond its noise, but no separate source accounts for that. "
            "Sources may lie too deep or past the ends, or be too shallow for the station spacing."
        )
    sources = []
    for source in refined.sources:
        direct = _belonging(source, estimates, refined.sources)
        if direct is None and len(refined.sources) > 1:
            alone = signals_of(refined.isolated(source, cleaned))
            if direct := _belonging(source, method(alone, height), [source]):
                source = source.noting("direct estimate made without its neighbours' fields")
                estimates.append(direct)
        if direct is None:
            source = source.noting("no direct estimate: found only by fitting")
        else:
            raw = direct.source
            source = replace(source, depth_raw=raw.depth, si_raw=raw.si_raw, height=raw.height)
        sources.append(replace(source, si=float(MODELS.index(source.model))))
    return Interpretation(sources, signals, estimates, refined.fitted, remarks)


def _belonging(source: Source, estimates: list[Estimate], rivals: list[Source]) -> Estimate | None:
    """The direct estimate that lies at `source`, and is nearer to it than to any rival."""

    def apart(one: Source, estimate: Estimate) -> float:
        reach, raw = one.depth + (one.width or 0) / 2, estimate.source
        return math.hypot((one.distance - raw.distance) / reach, one.separation(raw) / 2)

    best = min(estimates, key=lambda estimate: apart(source, estimate), default=None)
    if best is None or apart(source, best) > min(1, *(apart(rival, best) for rival in rivals)):
        return None
    return best
