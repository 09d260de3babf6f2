"""The synthetic models of the edge-filter papers. The papers give sizes; the layouts are ours."""

from typing import NamedTuple

import numpy as np

from .prisms import POLE, Prism, anomaly, induced, mesh

FIELD = (50, 3)
_M = induced(0.1)


class Case(NamedTuple):
    """`prisms` are the bodies with a true outline; `others` only add to the field."""

    prisms: list
    shape: tuple
    cell: float
    others: tuple = ()

    def mesh(self):
        return mesh(*self.shape, self.cell)

    def field(self, direction=POLE, noise=0.0, seed=0):
        """`noise` is a standard deviation, as a fraction of the largest absolute anomaly."""
        values = anomaly([*self.prisms, *self.others], *self.mesh(), direction)
        scatter = noise * np.abs(values).max()
        return values + np.random.default_rng(seed).normal(0, scatter, values.shape)


def dipping(prism, dip, slices=20):
    """A prism that leans east (dip under 90) or west, as a staircase of thin slabs."""
    depths = prism.top + (prism.bottom - prism.top) * np.linspace(0, 1, slices + 1) ** 1.5
    lean = 1 / np.tan(np.radians(dip))
    return [
        prism._replace(east=prism.east + lean * ((a + b) / 2 - prism.top), top=a, bottom=b)
        for a, b in zip(depths, depths[1:])
    ]


def _cylinder(east, north, radius, top, bottom, slices=16):
    offsets = (np.arange(slices) + 0.5) * 2 * radius / slices - radius
    return [
        Prism(east + x, north, 2 * radius / slices, 2 * np.sqrt(radius**2 - x**2), top, bottom, _M)
        for x in offsets
    ]


def neighbours():
    """Six prisms with widening gaps, then a shallow and a deep square one."""
    centres = -1125 + 125 + np.cumsum([0, 300, 350, 400, 450, 500])
    row = [Prism(float(east), 1200, 250, 500, 100, 600, _M) for east in centres]
    squares = [Prism(-900, 0, 500, 500, 100, 600, _M), Prism(900, 0, 500, 500, 500, 1000, _M)]
    others = (
        *_cylinder(-1000, -1300, 250, 100, 600),
        Prism(0, -1300, 50, 500, 100, 600, _M),
        *dipping(Prism(1100, -1300, 250, 500, 100, 600, _M), 120),
    )
    return Case(row + squares, (201, 181), 25, others)


def dips():
    """Dikes dipping 90, 60 and 30 east. `prisms` are their tops, which add no field."""
    tops = [Prism(east, 0, 50, 600, 50, 150, _M) for east in (-700, 0, 700)]
    slabs = [slab for top, dip in zip(tops, (90, 60, 30)) for slab in dipping(top, dip)]
    return Case([top._replace(magnetization=0) for top in tops], (141, 261), 10, tuple(slabs))


def contrasts():
    cubes = [
        Prism(east, 0, 200, 200, 50, 250, induced(susceptibility))
        for east, susceptibility in ((-800, 0.01), (0, 0.1), (800, 1))
    ]
    return Case(cubes, (141, 281), 10)


def astamal(gap=200):
    """`gap` is that between the first two bodies."""
    m = induced(0.5)
    bodies = [
        Prism(-700, 300, 200, 1000, 100, 1100, m),
        Prism(gap - 450, 300, 300, 300, 180, 1180, m),
        Prism(600, 700, 300, 600, 200, 1200, m, 90),
        Prism(700, -400, 100, 300, 60, 1060, m, 45),
        Prism(-300, -800, 200, 400, 120, 1120, m, 90),
    ]
    return Case(bodies, (181, 181), 20)
