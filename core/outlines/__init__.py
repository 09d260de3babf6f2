"""Bodies as polygons and edges as lines, from a grid reduced to the pole.

>>> import numpy as np
>>> from maglens.core.forward import Body, rectangle, total_field_anomaly
>>> from maglens.core.geomagnetic import Direction
>>> from maglens.core.grid import Grid
>>> grid = Grid(np.zeros((100, 100)), 25)
>>> block = Body([rectangle(0, 0, 300, 900, strike=30)], top=80, bottom=600, susceptibility=0.1)
>>> grid = grid.with_values(total_field_anomaly([block], *grid.coordinates(), Direction(90, 0)))
>>> (outline,) = outline_bodies(grid)
>>> round(outline.strike)
30
"""

from .bodies import outline_bodies
from .outline import Outline
from .traces import Trace, trace_edges

__all__ = ["Outline", "Trace", "outline_bodies", "trace_edges"]
