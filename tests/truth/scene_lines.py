"""Profiles drawn over a grid, and over each body of a blind scene."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from maglens.core.profiles import Profile, euler_sources
from maglens.core.terrain import Heights

_INTERPOLATION_ERROR = 0.05  # nT


class Match(NamedTuple):
    """A source on the body that its line was drawn across. `azimuth` is the line's."""

    source: object
    body: object
    azimuth: float


def interpret(grid, start, end, with_grid=True, heights=None):
    """The line between two ground places, each east + i north, and its heading."""
    sensor = (heights or Heights()).sensor
    heading = (end - start) / abs(end - start)
    x = np.arange(0, abs(end - start), grid.cell_size / max(abs(heading.real), abs(heading.imag)))
    places = start + heading * x
    cells = np.array(grid.index(places.real, places.imag))
    inside = np.all((cells.T > 2) & (np.array(grid.shape) - 3 > cells.T), axis=1)
    values = map_coordinates(grid.values.astype(float), cells[:, inside], order=5, mode="nearest")

    def nearby(distance, wanted):
        places = start + heading * (distance + wanted)
        cells = np.unique(np.round(grid.index(places.real, places.imag)).astype(int), axis=1)
        rows, columns = cells[:, np.all((cells.T >= 0) & (grid.shape > cells.T), axis=1)]
        east, north = grid.position(rows, columns)
        places = (east + 1j * north - start) / heading - distance
        return places, grid.values[rows, columns].astype(float), sensor(east, north)

    elevations = sensor(places.real, places.imag)[inside]
    profile = Profile(x[inside], values, _INTERPOLATION_ERROR, elevations)
    return euler_sources(profile, grid=nearby if with_grid else None), heading


def across_bodies(scene, seed=0, with_grid=True, oblique=0):
    """The matches, and how many sources lie on no body.

    Lines are `oblique` degrees from square to the strike, and every other one up to 25° from that.
    """
    random, matches, strays = np.random.default_rng(seed), [], 0
    for number, body in enumerate(scene.bodies):
        azimuth = body.strike + 90 + oblique + random.uniform(-25, 25) * (number % 2)
        half = random.uniform(900, 1500) * 1j * np.exp(-1j * np.radians(azimuth))
        start = complex(body.east, body.north) - half
        result, heading = interpret(scene.grid, start, start + 2 * half, with_grid)
        for source in result.sources:
            place = start + heading * source.distance
            under = scene.body_under(place.real, place.imag)
            strays += under is None
            if under is body:
                matches.append(Match(source, body, azimuth))
    return matches, strays


def misses_and_bars(matches):
    """Of the depths, as shares of the true ones."""
    return np.array(
        [(abs(s.depth / body.top - 1), s.depth_err / body.top) for s, body, _ in matches]
    ).T
