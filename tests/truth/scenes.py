"""Blind scenes: nine finite bodies in country rock, computed apart from the product.

A body is a stack of level slices, each drawn on a fine raster and summed by wavenumber. Natural
bodies have flat tops, but lobed or winding outlines that change with depth, curved and tapering
sides, and a magnetization that varies in all three directions. No model of the product has those.

Seeds under 1000 were used in development. Published figures use only seeds from `FRESH` up.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, stats

from maglens.core import Direction, Grid
from maglens.core.gridding import grid_readings
from maglens.tests.truth.prisms import Prism, anomaly, mesh
from maglens.tests.truth.waves import CELL, directional, smooth_random, wavenumbers

FRESH = 1000
_FINE = 5.0
_SPREAD = 0.8 * CELL  # Of the Gaussian that carries the fine raster onto the cells.
# Length, width and least dip.
_KINDS = {
    "dike": ((900, 1900), (15, 55), 50),
    "pipe": ((120, 220), (90, 200), 80),
    "block": ((600, 1000), (350, 680), 60),
}


class TrueBody(NamedTuple):
    """`east` and `north` are the centre of the top. The dip is towards `strike` + 90."""

    kind: str
    east: float
    north: float
    length: float
    width: float
    strike: float
    top: float
    extent: float
    dip: float
    magnetization: float
    direction: tuple

    def distance(self, east, north):
        """Metres in plan from the rectangle of its top."""
        across, along = _local(self, east - self.east, north - self.north)
        return np.hypot(
            np.maximum(abs(across) - self.width / 2, 0), np.maximum(abs(along) - self.length / 2, 0)
        )


class Scene(NamedTuple):
    grid: Grid
    field: Direction
    bodies: list
    sensor: object = None  # A grid of its elevations, if it is not level.

    def body_under(self, east, north):
        """The nearest body, if its top is no farther away in plan than it is deep."""
        body = min(self.bodies, key=lambda body: body.distance(east, north))
        return body if body.distance(east, north) <= body.top else None


@functools.lru_cache(maxsize=8)
def scene(seed, natural, side=3, inclination=None, rock=6.0, noise=0.3):
    """`side` x `side` bodies, a third of them remanent, with `rock` and `noise` in nT."""
    rng = np.random.default_rng(seed)
    steep = rng.choice([-1, 1]) * rng.uniform(35, 75)
    field = (steep if inclination is None else inclination, rng.uniform(-15, 15))
    size = 64 * side + 48
    kinds = rng.permutation(np.resize(np.roll(list(_KINDS), seed), side * side))
    values, bodies = np.zeros((size, size)), []
    for place, kind in enumerate(kinds):
        centre = 1550 * (np.array(divmod(place, side)) - (side - 1) / 2) + rng.uniform(-300, 300, 2)
        body = _random_body(rng, str(kind), centre, field)
        shape = np.random.default_rng([seed, place]) if natural else None
        anomaly = body_anomaly(body, size, field, shape)
        strength = np.exp(rng.uniform(np.log(70), np.log(900))) / np.ptp(anomaly)
        values += strength * anomaly
        bodies.append(body._replace(magnetization=strength))
    values += rock * _country_rock(rng, size, field) + rng.normal(0, noise, values.shape)
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), bodies)


def touching(seed, same_top, side=2, rock=6.0, noise=0.3):
    """`side` x `side` groups of two or three natural bodies, less than a depth apart.

    The bodies of a group are about equally strong. They have the `same_top`, as under one cover,
    or each has its own.
    """
    rng, size = np.random.default_rng(seed), 112 * side + 32
    field = (rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-15, 15))
    values, bodies = np.zeros((size, size)), []
    for place in range(side * side):
        centre = 2700 * (np.array(divmod(place, side)) - (side - 1) / 2)
        group, strength = [], np.exp(rng.uniform(np.log(200), np.log(2000)))
        for kind in rng.choice(list(_KINDS), rng.integers(2, 4)):
            body = _random_body(rng, str(kind), centre, field)
            if group:
                body = body._replace(top=group[0].top) if same_top else body
                body = _moved_beside(body, group, rng.uniform(0, 2 * np.pi), rng.uniform(0.2, 1))
            own = body_anomaly(body, size, field, np.random.default_rng([seed, place, len(group)]))
            group.append(body._replace(magnetization=strength * rng.uniform(0.4, 1) / np.ptp(own)))
            values += group[-1].magnetization * own
        bodies += group
    values += rock * _country_rock(rng, size, field) + rng.normal(0, noise, values.shape)
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), bodies)


def broad(seed, size=240, rock=4.0, noise=0.3):
    """One natural block that is 8 to 20 times as wide as its top is deep."""
    rng = np.random.default_rng(seed)
    field = (rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-15, 15))
    top, aspect = rng.uniform(90, 150), rng.uniform(8, 20)
    body = _random_body(rng, "block", np.zeros(2), field)
    body = body._replace(top=top, width=top * aspect, length=top * aspect * rng.uniform(1, 1.4))
    values = body_anomaly(body, size, field, rng)
    values *= 600 / np.ptp(values)
    values += rock * _country_rock(rng, size, field) + rng.normal(0, noise, values.shape)
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), [body])


def contact(seed, size=200, rock=6.0, noise=0.3):
    """An upright side of a body that reaches far beyond the survey. Its field is exact."""
    rng = np.random.default_rng(seed)
    field = (rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-15, 15))
    body = _random_body(rng, "block", np.zeros(2), field)
    east, north = _local(body._replace(strike=-body.strike), 10_000 + rng.uniform(-800, 800), 0)
    body = body._replace(east=east, north=north, length=60_000, width=20_000, dip=90)
    box = Prism(
        east, north, body.width, body.length, body.top, body.top + body.extent, 1, body.strike
    )
    values = anomaly([box], *mesh(size, size, CELL), field, body.direction)
    values += rock * _country_rock(rng, size, field) + rng.normal(0, noise, values.shape)
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), [body])


def country_rock(seed, size, rock=6.0, noise=0.3, field=(60, 0)):
    """The values of a scene with no body."""
    rng = np.random.default_rng(seed)
    return rock * _country_rock(rng, size, field) + rng.normal(0, noise, (size, size))


def flown(scene, spacing=200):
    """The scene as read along east-west lines, and gridded by the product at a quarter of that."""
    lines = np.s_[:: round(spacing / CELL)]
    east, north = (axis[lines] for axis in scene.grid.coordinates())
    grid = grid_readings(east, north, scene.grid.values[lines], cell_size=spacing / 4)
    moved = [
        body._replace(**dict(zip(("east", "north"), map(float, grid.from_map(*body[1:3])))))
        for body in scene.bodies
    ]
    return Scene(grid, scene.field, moved)


def draped(seed, side=3, relief=450.0, rock=6.0, noise=0.3):
    """Upright boxes under a sensor that follows hills. Their fields are exact, at each point.

    A body's `top` is its depth below the sensor at its centre. The sensor stays as far above every
    part of the top as the same body is deep in a level scene.
    """
    rng, size = np.random.default_rng(seed), 64 * side + 48
    field = (rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-15, 15))
    grid = Grid(np.zeros((size, size)), CELL)
    east, north = grid.coordinates()
    large, small = smooth_random(rng, 900, 2), smooth_random(rng, 250, 2)
    hills = large(east, north) + small(east, north) / 6
    sensor = 500 + relief * (hills - hills.min()) / np.ptp(hills)
    values, bodies = rock * _country_rock(rng, size, field) + rng.normal(0, noise, grid.shape), []
    for place, kind in enumerate(rng.permutation(np.resize(list(_KINDS), side * side))):
        centre = 1550 * (np.array(divmod(place, side)) - (side - 1) / 2) + rng.uniform(-300, 300, 2)
        body = _random_body(rng, str(kind), centre, field)
        top = sensor[body.distance(east, north) < CELL].min() - body.top
        box = Prism(*centre, body.width, body.length, 0, body.extent, 1, body.strike)
        own = anomaly([box], east, north, field, body.direction, sensor - top)
        strength = np.exp(rng.uniform(np.log(70), np.log(900))) / np.ptp(own)
        values += strength * own
        over = ndimage.map_coordinates(sensor, np.reshape(grid.index(*centre), (2, 1)))[0]
        bodies.append(body._replace(top=over - top, dip=90, magnetization=strength))
    return Scene(
        grid.with_values(values.astype(np.float32)),
        Direction(*field),
        bodies,
        grid.with_values(sensor),
    )


def body_anomaly(body, size, field, rng=None):
    """On a centred square grid. With a generator `rng` the body is natural, and else a box."""
    east, north, radial = wavenumbers(size)
    half_across, half_along = body.width + 130, 0.95 * body.length
    reach = np.hypot(_local(body, half_across, 0), _local(body, 0, half_along))
    fine = [np.arange(-each, each, _FINE, dtype=np.float32) for each in reach]
    across, along = _local(body, fine[0], fine[1][:, None])
    cells = (np.arange(size) - (size - 1) / 2) * CELL
    offsets = (cells[:, None] - fine[0] - body.east, cells[:, None] - fine[1] - body.north)
    to_columns, to_rows = (
        (stats.norm.pdf(offset, 0, _SPREAD) * _FINE).round(9).astype(np.float32)
        for offset in offsets
    )
    if rng is None:
        levels, bend = np.array([0.0, 1.0]), 0.0
    else:
        levels, bend = np.linspace(0, 1, 13) ** 2, rng.uniform(-0.2, 0.2)
        slice_at = _natural_slices(body, across, along, rng)
    down_dip = _local(body, east, north)[0]
    upper, total = np.exp(-radial * body.top), 0
    for start, end in zip(levels, levels[1:]):
        middle = (start + end) / 2
        if rng is None:
            raster = _within(across, body.width / 2) * _within(along, body.length / 2)
        else:
            raster = slice_at(middle)
        rate = radial + 1j * down_dip * float(np.tan(np.radians(90 - body.dip)) + bend * middle)
        lower = upper * np.exp(-rate * float(body.extent * (end - start)))
        spectrum = fft.rfft2(to_rows @ raster.astype(np.float32) @ to_columns.T, (2 * size,) * 2)
        total, upper = total + spectrum * (upper - lower) * radial / rate, lower
    total *= np.exp((_SPREAD * radial) ** 2 / 2) * directional(size, field, body.direction)
    values = fft.irfft2(total)[:size, :size][::-1]
    return 200 * np.pi * body.magnetization * values.astype(float)


def _random_body(rng, kind, centre, field):
    length, width, least_dip = _KINDS[kind]
    remanent = np.degrees(np.arcsin(rng.uniform(-1, 1))), rng.uniform(-180, 180)
    return TrueBody(
        kind,
        *centre.tolist(),
        length=rng.uniform(*length),
        width=rng.uniform(*width),
        strike=rng.uniform(0, 360),
        top=rng.uniform(90, 270),
        extent=rng.uniform(320, 1400),
        dip=min(rng.uniform(least_dip, 100), 90),
        magnetization=1.0,
        direction=remanent if rng.random() < 1 / 3 else field,
    )


def _moved_beside(body, others, azimuth, gap):
    """Moved toward `azimuth` until its top is `gap` depths clear of the others' tops."""
    along, across = np.meshgrid(*np.linspace(-0.5, 0.5, 21) * [[body.length], [body.width]])
    east, north = _local(body._replace(strike=-body.strike), across, along)
    while (
        min(o.distance(body.east + east, body.north + north).min() for o in others) < gap * body.top
    ):
        body = body._replace(
            east=body.east + 10 * np.sin(azimuth), north=body.north + 10 * np.cos(azimuth)
        )
    return body


def _natural_slices(body, across, along, rng):
    """A function from the share of the depth extent to the relative magnetization of that slice."""
    taper, curve = rng.uniform(-0.5, 0.5), rng.uniform(0.8, 1.5)
    texture = smooth_random(rng, rng.uniform(150, 350), 3)
    winding, swelling = smooth_random(rng, 300, 2), smooth_random(rng, 200, 2)
    orders = np.arange(2, 7)
    lobes = rng.normal(0, 0.22 / orders, (2, 5)) + 1j * rng.normal(0, 0.22 / orders, (2, 5))
    angle = np.arctan2(along / body.length, across / body.width)
    turn = np.linspace(-np.pi, np.pi, 181)
    top_lobes, deep_lobes = (
        np.interp(angle, turn, (each @ np.exp(1j * orders[:, None] * turn)).real) for each in lobes
    )
    radius = 2 * np.hypot(along / body.length, across / body.width)
    knots = np.linspace(along.min(), along.max(), 200)

    def slice_at(share):
        scale, depth = 1 + taper * share**curve, share * body.extent
        if body.kind == "dike":
            offset = np.interp(along, knots, 40 * winding(knots, depth / 4))
            width = np.interp(along, knots, scale * body.width * np.exp(swelling(knots, depth) / 5))
            inside = _within(across - offset, width / 2) * _within(along, scale * body.length / 2)
        else:
            edge = 1.1 * scale * np.exp(top_lobes + share * (deep_lobes - top_lobes) / 2)
            inside = _within(radius * body.width / 2, edge * body.width / 2)
        held = inside > 0
        inside[held] *= np.exp(0.33 * texture(across[held], along[held], depth))
        return inside

    return slice_at


def _country_rock(rng, size, field):
    """A fractal field of unit standard deviation, from sources under about 100 m of cover."""
    radial = wavenumbers(size)[2] + np.pi / (size * CELL)
    gain = np.exp(-radial * rng.uniform(70, 130)) * radial ** -rng.uniform(0.8, 1.4)
    spectrum = fft.rfft2(rng.normal(size=(2 * size, 2 * size))) * directional(size, field, field)
    values = fft.irfft2(spectrum * gain)[:size, :size][::-1]
    return (values - values.mean()) / values.std()


def _local(body, east, north):
    sin, cos = float(np.sin(np.radians(body.strike))), float(np.cos(np.radians(body.strike)))
    return east * cos - north * sin, east * sin + north * cos


def _within(offset, half_width):
    """The share of each fine cell that lies within `half_width` of zero."""
    return np.clip((half_width - np.abs(offset)) / _FINE + 0.5, 0, 1)
