"""From scattered readings to a grid, by minimum curvature or by equivalent sources.

>>> import numpy as np
>>> x, y = np.meshgrid(np.arange(0, 1000, 10), np.arange(0, 1001, 200))
>>> line_spacing(x, y).usual
200.0
>>> grid_readings(x, y, 50_000 + 0.01 * x)
Grid(21 rows x 21 columns of 50 m, nT)
"""

from .frame import MAX_CELLS
from .gridder import grid_readings
from .sources.grids import continue_to_surface
from .sources.readings import equivalent_sources
from .spacing import line_spacing

__all__ = [
    "MAX_CELLS",
    "continue_to_surface",
    "equivalent_sources",
    "grid_readings",
    "line_spacing",
]
