"""A grid as the formats of geophysics describe it: by its lower left node, and not by a corner."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...grid import Array, Grid, Pair
from ...numerics.blocks import row_blocks
from ..crs import spatial_reference
from ..sidecars import valid_crs

#: In cells: a rotation or shear that moves no node by more than this is rounding.
_TOLERANCE = 1e-3


class Nodes(NamedTuple):
    grid: Grid
    #: The first row is the lowest.
    values: Array
    x: float
    y: float
    width: float
    height: float
    #: Degrees anticlockwise, about the first node.
    rotation: float

    @classmethod
    def of(cls, grid: Grid) -> Nodes:
        if grid.georeference is None:
            raise InputError("The grid has no georeference, so it cannot be placed. Give it one.")
        if min(grid.shape) < 2:
            raise InputError("The grid is a single row or column. Give one of at least 2 x 2.")
        x0, a, b, y0, c, d = grid.georeference.geotransform
        along, up, values = complex(a, c), complex(b, d), grid.values
        first = complex(x0, y0) + (along + up) / 2
        if (up / along).imag < 0:
            first, up, values = first + up * (len(values) - 1), -up, values[::-1]
        least_angle = _TOLERANCE / max(grid.shape)
        if abs(cmath.phase(up / along) - math.pi / 2) > least_angle:
            raise InputError(
                "The grid's rows are not at right angles to its columns, which only a GeoTIFF can "
                "hold. First warp the grid with cubic resampling."
            )
        angle = cmath.phase(along)
        rotation = math.degrees(angle) if abs(angle) > least_angle else 0.0
        return cls(grid, values, first.real, first.imag, abs(along), abs(up), rotation)

    @property
    def top_left(self) -> Pair:
        """The outer corner of the cells, if they are not rotated."""
        return self.x - self.width / 2, self.y + self.height * (len(self.values) - 0.5)

    def epsg_code(self) -> str:
        """Empty unless the CRS is exactly a standard one."""
        reference = self.reference()
        if reference is None or reference.GetAuthorityName(None) != "EPSG":
            return ""
        code = str(reference.GetAuthorityCode(None))
        standard = valid_crs(f"EPSG:{code}")
        return code if standard and reference.IsSame(spatial_reference(standard)) else ""

    def reference(self) -> Any:
        """The CRS without its heights, or None."""
        if not (self.grid.georeference and self.grid.georeference.crs):
            return None
        reference = spatial_reference(self.grid.georeference.crs)
        if reference.IsCompound():
            reference.DemoteTo2D()
        return reference

    def blocks(self, dummy: float, dtype: Any) -> Iterator[Array]:
        """The rows from the lowest up, a few at a time, with `dummy` in the gaps."""
        for rows in progress.track(row_blocks(self.values.shape)):
            yield np.nan_to_num(self.values[rows].astype(dtype), copy=False, nan=dummy)
