"""Exact fields of prisms under hills, as a sensor reads them at a constant clearance."""

from typing import NamedTuple

import numpy as np

from maglens.core import Direction, Grid
from maglens.core.terrain import Heights
from maglens.tests.truth import prisms
from maglens.tests.truth.scenes import country_rock

CELL, CLEARANCE, RELIEF = 25.0, 60.0, 450.0
# The ranges of width, length and depth extent.
_KINDS = {
    "pipe": ((80, 160), (100, 200), (600, 1500)),
    "dike": ((15, 40), (700, 1100), (600, 1500)),
    "block": ((500, 700), (600, 900), (2000, 3000)),
    "plate": ((150, 300), (250, 450), (8, 12)),
}


class Hills:
    """Random ground, with wavelengths from 600 m to 8 km and `RELIEF` over a square."""

    def __init__(self, seed, half_side):
        random = np.random.default_rng([seed, 1])
        lengths = np.geomspace(600, 8000, 24)
        self._waves = 2 * np.pi / lengths * np.exp(2j * np.pi * random.random(24))
        self._phases, self._sizes = random.uniform(0, 7, 24), lengths**1.2
        self._sizes *= RELIEF / np.ptp(self(*prisms.mesh(50, 50, half_side / 25)))

    def __call__(self, east, north):
        terms = zip(self._waves, self._phases, self._sizes)
        return 900 + sum(a * np.cos(k.real * east + k.imag * north + p) for k, p, a in terms)


class HillScene(NamedTuple):
    """The `top` and `bottom` of the bodies are depths below sea level, so they are negative."""

    grid: Grid
    field: Direction
    bodies: list
    ground: Hills
    heights: Heights

    def nearest(self, east, north):
        """The body whose top is nearest in plan, and the distance to that top's outline."""

        def outside(body):
            offset = complex(east - body.east, north - body.north)
            local = offset * np.exp(1j * np.radians(body.azimuth))
            x, y = abs(local.real) - body.width / 2, abs(local.imag) - body.length / 2
            return np.hypot(max(x, 0), max(y, 0)) + min(max(x, y), 0)

        body = min(self.bodies, key=outside)
        return body, outside(body)


def hill_scene(seed, kinds, side=3, field=(55, 5), rock=2.0, flat=False):
    """Level tops, 30 to 130 m under the lowest ground over them.

    The `flat` twin has each top as far below a level sensor as it is at its centre in the hills.
    """
    random, size = np.random.default_rng(seed), 64 * side + 32
    hills = Hills(seed, size * CELL / 2)
    ground = (lambda east, north: 900 + 0 * east) if flat else hills
    east, north = prisms.mesh(size, size, CELL)
    values, bodies = country_rock(seed, size, rock, 0.2), []
    for place, kind in enumerate(np.resize(kinds, side * side)):
        centre = 1550 * (np.array(divmod(place, side)) - (side - 1) / 2)
        width, length, extent = (random.uniform(*span) for span in _KINDS[kind])
        x, y = centre + random.uniform(-150, 150, 2)
        body = prisms.Prism(x, y, width, length, 0, 0, azimuth=random.uniform(0, 180))
        corners = body.corners()
        outline = np.linspace(corners, np.roll(corners, 1, axis=0), 8).reshape(-1, 2)
        top = random.uniform(30, 130) - min(hills(*outline.T).min(), hills(x, y))
        top += hills(x, y) - ground(x, y)
        body = body._replace(top=top, bottom=top + extent)
        anomaly = prisms.anomaly([body], east, north, field, height=ground(east, north) + CLEARANCE)
        strength = random.uniform(300, 900) / np.ptp(anomaly)
        values = values + strength * anomaly
        bodies.append(body._replace(magnetization=strength))
    heights = Heights(Grid(ground(east, north), CELL), clearance=CLEARANCE)
    return HillScene(
        Grid(values.astype(np.float32), CELL), Direction(*field), bodies, ground, heights
    )
