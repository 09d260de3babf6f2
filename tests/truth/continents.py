"""Dipoles under a large grid, each along the IGRF at its own place, on the curved Earth."""

import datetime
from functools import partial
from typing import NamedTuple

import numpy as np
from osgeo import osr

from maglens import core
from maglens.core.geomagnetic import direction_over
from maglens.core.grid import Georeference
from maglens.core.io.crs import ground_layout, longitude_latitude

from .measures import error_percent
from .rasters import reference

DATE = datetime.date(2015, 1, 1)
#: The CRS, the centre's longitude and latitude, the cell in map units, and the rows and columns.
PLACES = {
    "Australia, Albers": ("EPSG:3577", 143, -25, 8000, (180, 220)),
    "Iran, degrees": ("EPSG:4326", 53, 32, 0.075, (180, 220)),
    "Canada, Lambert": ("EPSG:3978", -75, 52, 8000, (180, 220)),
    "Scandinavia, degrees": ("EPSG:4326", 18, 63, 0.08, (160, 300)),
    "Antarctica, over the pole": ("EPSG:3031", 0, -89, 8000, (200, 200)),
    "Chad, UTM": ("EPSG:32633", 15, 16, 4000, (400, 100)),
    "Nigeria, degrees": ("EPSG:4326", 8, 11, 0.06, (240, 160)),
}


class Continent(NamedTuple):
    """`truth` has every dipole and sensor vertical. `near` masks the ground around each dipole."""

    grid: core.Grid
    truth: np.ndarray
    near: list
    inclinations: list

    def direction(self):
        return direction_over(
            self.grid, partial(longitude_latitude, crs=self.grid.georeference.crs), DATE
        )

    def errors(self, pole):
        """Around each dipole, in per cent."""
        return np.array([error_percent(pole[each], self.truth[each], True) for each in self.near])


def continent(name, seed, shape=None):
    """Nine dipoles, spread over the grid and three to five cells deep."""
    crs, longitude, latitude, cell, usual = PLACES[name]
    rows, columns = shape or usual
    cell *= usual[0] / rows
    x, y, _ = _transform("EPSG:4326", crs).TransformPoint(longitude, latitude)
    corner = (x - columns * cell / 2, cell, 0, y + rows * cell / 2, 0, -cell)
    place = Georeference(corner, reference(crs).ExportToWkt())
    row, column = np.indices((rows, columns))
    points = np.c_[
        corner[0] + (column.ravel() + 0.5) * cell, corner[3] - (row.ravel() + 0.5) * cell
    ]
    lon, lat, _ = np.array(_transform(crs, "EPSG:4326").TransformPoints(points.tolist())).T
    position, down, along = _frames(lon, lat)
    with core.progress.silenced():
        layout = ground_layout(place, (rows, columns))

    rng, observed, truth, near, inclinations = np.random.default_rng(seed), 0, 0, [], []
    shares = [0.2, 0.5, 0.8]
    for share in np.reshape(np.meshgrid(shares, shares), (2, 9)).T + rng.uniform(
        -0.06, 0.06, (9, 2)
    ):
        at = np.ravel_multi_index(tuple((share * (rows, columns)).astype(int)), (rows, columns))
        depth = rng.uniform(3, 5) * max(layout.spacing)
        offset = position - (position[at] + depth * down[at])
        distance = np.linalg.norm(offset, axis=1)
        size = rng.uniform(100, 300) * (depth / distance) ** 3
        unit = offset / distance[:, None]
        observed += size * (3 * (unit @ along[at]) * np.sum(unit * along, 1) - along @ along[at])
        truth += size * (3 * (unit @ down[at]) * np.sum(unit * down, 1) - down @ down[at])
        near.append((distance < 3 * depth).reshape(rows, columns))
        inclinations.append(np.degrees(np.arcsin(along[at] @ down[at])))
    grid = core.Grid(observed.reshape(rows, columns).astype(np.float32), layout, georeference=place)
    return Continent(grid, truth.reshape(rows, columns), near, inclinations)


def _transform(source, target):
    return osr.CoordinateTransformation(reference(source), reference(target))


def _frames(longitude, latitude):
    """Earth-centred positions on WGS 84, and unit vectors downward and along the IGRF."""
    lon, lat = np.radians([longitude, latitude])
    up = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    east = np.c_[-np.sin(lon), np.cos(lon), 0 * lon]
    radius = 6_378_137 / np.sqrt(1 - 0.00669438 * np.sin(lat) ** 2)
    field = core.igrf(longitude, latitude, DATE)
    along = field.east * east.T + field.north * np.cross(up, east).T - field.down * up.T
    return radius[:, None] * up * (1, 1, 1 - 0.00669438), -up, (along / field.intensity).T
