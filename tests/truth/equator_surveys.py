"""Widely spaced survey lines over a few bodies near the magnetic equator."""

from typing import NamedTuple

import numpy as np

from maglens import core
from maglens.core.gridding import grid_readings

from .prisms import Prism, anomaly
from .surveys import cell_centres, flight_lines


class Survey(NamedTuple):
    """`truth` is the exact field at the pole. `far` marks the cells away from every body."""

    grid: core.Grid
    direction: core.Direction
    truth: np.ndarray
    far: np.ndarray

    def stripes(self, pole):
        """The greatest error away from the bodies, in per cent of the true peak."""
        error = (pole - self.truth)[self.far]
        return 100 * np.abs(error - np.median(error)).max() / self.truth.max()

    def false_outlines(self, outlines):
        """How many lie mostly away from every body."""
        cells = (np.round(self.grid.index(*outline.rings[0].T)).astype(int) for outline in outlines)
        last = np.reshape(self.far.shape, (2, 1)) - 1
        return sum(self.far[tuple(np.clip(each, 0, last))].mean() > 0.5 for each in cells)


def equator_survey(seed, azimuth):
    """Three bodies, a fifth to four fifths of a line spacing deep, at an inclination under 12°."""
    rng = np.random.default_rng(seed)
    spacing = rng.choice([200.0, 400.0, 2000.0])
    size = spacing * rng.integers(16, 25)
    field = rng.choice([-1, 1]) * rng.uniform(2, 12), rng.uniform(-20, 20)
    bodies = [
        Prism(
            *size * rng.uniform(0.3, 0.7, 2),
            *spacing * rng.uniform((0.3, 0.6), (1.2, 3)),
            top,
            top + spacing * rng.uniform(0.5, 2),
            rng.uniform(2, 6),
            rng.uniform(0, 180),
        )
        for top in spacing * rng.uniform(0.2, 0.8, 3)
    ]
    x, y = flight_lines(size, spacing, spacing / 20, azimuth, wander=0.05 * (seed % 2))
    with core.progress.silenced():
        grid = grid_readings(x, y, anomaly(bodies, x, y, field) + rng.normal(0, 0.5, x.shape))
    east, north = cell_centres(grid)
    far = grid.valid
    for body in bodies:
        far &= np.hypot(east - body.east, north - body.north) > body.length / 2 + 2 * spacing
    return Survey(grid, core.Direction(*field), anomaly(bodies, east, north), far)
