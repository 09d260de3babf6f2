"""From the readings of one straight profile to its sources."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, Optional

import numpy as np

from ..errors import InputError
from ..geomagnetic import Direction
from ..numerics.scipy_modules import ndimage
from ..terrain import PathHeights, depth_columns
from .anomalies import Anomaly
from .appraisal import appraise
from .bodies import PRISM, STEP, Body
from .euler import euler_estimates
from .magnetization import with_dip_and_strength
from .peaks import WORTH_TRYING, first_guesses
from .profile import FEWEST_READINGS, Profile
from .ratios import ratio_estimates
from .search import Search
from .signals import Signals
from .sources import Estimate, Source
from .survey import NearbyCells, Survey

DirectMethod = Callable[[Signals, Optional[float]], list[Estimate]]
_REGIONAL_SCALE = 10.0  # depths; the regional is too smooth to follow an anomaly
_ISOLATED_REACH = 20.0  # depths
_WELL_BEYOND_NOISE = 8.0  # standard deviations
_MOST_BODIES = 4  # A line with more is long enough for its ends to matter little.
_CLOSE = 0.02  # misfit, as a share of the anomalies' standard deviation


@dataclass(frozen=True)
class Interpretation:
    """The sources of a profile, and the working that led to them.

    `fitted` is the refined model's field in nT at the stations of `signals.profile`, or None, and
    `regional` its smooth part. `remarks` are what a user should be told about the whole profile.
    `unexplained` holds the clear anomalies that have no source, each with the reason.
    """

    sources: list[Source]
    signals: Signals
    estimates: list[Estimate]
    fitted: np.ndarray | None
    remarks: list[str]
    unexplained: Sequence[Anomaly] = ()
    regional: np.ndarray | None = None

    def below_sensor(self, height: float) -> Interpretation:
        """For readings that were continued up by `height` metres: with that off every depth."""
        estimates = [estimate.raised(height) for estimate in self.estimates]
        return replace(self, sources=[s.raised(height) for s in self.sources], estimates=estimates)

    def on_terrain(self, heights: PathHeights, is_expected: bool = False) -> Interpretation:
        """With `depth_gnd` and `elevation`, from the `heights` at each source.

        With `is_expected`, a source that gets no elevation says so.
        """
        depths, errors = np.reshape([(s.depth, s.depth_err) for s in self.sources], (-1, 2)).T
        columns = depth_columns(depths, errors, heights, "", is_expected)
        sources = []
        for source, *values, note in zip(self.sources, *columns.values()):
            below, elevation = (None if np.isnan(value) else float(value) for value in values)
            source = replace(source, depth_gnd=below, elevation=elevation)
            sources.append(source.noting(note) if note else source)
        return replace(self, sources=sources)


def analytic_signal_sources(
    profile: Profile,
    height: float | None = None,
    refine: bool = True,
    grid: NearbyCells | None = None,
    strike_known: bool = False,
) -> Interpretation:
    """Depth and width of each source, by the ratios of analytic signals and then by fitting.

    Parameters
    ----------
    profile
        Readings in nT against distance in metres. The fit uses its elevations.
    height
        The upward continuation of the direct estimates (Hsu and others, 1998) in metres. None
        sweeps it.
    refine
        Whether to fit bodies to the readings. That gives the same depths as `euler_sources`.
    grid
        The cells around the profile, from which each body's strike and length are measured.
    strike_known
        Whether the profile is known to be at right angles to the strike.
    """
    result = _interpreted(Survey(profile, grid, strike_known), ratio_estimates, height, refine)
    sources = [s.noting(s.width_note) if s.width_note else s for s in result.sources]
    return replace(result, sources=sources)


def euler_sources(
    profile: Profile,
    field: Direction | None = None,
    azimuth: float | Callable[[float], float] = 0.0,
    height: float | None = None,
    refine: bool = True,
    grid: NearbyCells | None = None,
    strike_known: bool = False,
) -> Interpretation:
    """Depth, model, dip and strength of each source, by Euler's equation and then by fitting.

    Parameters
    ----------
    profile
        Readings in nT against distance in metres. The fit uses its elevations.
    field
        The direction of the Earth's field. Dip and strength need it.
    azimuth
        The profile's, in degrees clockwise from true north, or a function that gives it at each
        distance.
    height
        The upward continuation of the direct estimates (Hsu, 2002) in metres. None chooses it.
    refine, grid, strike_known
        As for `analytic_signal_sources`.
    """
    result = _interpreted(Survey(profile, grid, strike_known), euler_estimates, height, refine)
    sources = []
    for source in result.sources:
        heading = azimuth(source.distance) if callable(azimuth) else azimuth
        sources.append(with_dip_and_strength(source, field, heading - source.turn))
    return replace(result, sources=sources)


def signals_of(profile: Profile) -> Signals:
    """The analytic signals of a profile, with the best that can be done at its ends.

    `profile` holds readings in nT against distance in metres. The result gives derivatives and
    analytic signals at any height (Nabighian, 1972).
    """
    return _with_far_field(Signals(profile))


def _interpreted(
    survey: Survey, method: DirectMethod, height: float | None, refine: bool
) -> Interpretation:
    if height is not None and not 0 <= height < survey.profile.length / 2:
        raise InputError(
            f"A profile {survey.profile.length:.0f} m long cannot be continued up by {height:g} m. "
            "Give a height between 0 and half its length, or none."
        )
    profile = survey.profile.without_spikes()
    spikes = len(survey.profile) - len(profile)
    remarks = [f"Lone spikes left out: {spikes}."] if spikes else []
    plain = Signals(profile)
    search = Search(plain, survey.strike_known) if refine else None
    signals = _with_far_field(plain, search)
    estimates = method(signals, height)
    if search is None:
        return Interpretation([e.source for e in estimates], signals, estimates, None, remarks)

    rest = profile.values - search.field()
    if survey.grid is not None:
        search.refit(replace(survey, profile=profile))
    found, left = appraise(search)
    if not found and profile.relief > _WELL_BEYOND_NOISE * profile.noise:
        remarks.append(
            "The field varies well beyond its noise, but no separate source accounts for that. "
            "Sources may lie too deep or past the ends, or be too shallow for the station spacing."
        )
    regional = _regional(profile, rest, [body.size for body in search.bodies])
    sources = []
    for source in found:
        direct = _belonging(source, estimates, found)
        if direct is None and len(found) > 1:
            alone = _isolated(source, profile, rest - regional)
            if direct := _belonging(source, method(alone, height), [source]):
                source = source.noting("direct estimate made without its neighbours' fields")
                estimates.append(direct)
        if direct is None:
            source = source.noting("no direct estimate: found only by fitting")
        else:
            raw = direct.source
            source = replace(source, depth_raw=raw.depth, si_raw=raw.si_raw, height=raw.height)
        sources.append(source)
    fitted = profile.values - rest + regional
    return Interpretation(sources, signals, estimates, fitted, remarks, left, regional)


def _with_far_field(plain: Signals, search: Search | None = None) -> Signals:
    """Where a few long bodies fit a level line closely, they know best what lies past its ends."""
    profile = plain.profile
    count = len(first_guesses(plain, WORTH_TRYING))
    if np.ptp(profile.elevations) or not 0 < count <= _MOST_BODIES:
        return plain
    search = search or Search(plain)
    x, rest = profile.distance - profile.distance[0], profile.values - search.field()
    slope, level = np.polyfit(x, rest, 1)
    is_close = np.std(rest - level - slope * x) < _CLOSE * profile.relief
    is_long = not any(body.shape in (PRISM, STEP) for body in search.bodies)
    return Signals(profile, list(search.bodies), slope) if is_close and is_long else plain


def _regional(profile: Profile, rest: np.ndarray, sizes: Sequence[float]) -> np.ndarray:
    """The smooth part of `rest`: a parabola, and a running mean of what that leaves."""
    x = profile.distance
    parabola = np.polynomial.Polynomial.fit(x, rest, 2)(x)
    even, step = np.linspace(x[0], x[-1], len(x), retstep=True)
    smooth = np.interp(even, x, rest - parabola)
    width = min(_REGIONAL_SCALE * float(np.median(sizes or profile.length)), profile.length)
    for _ in range(3):
        smooth = ndimage.uniform_filter1d(smooth, 2 * int(width / step / 2) + 1)
    return parabola + np.interp(x, even, smooth)


def _isolated(source: Source, profile: Profile, residuals: np.ndarray) -> Signals:
    """The signals around one source, with all else that was fitted taken off."""
    x, reach = profile.distance, _ISOLATED_REACH * source.depth
    first, last = np.searchsorted(x, [source.distance - reach, source.distance + reach])
    near = slice(max(first - FEWEST_READINGS, 0), last + FEWEST_READINGS)
    body = Body.long(
        source.model, source.distance, source.depth, source.amplitude, source.width or 0
    )
    values = residuals[near] + body.field(x[near])
    return Signals(Profile(x[near], values, profile.resolution), [body], 0.0)


def _belonging(source: Source, estimates: list[Estimate], rivals: list[Source]) -> Estimate | None:
    """The direct estimate that lies at `source`, and is nearer to it than to any rival."""

    def apart(one: Source, estimate: Estimate) -> float:
        reach, raw = one.depth + (one.width or 0) / 2, estimate.source
        return math.hypot((one.distance - raw.distance) / reach, one.separation(raw) / 2)

    best = min(estimates, key=lambda estimate: apart(source, estimate), default=None)
    if best is None or apart(source, best) > min(1, *(apart(rival, best) for rival in rivals)):
        return None
    return best
