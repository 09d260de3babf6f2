"""A line on the ground, and its division into the straight legs that can be interpreted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import progress
from ..errors import InputError
from ..numerics import polygons
from .peaks import first_guesses
from .profile import FEWEST_READINGS, Profile
from .signals import Signals
from .sources import Source

_BEND = 8.0  # degrees; a slighter one is passed over
_SHARP_BEND = 60.0  # always divides the line
_LEAST_CROSSING = 15.0  # degrees between a line and the strike


@dataclass(frozen=True)
class Track:
    """The vertices of a line as complex numbers, east + i north: on the map, and in ground metres.

    `start` is the distance at its first vertex, since the parts of one feature count on.
    """

    on_map: np.ndarray
    on_ground: np.ndarray
    start: float = 0.0

    @cached_property
    def distance(self) -> np.ndarray:
        return self.start + np.concatenate([[0], np.abs(np.diff(self.on_ground)).cumsum()])

    def map_point(self, distance: np.ndarray | float) -> np.ndarray:
        return np.interp(distance, self.distance, self.on_map)

    def ground_point(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self.distance, self.on_ground)


@dataclass(frozen=True)
class Leg:
    """Readings that can be taken as one straight profile across the strike.

    For each station: `across` is its place on that profile, `distance` its place on the track, and
    `heading` the profile's direction there, as a unit complex number.
    """

    across: np.ndarray
    distance: np.ndarray
    values: np.ndarray
    heading: np.ndarray
    bends: tuple[tuple[float, float], ...] = ()  # place and angle of those that it runs through

    def heading_at(self, across: float) -> complex:
        return complex(self.heading[np.abs(self.across - across).argmin()])

    def azimuth_at(self, across: float) -> float:
        heading = self.heading_at(across)
        return math.degrees(math.atan2(heading.real, heading.imag)) % 360

    def distance_at(self, across: float) -> float:
        order = np.argsort(self.across)
        return float(np.interp(across, self.across[order], self.distance[order]))

    def placed(self, source: Source) -> Source:
        """A source of this leg's profile, with its distance along the track, and true strike."""
        if source.strike is not None:
            source = replace(
                source, strike=(source.strike + self.azimuth_at(source.distance)) % 180
            )
        for place, angle in self.bends:
            if abs(place - source.distance) < 4 * source.depth and source.strike is None:
                source = source.noting(f"the line bends {angle:.0f}° here: give the strike")
        return replace(source, distance=self.distance_at(source.distance))


def legs(
    track: Track, distance: np.ndarray, values: np.ndarray, strike: float | None = None
) -> list[Leg]:
    """Divide readings at the track's bends, or project them across a `strike` in degrees.

    Places are measured along the line's general course, so that the wander of an aircraft or a
    satellite fix does not stretch the profile, and with it the depths.
    """
    points = track.ground_point(distance)
    corners = _corners(points)
    chords = np.diff(points[corners])
    if not np.all(np.abs(chords) > 0):
        raise InputError("All its readings are at one place. Check the line's geometry.")
    headings = chords / np.abs(chords)
    piece = np.minimum(np.searchsorted(corners, np.arange(len(points)), "right"), len(chords)) - 1
    if strike is None:
        offsets = distance[0] + np.concatenate([[0], np.abs(chords).cumsum()])
        across = offsets[piece] + ((points - points[corners][piece]) / headings[piece]).real
        whole = Leg(across, distance, values, headings[piece])
        return _divided(whole, corners[1:-1], np.abs(np.angle(headings[1:] / headings[:-1], True)))

    normal = np.exp(-1j * math.radians(strike))
    crossing = (headings / normal).real
    sides = np.sign(crossing) * (np.abs(crossing) > math.sin(math.radians(_LEAST_CROSSING)))
    if not sides.any():
        raise InputError(
            f"It runs within {_LEAST_CROSSING:.0f}° of the strike. Draw it across the strike, or "
            "check that the strike is an azimuth, clockwise from north."
        )
    if not sides.all():
        progress.warn("Stretches of line that run along the strike were left out.")
    result = []
    for run in np.split(np.arange(len(points)), np.flatnonzero(np.diff(sides[piece])) + 1):
        if heading := normal * sides[piece[run[0]]]:
            across = ((points[run] - points[run[0]]) / heading).real
            result.append(Leg(across, distance[run], values[run], np.full(len(run), heading)))
    return result


def _corners(points: np.ndarray) -> np.ndarray:
    """The stations that give the line its shape."""
    steps = np.abs(np.diff(points))
    jitter = np.median(np.abs(np.diff(points, 2))) if len(points) > 2 else 0.0
    extent = math.hypot(np.ptp(points.real), np.ptp(points.imag))
    tolerance = max(0.01 * extent, float(np.median(steps)), 2.5 * float(jitter))
    return np.array(polygons.corners(points, 0, len(points) - 1, tolerance))


def _divided(whole: Leg, corners: np.ndarray, angles: np.ndarray) -> list[Leg]:
    """Cut at each bend, unless a gentle one lies on an anomaly that the cut would destroy."""
    gentle = (angles > _BEND) & (angles < _SHARP_BEND)
    bodies = []
    if gentle.any():
        signals = Signals(Profile(whole.across, whole.values))
        bodies = [body for body in first_guesses(signals) if body.depth > 1.5 * signals.step]
    cuts, bends = [0], []
    for corner, angle, is_gentle in zip(corners, angles, gentle):
        place = float(whole.across[corner])
        too_short = min(corner - cuts[-1], len(whole.across) - corner) < 2 * FEWEST_READINGS
        if is_gentle and (too_short or any(body.apart(place) < 3 * body.depth for body in bodies)):
            bends.append((place, float(angle)))
        elif angle > _BEND:
            cuts.append(int(corner))
    parts = [slice(first, last) for first, last in zip(cuts, [*cuts[1:], None])]
    return [
        Leg(whole.across[p], whole.distance[p], whole.values[p], whole.heading[p], tuple(bends))
        for p in parts
    ]


def order_along_line(points: np.ndarray) -> np.ndarray:
    """The order in which to join a line's stations (east + i north, in the order recorded).

    The recorded order follows bends, and is kept unless it doubles back or is shuffled. Then the
    stations are sorted along their main direction, running from the first record to the last.
    """
    centred = points - points.mean()
    along = (centred * np.exp(-0.5j * np.angle(np.sum(centred**2)))).real
    if along[-1] < along[0]:
        along = -along
    order = np.argsort(along, kind="stable")
    recorded, ordered = (np.abs(np.diff(path)).sum() for path in (points, points[order]))
    return order if ordered < 0.999 * recorded else np.arange(len(points))
