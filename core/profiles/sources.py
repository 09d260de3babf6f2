"""What is reported of one buried source."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .profile import Profile

ALIKE = 0.45  # Sources of less `separation` are one source, seen twice.
NO_WIDTH = "only a dike has a width"
UNRESOLVED_WIDTH = "width unresolved: too narrow for its depth and the noise"


@dataclass(frozen=True)
class Source:
    """Lengths are in metres, and errors are one standard deviation. The notes explain each None.

    `depth` is below the readings: to the top of a contact or dike, or to a cylinder's axis.
    `depth_raw` and `si_raw` are the direct estimates, and `height` the continuation they used.
    `dip` is in degrees down from the direction of the profile. `strength` is in A/m for a contact,
    A/m x m for a dike and A/m x m² for a cylinder. `strike` is in degrees clockwise from the
    direction of the profile, from 0 to 180, and `length` is measured along it. `depth_gnd` is
    below the ground, and `elevation` is the source's own.
    """

    model: str
    distance: float
    depth: float
    depth_err: float
    depth_raw: float | None = None
    width: float | None = None
    width_err: float | None = None
    si: float | None = None
    si_raw: float | None = None
    dip: float | None = None
    dip_err: float | None = None
    strength: float | None = None
    height: float | None = None
    amplitude: complex = 0j  # of the complex field; see `bodies`
    phase_err: float | None = None  # of the amplitude, in radians
    width_note: str = ""
    notes: tuple[str, ...] = ()
    strike: float | None = None
    length: float | None = None
    turn: float = 0.0  # degrees from the profile to the strike's normal, anticlockwise
    depth_gnd: float | None = None
    elevation: float | None = None
    turn_err: float = 0.0  # in radians

    def noting(self, note: str) -> Source:
        return replace(self, notes=(*self.notes, note))

    def raised(self, height: float) -> Source:
        """With `height` metres taken off its depths."""
        raw = None if self.depth_raw is None else self.depth_raw - height
        source = replace(self, depth=self.depth - height, depth_raw=raw)
        return (
            source if source.depth > 0 else source.noting("above the sensor: not a buried source")
        )

    def separation(self, other: Source) -> float:
        """See `separation`."""
        return separation(self.distance - other.distance, self.depth, other.depth)


def separation(apart: float, depth: float, other_depth: float) -> float:
    """How unlike the anomalies of two sources `apart` metres from each other are, from 0 to 1.

    This is the pseudo-hyperbolic distance: 0.71 for sources two depths apart, and 0.6 for one four
    times as deep as the other and right beneath it.
    """
    return math.hypot(apart, depth - other_depth) / math.hypot(apart, depth + other_depth)


class Solution(NamedTuple):
    """The solution of Euler's equation in one window."""

    distance: float
    depth: float
    si: float
    window: float


class Estimate(NamedTuple):
    """A direct estimate, with the depth found at each height or window size of its sweep."""

    source: Source
    swept: np.ndarray
    depths: np.ndarray
    solutions: Sequence[Solution] = ()

    def raised(self, height: float) -> Estimate:
        solutions = [each._replace(depth=each.depth - height) for each in self.solutions]
        return Estimate(self.source.raised(height), self.swept, self.depths - height, solutions)


def credible(estimates: Sequence[Estimate], profile: Profile) -> list[Estimate]:
    """Those that the line could resolve, in order along it; of two alike, the more certain."""
    kept: list[Estimate] = []
    for estimate in sorted(estimates, key=lambda e: e.source.depth_err / e.source.depth):
        source = estimate.source
        least = max(profile.spacing_at(source.distance) / 2, source.depth_err)
        is_new = all(source.separation(other.source) > ALIKE for other in kept)
        if is_new and least < source.depth < profile.length / 2:
            kept.append(estimate)
    return sorted(kept, key=lambda estimate: estimate.source.distance)
