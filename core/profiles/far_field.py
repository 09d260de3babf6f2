"""The field beyond the ends of a profile, from the sources under it.

A short line cuts off much of an anomaly, and what is assumed past its ends decides A0. Where a few
long bodies reproduce the readings closely, they know the rest better than any taper does.
"""

from __future__ import annotations

import numpy as np

from .bodies import PRISM, STEP
from .peaks import first_guesses
from .profile import Profile
from .search import Search
from .signals import Signals

_MOST_BODIES = 4  # A line with more is long enough for its ends to matter little.
_CLOSE = 0.02  # misfit, as a share of the anomalies' standard deviation


def signals_of(profile: Profile) -> Signals:
    """The analytic signals of a profile, with the best that can be done at its ends.

    `profile` holds readings in nT against distance in metres. The result gives derivatives and
    analytic signals at any height (Nabighian, 1972).
    """
    return with_far_field(Signals(profile))


def with_far_field(plain: Signals, search: Search | None = None) -> Signals:
    """`search` is that of the same signals, if it has been made already."""
    profile = plain.profile
    if profile.noise > _CLOSE * profile.relief and len(profile) > 50:  # Fewer overstate the noise.
        return plain
    if not 0 < len(first_guesses(plain)) <= _MOST_BODIES:
        return plain
    if np.ptp(profile.elevations):  # The bodies' closed forms hold on a level line only.
        return plain
    search = search or Search(plain)
    if any(body.shape in (PRISM, STEP) for body in search.bodies):
        return plain
    x, rest = profile.distance - profile.distance[0], profile.values - search.field()
    slope, level = np.polyfit(x, rest, 1)
    if np.std(rest - level - slope * x) > _CLOSE * profile.relief:
        return plain
    return Signals(profile, list(search.bodies), slope)
