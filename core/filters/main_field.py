"""Taking the Earth's main field (IGRF-14) out of a total-field grid."""

from __future__ import annotations

import datetime

import numpy as np

from .. import progress
from ..geomagnetic.main_field import check_elevation, check_level
from ..geomagnetic.reference_field import igrf
from ..geomagnetic.units import nanotesla_per
from ..geomagnetic.varying import Locator
from ..grid import Array, Grid
from ..numerics.blocks import row_blocks
from ..numerics.sampling import lattice
from ..numerics.smooth_function import approximated
from .guards import Step, admit

_TOLERANCE_NANOTESLA = 1e-3


def remove_igrf(grid: Grid, locate: Locator, date: datetime.date, elevation: float = 0.0) -> Grid:
    """The magnetic anomaly: each cell less the intensity of IGRF-14 there.

    Parameters
    ----------
    grid : Grid
        The total field, in nT or in another unit of the field that `grid.unit` names.
    locate : callable
        Takes arrays of map x and y, and returns longitude and latitude in degrees. For a grid from
        a file, use ``partial(core.io.crs.longitude_latitude, crs=grid.georeference.crs)``.
    date : datetime.date
        The survey's date, from 1900 to 2030.
    elevation : float
        The sensor's height above sea level, in metres.

    Returns
    -------
    Grid
        The anomaly, in nT. A grid whose state shows that it is an anomaly comes back unchanged.
    """
    admit(grid, Step.MAIN_FIELD_REMOVAL)
    check_elevation(elevation)
    if grid.state.main_field_removed:
        progress.warn(
            "The main field was removed already, with the IGRF, a trend or the long wavelengths. "
            "The grid is left unchanged."
        )
        return grid.with_values(grid.values.copy(), state=grid.state.dated(grid.state.date or date))
    scale = nanotesla_per(grid.unit)
    sample, every = lattice(grid, fewest=1)

    def intensity(row: Array, column: Array) -> Array:
        return igrf(*locate(*grid.to_map(*grid.position(row, column))), date, elevation).intensity

    rows, columns = grid.shape
    main_field = approximated(intensity, (0, rows - 1), (0, columns - 1), _TOLERANCE_NANOTESLA)
    row, column = np.arange(rows)[:, None], np.arange(columns)[None, :]
    check_level(scale * sample, main_field(row[::every], column[:, ::every]))
    anomaly = np.empty_like(grid.values)
    for block in progress.track(row_blocks(grid.shape, multiple=1)):
        anomaly[block] = scale * grid.values[block].astype(float) - main_field(row[block], column)
    step = f"IGRF-14 removed: {date}, elevation {elevation:g} m"
    return grid.with_values(anomaly, "nT", step, grid.state.dated(date).as_anomaly())
