"""The main field's direction across a grid that is too large for one direction to serve."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..grid import Array, GridSource
from ..numerics.scipy_modules import ndimage
from .direction import Direction
from .reference_field import ECCENTRICITY_SQUARED, WGS84_MAJOR, igrf

Locator = Callable[[Array, Array], tuple[Array, Array]]

#: Degrees. A direction that is wrong by this much changes a reduced anomaly by about 1.5%.
_NEGLIGIBLE_TURN = 0.5
#: Metres of diagonal. The field turns by at most a degree in 50 km.
_SMALL_GRID = 50_000.0
_DEGREES_PER_NODE = 1.0
_FEWEST_NODES, _MOST_NODES = 3, 41


@dataclass(frozen=True, eq=False)
class VaryingDirection(Direction):
    """The direction at a grid's centre, and at evenly spaced nodes from its first cell to its last.

    At each node, a 2 x 2 matrix of `distortions` takes a step that the grid's `Layout` gives to the
    true step east and north. It holds the grid convergence, and the changing shape of the cells.
    `turn` is the greatest angle in degrees by which a node differs from the centre.
    """

    inclinations: Array
    declinations: Array
    distortions: Array
    turn: float

    def __str__(self) -> str:
        return f"{super().__str__()} at the centre, and the IGRF's elsewhere"

    def nodes(self) -> list[tuple[Direction, Array]]:
        """The direction and the distortion of each node, row by row."""
        angles = map(
            Direction, self.inclinations.ravel().tolist(), self.declinations.ravel().tolist()
        )
        return list(zip(angles, self.distortions.reshape(-1, 2, 2)))


def is_small(grid: GridSource) -> bool:
    """Whether one direction serves the grid, wherever on the Earth it lies."""
    return math.hypot(*np.multiply(grid.shape, grid.layout.spacing)) < _SMALL_GRID


def direction_over(grid: GridSource, locate: Locator, date: datetime.date) -> Direction:
    """The direction of IGRF-14 over a grid, for a reduction that follows it (Arkani-Hamed, 1988).

    Parameters
    ----------
    grid : Grid or core.io.Raster
        A grid with a georeference. Its values are not read.
    locate : callable
        Takes arrays of map x and y, and returns longitude and latitude in degrees. For a grid from
        a file, use ``partial(core.io.crs.longitude_latitude, crs=grid.georeference.crs)``.
    date : datetime.date
        The survey's date, from 1900 to 2030.

    Returns
    -------
    Direction
        That at the centre. If it changes by over half a degree, it also holds that change, and
        `reduce_to_pole`, `reduce_to_equator`, `pseudogravity` and `source_strength` follow it.
    """
    coarse, vectors = _at_nodes(grid, locate, date, (_FEWEST_NODES, _FEWEST_NODES))
    if coarse.turn < _NEGLIGIBLE_TURN:
        return Direction(coarse.inclination, coarse.declination)
    changes = (np.linalg.norm(np.diff(vectors, axis=axis), axis=2).max() for axis in (0, 1))
    # Odd, so that the centre is a node.
    rows, columns = (
        min(3 + 2 * int(math.degrees(change) / _DEGREES_PER_NODE), _MOST_NODES)
        for change in changes
    )
    return _at_nodes(grid, locate, date, (rows, columns))[0]


def _at_nodes(
    grid: GridSource, locate: Locator, date: datetime.date, counts: tuple[int, int]
) -> tuple[VaryingDirection, Array]:
    """Also all that a filter depends on at each node, as a vector whose changes are radians."""
    longitude, latitude, steps = _places(grid, locate, counts)
    field = igrf(longitude, latitude, date)
    distortions = steps @ np.linalg.inv(grid.layout.matrix)
    left, scales, right = np.linalg.svd(distortions)
    level = np.einsum("...i,...ij", np.stack([field.east, field.north], axis=-1), left @ right)
    # Cells that are stretched by a share turn a direction by up to half of that.
    stretch = np.log(scales[..., :1] / scales[..., 1:]) / 2
    vectors = np.dstack([np.dstack([level, field.down]) / field.intensity[..., None], stretch])
    centre = counts[0] // 2, counts[1] // 2
    turn = math.degrees(np.linalg.norm(vectors - vectors[centre], axis=2).max())
    angles = field.inclination, field.declination
    inclination, declination = (float(angle[centre]) for angle in angles)
    return VaryingDirection(inclination, declination, *angles, distortions, turn), vectors


def _places(
    grid: GridSource, locate: Locator, counts: tuple[int, int]
) -> tuple[Array, Array, Array]:
    """The nodes' longitudes and latitudes, and at each the matrix of a `Layout`."""
    row, column = np.meshgrid(
        *(np.linspace(0.5, size - 0.5, count) for size, count in zip(grid.shape, counts)),
        indexing="ij",
    )
    step = 0.01  # Of a cell.
    row, column = row + step * np.c_[[0, 0, 1]][:, None], column + step * np.c_[[0, 1, 0]][:, None]
    x0, a, b, y0, c, d = grid.georeference.geotransform if grid.georeference else (0, 1, 0, 0, 0, 1)
    lon, lat = np.radians(locate(x0 + a * column + b * row, y0 + c * column + d * row))
    # The corners of a world map can lie off the Earth. They take the nearest node that is on it.
    off = ~np.all(np.abs(lat) <= np.pi / 2, axis=0)
    near_row, near_column = ndimage.distance_transform_edt(off, return_indices=True)[1]
    lon, lat = lon[:, near_row, near_column], lat[:, near_row, near_column]
    flattening = 1 - ECCENTRICITY_SQUARED * np.sin(lat[0]) ** 2
    east = np.cos(lat[1:]) * np.sin(lon[1:] - lon[0])
    north = (
        np.sin(lat[1:] - lat[0])
        + 2 * np.sin(lat[0]) * np.cos(lat[1:]) * np.sin((lon[1:] - lon[0]) / 2) ** 2
    )
    steps = np.array([east, north * (1 - ECCENTRICITY_SQUARED) / flattening])
    steps *= WGS84_MAJOR / np.sqrt(flattening) / step
    return np.degrees(lon[0]), np.degrees(lat[0]), steps.transpose(2, 3, 0, 1)
