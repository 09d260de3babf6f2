"""Telling bodies from what a pole reduction leaves along the declination, near the equator."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..grid import Array
from ..history import Reduction, State
from .outline import Outline

_LOW_INCLINATION = 20.0
#: Of the body that causes it: the most that pole reduction leaves of a stripe, trough to crest.
_STRIPE_SHARE = 0.08
#: Degrees from the declination within which a stripe lies and strikes.
_SECTOR = 45.0
_ELONGATED = 2.0


def are_stripes(outlines: Sequence[Outline], state: State) -> Array:
    """Which outlines lie along the declination from a far stronger body, and could be its trail.

    A trail is broader than that body, or is drawn out along the declination.
    """
    found = np.zeros(len(outlines), bool)
    if state.reduction is not Reduction.POLE or state.inclination is None or not len(found):
        return found
    if abs(state.inclination) > _LOW_INCLINATION:
        return found
    declination = state.declination or 0.0
    middles = np.array([outline.rings[0].mean(axis=0) for outline in outlines])
    sizes, areas = np.array([(abs(outline.amplitude), outline.area) for outline in outlines]).T

    def follows(azimuth: Array | float) -> Array:
        return np.abs(np.cos(np.radians(azimuth - declination))) > math.cos(math.radians(_SECTOR))

    for index, outline in enumerate(outlines):
        stronger = _STRIPE_SHARE * sizes > sizes[index]
        causes = follows(np.degrees(np.arctan2(*(middles[stronger] - middles[index]).T)))
        if not (outline.length > _ELONGATED * outline.width and follows(outline.strike)):
            causes &= areas[stronger] < outline.area
        found[index] = causes.any()
    return found
