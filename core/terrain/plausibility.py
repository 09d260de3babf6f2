"""Heights that are not what they are given as: clearances, or feet, in place of elevations."""

from __future__ import annotations

import re

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array

FOOT = 0.3048
#: Heights above the ellipsoid and above sea level differ by up to this many metres.
_GEOID = 110.0
#: Metres. Surveys for minerals are flown lower than this, and regional ones seldom twice as high.
_USUAL_CLEARANCE = 300.0
#: Metres. A DEM may lie this far above a sensor on the ground, because of trees and its own error.
_DEM_ERROR = 10.0
#: A drape repeats more than this share of the relief, and a radar altimeter's heights less.
_FOLLOWS = 0.15
#: A sensor cannot climb much more than the ground does. In feet it seems to climb 3.3 times more.
_OVERSHOOTS = 2.0
#: Of the readings: so many under the ground are no longer a matter of a few cliffs.
_MANY = 0.1
_CLEARANCE_NAME = re.compile(r"radar|ra?d?_?alt|laser|agl|clear|above.?gr", re.IGNORECASE)
_DEM_IN_FEET = "If the DEM is in feet, choose that as its unit (DEM_UNIT)."


def as_elevations(heights: Array, ground: Array | None = None, name: str = "") -> Array:
    """The elevations of readings, from heights that may be something else.

    Parameters
    ----------
    heights
        The heights that were recorded, meant to be elevations in metres. NaN where missing.
    ground
        The DEM's elevation under each, or NaN.
    name
        The name of the column that held them.

    Returns
    -------
    array
        The heights as they are; or, with a warning, added to the ground if they are clearances.

    Raises
    ------
    InputError
        If the heights and the DEM are plainly in different units.
    """
    is_added = are_clearances(heights, ground, name)
    return heights + ground if is_added and ground is not None else heights


def are_clearances(heights: Array, ground: Array | None, name: str = "") -> bool:
    """Whether `heights` must be added to the `ground`. It warns and refuses for `as_elevations`."""
    subject = f"The heights in {name}" if name else "The readings' heights"
    if ground is None or not np.isfinite(heights + ground).any():
        _warn_if_like_clearances(heights[np.isfinite(heights)], subject, name)
        return False
    known = np.isfinite(heights + ground)
    sensor, below = heights[known], ground[known]
    clearance = float(np.median(sensor - below))
    is_hilly = below.std() > _DEM_ERROR
    following = float(np.cov(sensor, below)[0, 1] / below.var(ddof=1)) if is_hilly else np.nan
    is_buried = np.mean(sensor < below - _DEM_ERROR) > _MANY

    # A wrong datum shifts the heights, and a wrong unit scales them.
    is_scaled = following > _FOLLOWS and np.std(sensor - FOOT * below) < np.std(sensor - below)
    if is_buried and is_scaled and _is_flyable(sensor - FOOT * below):
        raise InputError(
            f"{subject} lie a median of {-clearance:,.0f} m under the DEM, and would fit it if it "
            f"were in feet. {_DEM_IN_FEET}"
        )
    if following > _OVERSHOOTS and _is_flyable(FOOT * sensor - below):
        raise InputError(
            f"{subject} rise {following:.1f} times as much as the ground, so they seem to be in "
            "feet. Multiply them by 0.3048."
        )
    is_unrelated = following <= _FOLLOWS if is_hilly else clearance < -_GEOID
    is_named = _CLEARANCE_NAME.search(name) and not following > _FOLLOWS
    if (is_named or (is_buried and is_unrelated)) and _is_flyable(sensor):
        progress.warn(
            f"{subject} (median {np.median(sensor):,.0f} m) look like clearances above the ground, "
            "not elevations. They are added to the DEM."
        )
        return True
    if is_buried:
        progress.warn(
            f"{subject} put {np.mean(sensor < below):.0%} of the readings under the ground (median "
            f"clearance {clearance:,.0f} m), so depths below the ground are wrong. They may be "
            f"clearances, or count from the ellipsoid and not from sea level. {_DEM_IN_FEET}"
        )
    elif clearance > 2 * _USUAL_CLEARANCE and _is_flyable(FOOT * sensor - below):
        progress.warn(
            f"{subject} lie a median of {clearance:,.0f} m above the ground. If they are in feet, "
            "multiply them by 0.3048."
        )
    return False


def _is_flyable(clearances: Array) -> bool:
    low, middle = np.quantile(clearances, [_MANY, 0.5])
    return bool(low >= -_DEM_ERROR and middle <= 2 * _USUAL_CLEARANCE)


def _warn_if_like_clearances(heights: Array, subject: str, name: str) -> None:
    if not heights.size:
        return
    if _CLEARANCE_NAME.search(name) or (heights.min() >= 0 and heights.max() <= _USUAL_CLEARANCE):
        progress.warn(
            f"{subject} run from {heights.min():,.0f} to {heights.max():,.0f} m, and are taken as "
            "elevations. Unless the ground is near sea level, they look like clearances above it. "
            "Give a DEM, so that they can be checked."
        )
