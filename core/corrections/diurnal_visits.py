"""The base point of a survey with no base station: the place to which the operator returned."""

from __future__ import annotations

import numpy as np

from .. import progress
from ..errors import InputError
from ..figures.numbers import number
from ..grid import Array
from ..numerics.scipy_modules import spatial

#: A hand-held GPS finds a place again to about this many metres.
_GPS_ERROR = 5.0
#: The radius of a base point is at most this share of the distance between stations.
_STATION_SHARE = 0.45
#: A reading taken standing has no other within this many seconds, or only slow ones.
_STANDING_SECONDS = 3.0
_STANDING_SPEED_SHARE = 0.25
#: An absence of this many seconds parts two visits.
_ABSENCE = 240.0
#: The first and the last visit must enclose this share of the survey's readings.
_LEAST_ENCLOSED = 0.5
_MOST_PLACES = 20_000


def find_base_visits(
    east: Array,
    north: Array,
    time: Array,
    *,
    point: tuple[float, float] | None = None,
    radius: float | None = None,
) -> Array:
    """Find the readings that were taken at a survey's base point.

    Parameters
    ----------
    east, north
        Positions in metres.
    time
        Seconds.
    point
        The base point. By default it is the place that was visited most often, among those whose
        visits enclose most of the survey.
    radius
        Metres from the point within which a reading is at the base. By default it is 5 m, or
        less where stations are close.

    Returns
    -------
    array of bool
        True for a reading at the base point. Readings taken while passing it do not count.
    """
    rows = np.flatnonzero(np.isfinite(east + north + time))
    rows = rows[np.argsort(time[rows], kind="stable")]
    places, moments = east[rows] + 1j * north[rows], time[rows]
    visits = np.empty(0, dtype=int)
    if len(rows) > 2:
        standing, usual_radius = _standing(places, moments)
        radius = usual_radius if radius is None else radius
        if point is None:
            visits = _most_visited(places, moments, standing, radius)
        else:
            visits = standing[np.abs(places[standing] - complex(*point)) <= radius]
    if _count(moments[visits]) < 2:
        where = "at the base point" if point else "at one place, early and late in the survey"
        raise InputError(
            f"No base station was given, and there are no repeated readings {where}. Give the "
            "base station's file (BASE), or the base point and a radius that holds its readings."
        )
    progress.info(
        f"The base point was visited {_count(moments[visits])} times, first in row "
        f"{rows[visits[0]] + 1}. Its {len(visits):,} readings lie within "
        f"{number(radius, 2)} m of it."
    )
    at_base = np.zeros(len(time), dtype=bool)
    at_base[rows[visits]] = True
    return at_base


def _standing(places: Array, time: Array) -> tuple[Array, float]:
    """The readings that were not taken on the move, and a radius that holds one station."""
    first = np.searchsorted(time, time - _STANDING_SECONDS)
    last = np.searchsorted(time, time + _STANDING_SECONDS, side="right") - 1
    is_alone = time[last] == time[first]
    moved = np.abs(places[last] - places) + np.abs(places - places[first])
    speed = moved / np.where(is_alone, 1, time[last] - time[first])
    is_standing = is_alone | (speed <= _STANDING_SPEED_SHARE * np.quantile(speed, 0.75))
    if is_standing.mean() < 0.5:  # a walking or flying survey, which has no stations
        return np.flatnonzero(is_standing), _GPS_ERROR
    steps = np.abs(np.diff(places))
    # The upper quartile passes over readings that were repeated on the spot.
    spacing = np.quantile(steps[steps > 0], 0.75) if steps.any() else np.inf
    return np.flatnonzero(is_standing), min(_STATION_SHARE * spacing, _GPS_ERROR)


def _most_visited(places: Array, time: Array, standing: Array, radius: float) -> Array:
    if not standing.size:
        return standing
    points = np.column_stack([places[standing].real, places[standing].imag])
    tree = spatial.cKDTree(points)
    _, distinct = np.unique(np.round(2 * points / radius), axis=0, return_index=True)
    best, best_merit = standing[:0], (0, 0)
    # A base point is visited first of all, so the earliest places are enough.
    for centre in progress.track(points[np.sort(distinct)[:_MOST_PLACES]]):
        near = standing[sorted(tree.query_ball_point(centre, radius))]
        merit = _count(time[near]), int(near[-1] - near[0])
        if merit > best_merit and merit[1] >= _LEAST_ENCLOSED * len(time):
            best, best_merit = near, merit
    return best


def _count(time: Array) -> int:
    return int(np.count_nonzero(np.diff(time, prepend=-np.inf) > _ABSENCE))
