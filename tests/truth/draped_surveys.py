"""Surveys draped over random hills, with the exact field of the prisms under them."""

from typing import NamedTuple

import numpy as np

from .prisms import POLE, Prism, anomaly, unit_vector

CLEARANCE = 60


class Scene(NamedTuple):
    """A square of ground about the origin. The prisms' depths count down from sea level."""

    size: float
    waves: np.ndarray
    prisms: list
    direction: tuple
    #: Rows of east, north, elevation and moment: the dipoles that stand for country rock.
    rock: list

    def ground(self, east, north, shortest=0):
        """The elevation, without wavelengths under `shortest` metres."""
        total = 500.0 + 0 * (east + north)
        for height, k_east, k_north, phase in self.waves:
            if np.hypot(k_east, k_north) * shortest < 2 * np.pi:
                total = total + height * np.cos(k_east * east + k_north * north + phase)
        return total

    def field(self, east, north, elevation, direction=None):
        direction = direction or self.direction
        total = anomaly(self.prisms, east, north, direction, height=elevation)
        a, b, c = unit_vector(*direction)
        for *place, moment in self.rock:
            x, y, z = east - place[0], north - place[1], place[2] - elevation
            squared = x * x + y * y + z * z
            along = a * x + b * y + c * z
            total = total + moment * (3 * along * along / squared - 1) / (
                squared * np.sqrt(squared)
            )
        return total

    def pole(self, east, north, elevation):
        return self.field(east, north, elevation, POLE)


def scene(seed, relief=450, direction=(52, -7), size=6000, beyond=False, rock=2.0):
    """Hills of `relief` metres, over a dike, pipe or block in every 4 km², 40 to 200 m down.

    Country rock of about `rock` nT reaches past the survey.
    With `beyond`, bodies also lie under the survey's boundary and outside it.
    """
    random = np.random.default_rng(seed)
    lengths, azimuths = np.geomspace(500, 8000, 24), random.uniform(0, 2 * np.pi, 24)
    wavenumbers = 2 * np.pi / lengths * [np.sin(azimuths), np.cos(azimuths)]
    waves = np.column_stack([lengths**1.2, *wavenumbers, random.uniform(0, 2 * np.pi, 24)])
    hills = Scene(size, waves, [], direction, [])
    waves[:, 0] *= relief / np.ptp(hills.ground(*size * (np.mgrid[:61, :61] / 60 - 0.5)))
    reach = size / 2 + 600 if beyond else size / 2 - 700
    for number in range(max(3, round((2 * reach + 1400) ** 2 / 4e6))):
        width, length = [(40, 1200), (200, 200), (450, 700)][number % 3] * random.uniform(
            0.6, 1.4, 2
        )
        prism = Prism(*random.uniform(-reach, reach, 2), width, length, 0, 0)
        prism = prism._replace(azimuth=random.uniform(0, 180))
        outline = np.linspace(prism.corners(), np.roll(prism.corners(), 1, axis=0), 12)
        top = random.uniform(40, 200) - hills.ground(*outline.T).min()
        strength = random.uniform(1, 3) * (3, 2, 1)[number % 3]
        bottom = top + random.uniform(200, 800)
        hills.prisms.append(prism._replace(top=top, bottom=bottom, magnetization=strength))
    count = round((size + 2000) ** 2 / 400**2) if rock else 0
    east, north = random.uniform(-1, 1, (2, count)) * (size / 2 + 1000)
    depth = random.uniform(100, 400, count)
    moment = rock * random.normal(0, 300, count) * (depth + CLEARANCE) ** 2
    hills.rock.extend(zip(east, north, hills.ground(east, north) - depth, moment))
    return hills


def flight(hills, seed, spacing=100, step=12, noise=0.3, azimuth=90):
    """East, north, elevation, reading and line number, on wavy lines with a tie in every ten.

    The aircraft does not follow the smallest hills, and each line strays from its height.
    """
    random = np.random.default_rng(seed)
    half, reach, columns = hills.size / 2, hills.size * 0.75, []
    for turn, apart in ((0, spacing), (90, 10 * spacing)):
        sin, cos = np.sin(np.radians(azimuth + turn)), np.cos(np.radians(azimuth + turn))
        for offset in apart * (np.arange(-(reach // apart), reach // apart) + 0.5):
            along = np.arange(-reach, reach, step)[:: (-1) ** len(columns)]
            phases = along[:, None] / [310, 230] + random.uniform(0, 2 * np.pi, 2)
            across = offset + 0.06 * spacing * np.sin(phases[:, 0])
            east, north = along * sin + across * cos, along * cos - across * sin
            stray = random.normal(0, 4) + 4 * np.sin(phases[:, 1])
            line = np.array([east, north, stray, np.full(len(east), len(columns))])
            columns.append(line[:, np.maximum(np.abs(east), np.abs(north)) <= half])
    east, north, stray, line = np.hstack(columns)
    elevation = hills.ground(east, north, shortest=700) + CLEARANCE + stray
    values = hills.field(east, north, elevation) + random.normal(0, noise, len(east))
    return east, north, elevation, values, line


def percent_error(values, truth):
    """The RMS error over the cells with values, in per cent of the truth's standard deviation."""
    known = np.isfinite(values)
    return 100 * float(np.sqrt(np.mean((values - truth)[known] ** 2)) / truth[known].std())
