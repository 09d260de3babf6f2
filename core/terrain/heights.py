"""The elevations of the ground and of the sensor over a grid, and of the sources below them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..grid import Array, Grid
from ..numerics.scipy_modules import ndimage

IN_THE_AIR = "above the ground"
NEAR_THE_SURFACE = "above the ground, but within its error: it may crop out"
IN_A_HOLE = "the ground is interpolated across a hole in the DEM"
OFF_THE_DEM = "no elevation is known here"
#: A source this many standard deviations above the ground cannot be put down to its error.
_CLEARLY = 2


class PathHeights(NamedTuple):
    """Metres at some points, or NaN: two elevations, and the sensor's height above the ground.

    `in_hole` says where the ground is interpolated across a hole in the DEM.
    """

    sensor: Array
    ground: Array
    clearance: Array
    in_hole: Array


@dataclass(frozen=True)
class Heights:
    """What is known of the ground and of the surface on which a grid was observed.

    The methods take ground positions, as `Grid.position` gives them, and return metres. They give
    NaN where the answer is not known. A grid that was continued lies `state.height` above this
    surface.

    Parameters
    ----------
    dem : Grid, optional
        The elevation of the ground, on the grid's cells.
    surface : Grid or float, optional
        The elevation of the sensor: on the grid's cells, or one level.
    clearance : float, optional
        The sensor's constant height above the ground, in place of `surface`.
    holes : Grid, optional
        1 where `dem` is interpolated across a hole, and 0 elsewhere.
    """

    dem: Grid | None = None
    surface: Grid | float | None = None
    clearance: float | None = None
    holes: Grid | None = None

    @property
    def is_uneven(self) -> bool:
        """Whether the sensor is known to have gone up and down."""
        return self._relief() is not None

    def ground(self, east: Any, north: Any) -> Array:
        """The elevation of the ground."""
        return _sampled(self.dem, east, north)

    def sensor(self, east: Any, north: Any) -> Array:
        """The elevation of the sensor."""
        if self.clearance is not None:
            return self.ground(east, north) + self.clearance
        return _sampled(self.surface, east, north)

    def sensor_for_fit(self, east: Any, north: Any) -> Array:
        """Like `sensor`, but never NaN: the nearest known elevation, or 0 if none is known."""
        if self._whole_relief is None:
            return np.nan_to_num(self.sensor(east, north))
        return _sampled(self._whole_relief, east, north) + (self.clearance or 0.0)

    def above_ground(self, east: Any, north: Any) -> Array:
        """The sensor's height above the ground."""
        if self.clearance is not None:
            return _sampled(self.clearance, east, north)
        return self.sensor(east, north) - self.ground(east, north)

    def columns(
        self, east: Any, north: Any, depth: Any, depth_err: Any = 0.0, note: Any = ""
    ) -> dict[str, Array]:
        """`depth_columns` for sources at `depth` straight below the sensor at these positions.

        Those that lie above the ground are counted in a warning.
        """
        sensor, clearance = self.sensor(east, north), self.above_ground(east, north)
        in_hole = _sampled(self.holes, east, north) >= 0.5
        heights = PathHeights(sensor, sensor - clearance, clearance, in_hole)
        is_expected = self.dem is not None or self.surface is not None
        columns = depth_columns(depth, depth_err, heights, note, is_expected)
        log_depths_below_ground(columns["depth_gnd"], depth_err)
        return columns

    @cached_property
    def _whole_relief(self) -> Grid | None:
        relief = self._relief()
        return relief and _with_nearest(relief)

    def _relief(self) -> Grid | None:
        relief = self.surface if self.clearance is None else self.dem
        return relief if isinstance(relief, Grid) else None


def depth_columns(
    depth: Any, depth_err: Any, heights: PathHeights, note: Any = "", is_expected: bool = False
) -> dict[str, Array]:
    """The `depth_gnd`, `elevation` and `note` of sources.

    Parameters
    ----------
    depth, depth_err
        Metres straight below the sensor, and one standard deviation.
    heights
        Those at each source.
    note
        The notes so far, which are added to.
    is_expected
        Whether elevations were given, so that a missing one needs a note.
    """
    depth = np.atleast_1d(np.asarray(depth, dtype=float))
    below, elevation = depth - heights.clearance, heights.sensor - depth
    has_depth = np.isfinite(depth)
    is_off = is_expected & has_depth & np.isnan(elevation)
    position = np.select(_above_ground(below, depth_err), [IN_THE_AIR, NEAR_THE_SURFACE], "")
    cover = np.select([is_off, has_depth & heights.in_hole], [OFF_THE_DEM, IN_A_HOLE], "")
    return {"depth_gnd": below, "elevation": elevation, "note": joined_notes(note, position, cover)}


def log_depths_below_ground(below: Array, depth_err: Any) -> None:
    """Give their range, and warn of the sources that lie above the ground."""
    known = below[np.isfinite(below)]
    if known.size:
        progress.info(
            f"The sources lie from {known.min():,.1f} to {known.max():,.1f} m below the ground "
            f"(median {np.median(known):,.1f} m)."
        )
    clearly, at_all = map(np.count_nonzero, _above_ground(below, depth_err))
    if at_all:
        progress.warn(
            f"Sources above the ground: {at_all:,} of {known.size:,}, and {clearly:,} of them by "
            "more than two errors. Their depth_gnd is negative, and their note says so. They may "
            "be rock that crops out, buildings or noise. If there are many, check the clearance "
            "and the DEM."
        )


def _above_ground(below: Array, depth_err: Any) -> list[Array]:
    """Which sources are clearly above the ground, and which are above it at all."""
    margin = _CLEARLY * np.nan_to_num(np.asarray(depth_err, dtype=float))
    with np.errstate(invalid="ignore"):
        return [below < -margin, below < 0]


def joined_notes(*columns: Any) -> Array:
    """For each row, the notes of all the columns that have one."""
    rows = zip(*np.broadcast_arrays(*(np.atleast_1d(np.asarray(c, object)) for c in columns)))
    return np.array([reduce(_joined, filter(None, row), "") for row in rows], dtype=object)


def _joined(notes: str, note: str) -> str:
    """Some methods write their notes as sentences, and others as phrases."""
    if notes.endswith("."):
        return f"{notes} {note[0].upper()}{note[1:].rstrip('.')}."
    return f"{notes}; {note}" if notes else note


def _sampled(values: Grid | float | None, east: Any, north: Any) -> Array:
    """Bilinear interpolation. Beyond the grid, its border holds."""
    east, north = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
    if not isinstance(values, Grid):
        return np.full(east.shape, math.nan if values is None else values)
    return bilinear(values.values, *values.index(east, north))


def bilinear(values: Array, row: Array, column: Array) -> Array:
    """At fractional indices, held within the array. Beside NaN the other cells are used."""
    is_placed = np.isfinite(row + column)
    total, weight = np.zeros(row.shape), np.zeros(row.shape)
    stencils = []
    for index, size in zip((row, column), values.shape):
        index = np.clip(np.where(is_placed, index, 0), 0, size - 1)
        first = index.astype(int)
        share = index - first
        stencils.append([(first, 1 - share), (np.minimum(first + 1, size - 1), share)])
    for rows, by_row in stencils[0]:
        for columns, by_column in stencils[1]:
            corner = values[rows, columns]
            share = np.isfinite(corner) * by_row * by_column
            total += share * np.nan_to_num(corner)
            weight += share
    return np.where(is_placed & (weight >= 0.5), total / np.maximum(weight, 0.5), np.nan)


def _with_nearest(grid: Grid) -> Grid:
    gaps = ~grid.valid
    if not gaps.any():
        return grid
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return grid.with_values(grid.values[tuple(nearest)])
