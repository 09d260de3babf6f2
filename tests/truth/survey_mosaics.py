"""One exact field, cut along a slanting and winding line into two surveys that differ."""

from typing import NamedTuple

import numpy as np

from maglens.core import Grid, Spectrum, tilt
from maglens.core.corrections import merge_grids
from maglens.core.grid import Georeference
from maglens.core.io.common_cells import CommonCells
from maglens.core.io.crs import ground_layout, reproject
from maglens.tests.truth.line_surveys import Design, geology
from maglens.tests.truth.surveys import cell_centres

UTM, CORNER, SIDE = "EPSG:32639", 740_000 + 4_000_000j, 3000.0


class Second(NamedTuple):
    """The second survey, in metres and nT. The first has 25 m cells in `UTM`, and no error."""

    cell: float = 25.0
    crs: str = UTM
    overlap: float = 0.0
    warp: float = 0.0
    """The size of a smooth error, such as poor levelling leaves, beside the step in level."""


def merged(*grids, cell=None):
    cells = CommonCells(grids, cell)
    resampled = [cells.resampled(number, grid) for number, grid in enumerate(grids)]
    return merge_grids(resampled, [grid.cell_size for grid in grids])


def blank(corner, size, cell, crs):
    """A grid of zeros between a complex south-western `corner` in `UTM`, and `size` beyond."""
    ends = corner + np.array([0, size])
    (west, east), (south, north) = reproject(ends.real, ends.imag, UTM, crs)
    shape = round(size.imag / cell), round(size.real / cell)
    steps = (east - west) / shape[1], (south - north) / shape[0]
    place = Georeference((west, steps[0], 0, north, 0, steps[1]), crs)
    return Grid(np.zeros(shape), ground_layout(place, shape), georeference=place)


class Mosaic:
    def __init__(self, seed, second):
        rng = np.random.default_rng(seed)
        self._field = geology(rng, Design(30, 100, SIDE))
        self._turn, self._bend = np.exp(1j * rng.uniform(0, 2 * np.pi)), rng.uniform(0, 7)
        self.step, wave = rng.uniform(-500, 500), np.exp(1j * rng.uniform(0, 7)) / 1500
        self.grids = []
        for side, cell, crs in ((-1, 25, UTM), (1, second.cell, second.crs)):
            # The second survey is larger, and its cells are not aligned with the first's.
            margin = (side > 0) * rng.uniform(150, 200) * (1 + 1j)
            grid = blank(CORNER - margin, SIDE * (1 + 1j) + 2 * margin, cell, crs)
            places = self._places(grid)
            values = self._field(places)
            values += (side > 0) * (self.step + second.warp * np.sin((places * wave).real))
            is_own = side * self._beyond_seam(places) > -second.overlap / 2
            self.grids.append(grid.with_values(np.where(is_own, values, np.nan)))

    def _places(self, grid):
        x, y = reproject(*cell_centres(grid), grid.georeference.crs, UTM)
        return x + 1j * y - CORNER

    def _beyond_seam(self, places):
        turned = (places - SIDE * (0.5 + 0.5j)) * self._turn
        return turned.real + 60 * np.sin(turned.imag / 250 + self._bend)

    def tilt_errors(self, *grids):
        """Each grid's RMS error in degrees within 250 m of the seam, and farther from it."""
        places = self._places(grids[0])
        truth = np.where(grids[0].valid, self._field(places), np.nan)
        exact = tilt(Spectrum(grids[0].with_values(truth))).values
        middle = places - SIDE * (0.5 + 0.5j)
        is_inner = np.maximum(abs(middle.real), abs(middle.imag)) < SIDE / 2 - 250
        is_near = np.abs(self._beyond_seam(places)) < 250
        squares = [(tilt(Spectrum(grid)).values - exact) ** 2 for grid in grids]
        return np.sqrt(
            [[np.nanmean(one[is_inner & part]) for part in (is_near, ~is_near)] for one in squares]
        )
