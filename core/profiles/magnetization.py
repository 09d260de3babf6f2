"""Dip and strength from a source's complex amplitude, for induced magnetization.

With i the inclination and A the angle from the profile to magnetic north, the field in the section
has the inclination I = atan2(sin i, cos i cos A), and C = 200 (1 - cos²i sin²A) nT for each A/m.
A contact has α = C M sin(dip), a dike α = C M x thickness, and both β = 2I - dip - 90°. A cylinder
has α = C M x area and β = 2I - 180°.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from ..geomagnetic import Direction
from .bodies import CONTACT, CYLINDER
from .sources import Source

_NANOTESLA_PER_AMPERE_METRE = 200.0
_LEAST_IN_SECTION = 0.01  # share of the field's squared length
_WORST_DIP_ERROR = 30.0
_FLATTEST_CONTACT = 5.0
_REMANENT = 20.0  # degrees of phase


def with_dip_and_strength(source: Source, field: Direction | None, azimuth: float) -> Source:
    """`azimuth` is the profile's, clockwise from true north."""
    if field is None:
        return source.noting("dip and strength need the field's direction")
    east, north, down = field.vector
    bearings = math.radians(azimuth) + source.turn_err * np.array([0, -1, 1])
    along = east * np.sin(bearings) + north * np.cos(bearings)
    inclination, *others = np.arctan2(down, along)
    in_section = along[0] ** 2 + down**2
    if in_section < _LEAST_IN_SECTION:
        return source.noting("no dip or strength: a field along the strike induces no anomaly")
    moment = source.amplitude * cmath.exp(2j * inclination)
    moment /= _NANOTESLA_PER_AMPERE_METRE * in_section
    phase = math.degrees(cmath.phase(moment))
    error = None
    if source.phase_err is not None:  # An uncertain strike makes I uncertain too.
        error = math.degrees(math.hypot(source.phase_err, np.ptp(others)))

    if source.model == CYLINDER:
        source = replace(source, strength=math.copysign(abs(moment), moment.real))
        if min(abs(phase), 180 - abs(phase)) > _REMANENT + 2 * (error or 0):
            source = source.noting("not magnetized along the field: remanent, or not a cylinder")
        return source.noting("a cylinder has no dip")
    if (error or 0) > _WORST_DIP_ERROR:
        return source.noting("dip and strength unresolved: the data do not fix them")
    dip, strength = phase % 180, math.copysign(abs(moment), -phase)
    source = replace(source, dip=dip, dip_err=error)
    if source.model == CONTACT:
        if min(dip, 180 - dip) < _FLATTEST_CONTACT:
            return source.noting("strength unresolved: the contact is almost flat")
        strength /= math.sin(math.radians(dip))
    return replace(source, strength=strength)
