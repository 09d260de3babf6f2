"""Elevations from a raster in any CRS and unit, read only where they are needed."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.conditioning import fill_gaps
from ..grid import Array, Grid, GridSource
from ..numerics.dummies import CUSTOMARY
from ..numerics.scipy_modules import ndimage
from ..numerics.smooth_function import approximated
from ..terrain.heights import bilinear
from ..terrain.plausibility import FOOT
from .crs import is_on_earth, spatial_reference
from .lines import cells_at
from .raster import Raster

#: Metres. Across a wider hole, hills cannot be guessed.
WIDEST_HOLE = 1000.0
#: Metres: the deepest trench and the highest summit.
_LOWEST, _HIGHEST = -11_000.0, 9_000.0
#: Metres. Zeros that the ground meets at a higher cliff nearly all round are a fill, not the sea.
_CLIFF = 30.0
#: Cells on a side of one read, and across the widest hole while it is filled.
_TILE, _HOLE_CELLS = 1024, 128
#: For more points than this, a polynomial stands in for the reprojection, to this share of a cell.
_FEW_POINTS, _CELL_SHARE = 2000, 0.01
_POINTS_PER_BATCH = 2**20
_METRES_PER = {
    r"m|met(er|re)s?": 1.0,
    r"(international )?(ft|foot|feet)": FOOT,
    r"us.?(survey.)?(ft|foot|feet)|(ft|foot|feet).?us": 1200 / 3937,
    r"km|kilomet(er|re)s?": 1000.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
}
_MAGNETIC_UNIT = re.compile(r"nt\b|tesla|gamma", re.IGNORECASE)


class Elevations(NamedTuple):
    """Metres, with NaN where there are none; and which of them are interpolated across a hole."""

    values: Array
    in_hole: Array


class Terrain:
    """A DEM, or any other raster of elevations, sampled in metres.

    Holes up to `WIDEST_HOLE` across are interpolated. A lake or the sea is flat, and is no hole.

    Parameters
    ----------
    raster
        The opened file.
    metres_per_unit
        Overrides the unit of the band or of a compound CRS. With neither, it is metres.

    Raises
    ------
    InputError
        If the file says that it holds a magnetic field.
    """

    def __init__(self, raster: Raster, metres_per_unit: float | None = None) -> None:
        if _MAGNETIC_UNIT.match(raster.stated_unit):
            raise InputError(
                f"{raster.path} holds a magnetic field in {raster.stated_unit}, not elevations. "
                "Choose a terrain model."
            )
        self.raster = raster
        self.metres_per_unit = metres_per_unit or _stated_scale(raster)
        self._zero_is_fill = False

    def at(self, x: Any, y: Any, crs: str, spacing: float = 0.0) -> Array:
        """The elevations at points in `crs`. They are NaN off the raster and in a wide hole.

        If the points are `spacing` metres apart, a much finer raster is read with a step.
        """
        return self.sample(x, y, crs, spacing).values

    def on_cells(self, grid: GridSource) -> Grid:
        """The elevations at all the cells of a grid."""
        return Grid.like(grid, self.sample_cells(grid).values, "m")

    def sample_cells(self, grid: GridSource) -> Elevations:
        """`sample` at all the cells of a grid."""
        cells = Grid.like(grid, np.broadcast_to(0.0, grid.shape))
        crs = grid.georeference.crs if grid.georeference else ""
        return self.sample(*cells.to_map(*cells.coordinates()), crs, cells.cell_size)

    def sample(self, x: Any, y: Any, crs: str, spacing: float = 0.0) -> Elevations:
        """Like `at`, and says which points lie in holes."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        shape, x, y = x.shape, x.ravel(), y.ravel()
        values, in_hole = np.full(x.size, np.nan), np.zeros(x.size, dtype=bool)
        step = max(1, int(spacing / 4 / self.raster.layout.cell_size))
        for start in range(0, x.size, _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            cells = self._cells(x[batch], y[batch], crs)
            for group in _by_tile(cells, self.raster.shape, _TILE * step):
                progress.check()
                values[start + group], in_hole[start + group] = self._in_tile(cells[group], step)
        if self._zero_is_fill:  # A tile that lies wholly in the fill shows no cliff.
            values[values == 0] = np.nan
        return Elevations(values.reshape(shape), in_hole.reshape(shape))

    def _cells(self, x: Array, y: Array, crs: str) -> Array:
        def exact(x: Array, y: Array) -> Array:
            points = x + 1j * y
            return (cells_at(self.raster, points.ravel(), crs) @ [1, 1j]).reshape(points.shape)

        known, cells = np.isfinite(x + y), np.full(x.shape, complex(np.nan, np.nan))
        x, y = x[known], y[known]
        if x.size > _FEW_POINTS:
            spans = (x.min(), x.max()), (y.min(), y.max())
            cells[known] = approximated(exact, *spans, _CELL_SHARE)(x, y)
        elif x.size:
            cells[known] = exact(x, y)
        return np.column_stack([cells.real, cells.imag])

    def _in_tile(self, cells: Array, step: int) -> tuple[Array, Array]:
        window, indices = self._window(cells, step, 1)
        values = bilinear(window, *indices.T)
        missing = np.isnan(values)
        if missing.any():
            widest = WIDEST_HOLE / min(self.raster.layout.spacing)
            step = max(step, math.ceil(widest / _HOLE_CELLS))
            window, indices = self._window(cells[missing], step, math.ceil(widest / step) + 2)
            filled = _with_holes_filled(Grid(window, self.raster.layout.scaled(step)))
            values[missing] = bilinear(filled, *indices.T)
        return values, missing & np.isfinite(values)

    def _window(self, cells: Array, step: int, margin: int) -> tuple[Array, Array]:
        """Metres at every `step`-th cell around these `cells`, and their indices in that window."""
        first = np.maximum(cells.min(axis=0) // step - margin, 0).astype(int) * step
        last = (cells.max(axis=0) // step + margin + 1).astype(int) * step
        stored = self.raster.read_as_stored(*(slice(a, b + 1, step) for a, b in zip(first, last)))
        window = stored * self.metres_per_unit
        with np.errstate(invalid="ignore"):
            is_dummy = (window < _LOWEST) | (window > _HIGHEST)
            suspect = (stored <= -999) | (stored >= 9999)
        is_dummy[suspect] |= np.isin(stored[suspect], CUSTOMARY)
        window[is_dummy] = np.nan
        if not self._zero_is_fill and _has_zero_fill(window, step * self.raster.layout.cell_size):
            self._zero_is_fill = True
            progress.warn(
                f"The zeros of {self.raster.path} end at a cliff, so they are taken as no data. To "
                "silence this warning, set 0 as the raster's no-data value."
            )
        if self._zero_is_fill:
            window[window == 0] = np.nan
        return window, (cells - first) / step


def read_terrain(path: str, metres_per_unit: float | None = None) -> Terrain:
    """Open a DEM.

    Parameters
    ----------
    path
        Any raster of elevations that GDAL reads.
    metres_per_unit
        For a file that does not state its unit: 0.3048 for feet.
    """
    with progress.silenced():  # The map's distortion does not matter to single points.
        raster = Raster(path)
    return Terrain(raster, metres_per_unit)


def _stated_scale(raster: Raster) -> float:
    unit, crs = raster.stated_unit.strip(), raster.georeference.crs
    scales = [scale for names, scale in _METRES_PER.items() if re.fullmatch(names, unit, re.I)]
    reference = spatial_reference(crs) if is_on_earth(crs) else None
    if not scales and reference and reference.IsCompound():
        unit, scales = "the unit of its CRS", [reference.GetTargetLinearUnits("VERT_CS")]
    if scales and scales[0] != 1:
        progress.info(f"The elevations of {raster.path} are converted from {unit} to metres.")
    is_map_in_feet = reference and reference.IsProjected() and reference.GetLinearUnits() != 1
    if not scales and (unit or is_map_in_feet):
        doubt = f"has the unknown unit '{unit}'" if unit else "states no unit, on a map in feet"
        progress.warn(
            f"{raster.path} {doubt}. Its elevations are taken as metres. If they are feet, choose "
            "that as the DEM's unit (DEM_UNIT)."
        )
    return scales[0] if scales else 1.0


def _by_tile(cells: Array, shape: tuple[int, int], side: int) -> list[Array]:
    """The indices of the points on the raster, in groups that lie in one tile."""
    with np.errstate(invalid="ignore"):
        inside = np.flatnonzero(np.all((cells >= -0.5) & (cells <= np.array(shape) - 0.5), axis=1))
    row, column = (np.maximum(cells[inside], 0) // side).astype(np.int64).T
    tile = row * (shape[1] // side + 1) + column
    order = np.argsort(tile, kind="stable")
    return np.split(inside[order], np.flatnonzero(np.diff(tile[order])) + 1) if inside.size else []


def _has_zero_fill(window: Array, cell_size: float) -> bool:
    """Whether zeros are what clipping leaves. A coast comes down to the sea in most places."""
    zero = window == 0
    if not zero.any():
        return False
    shore = np.abs(window[ndimage.binary_dilation(zero) & ~zero & np.isfinite(window)])
    return bool(shore.size and np.percentile(shore, 10) > max(_CLIFF, cell_size))


def _with_holes_filled(window: Grid) -> Array:
    """Fill the gaps into which a disc as wide as the widest hole does not fit."""
    radius, spacing = WIDEST_HOLE / 2, window.layout.spacing
    margin = math.ceil(radius / min(spacing)) + 1
    gaps = np.pad(~window.valid, margin, constant_values=True)
    if gaps.all():
        return window.values
    is_far = ndimage.distance_transform_edt(gaps, spacing) > radius
    is_wide = ndimage.distance_transform_edt(~is_far, spacing) <= radius + max(spacing)
    is_open = (gaps & is_wide)[margin:-margin, margin:-margin]
    if np.all(window.valid | is_open):
        return window.values
    try:
        with progress.silenced():
            return np.where(is_open, np.nan, fill_gaps(window).values)
    except InputError:  # Too few cells to interpolate from.
        return window.values
