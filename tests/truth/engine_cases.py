"""The surveys on which the three basic transforms are scored."""

from functools import cache
from typing import NamedTuple

import numpy as np

from maglens import core
from maglens.core.io import read_grid

from .measures import error_percent, with_ragged_outline
from .prisms import Prism, anomaly, derivative, mesh

OSBORNE_FIELD = (-53.4, 6.7)
HEIGHT = 100


class Survey(NamedTuple):
    """`truth` is the field 100 m up, its downward derivative, and its pole reduction."""

    grid: core.Grid
    direction: tuple
    truth: list

    def errors(self, results=None):
        results = transformed(self.grid, self.direction) if results is None else results
        return list(map(error_percent, results, self.truth, (True, False, True)))


def transformed(grid, direction, padding=None):
    field = core.Spectrum(grid, padding=padding)
    return [
        core.upward_continuation(field, HEIGHT).values,
        core.derivative(field).values,
        core.reduce_to_pole(field, core.Direction(*direction)).values,
    ]


def exact_surveys(data, kind):
    """`kind` is "field" or "ragged"."""
    for number in (1, 2, 3):
        grid, *truth = (
            read_grid(data / "exact" / f"survey{number}_{name}.tif")
            for name in (kind, "up100", "down_derivative", "pole")
        )
        yield Survey(grid, (50, 3), [answer.values for answer in truth])


def osborne_crops(data, count, side=200):
    whole = read_grid(data / "osborne" / "anomaly.tif")
    truth = transformed(whole, OSBORNE_FIELD)
    rng = np.random.default_rng(11)
    for seed in range(count):
        window = tuple(slice(at := rng.integers(size - side), at + side) for size in whole.shape)
        crop = core.Grid(with_ragged_outline(whole.values[window], seed), whole.layout)
        yield Survey(crop, OSBORNE_FIELD, [answer[window] for answer in truth])


def scattered_prisms(seed, count=25, reach=3500):
    rng = np.random.default_rng(seed)
    return [
        Prism(*rng.uniform(-reach, reach, 2), *rng.uniform(150, 800, 2), top, top + 500, strength)
        for top, strength in zip(rng.uniform(100, 350, count), rng.uniform(0.3, 2, count))
    ]


@cache
def prism_survey(seed, direction=(50, 3)):
    """Bodies within and beyond a 5 x 4 km grid. The result is shared: copy it to change it."""
    bodies, place = scattered_prisms(seed), mesh(160, 200, 25)
    truth = [
        anomaly(bodies, *place, direction, height=HEIGHT),
        derivative(bodies, *place, "z", direction),
        anomaly(bodies, *place),
    ]
    return Survey(core.Grid(anomaly(bodies, *place, direction), 25), direction, truth)


def random_prisms(rng, count, reach):
    """Bodies of any size, strike and depth extent, within `reach` metres of the centre."""
    return [
        Prism(
            *rng.uniform(-reach, reach, 2),
            *np.exp(rng.uniform(np.log(60), np.log(1500), 2)),
            top,
            top + rng.uniform(100, 1500),
            rng.uniform(0.3, 3),
            rng.uniform(0, 180),
        )
        for top in rng.uniform(80, 400, count)
    ]


def random_survey(seed):
    """5 to 30 bodies within and beyond a 4.5 x 3.6 km grid, in a field of any steep direction."""
    rng = np.random.default_rng(seed)
    direction = rng.choice([-1, 1]) * rng.uniform(35, 85), rng.uniform(-25, 25)
    bodies, place = random_prisms(rng, rng.integers(5, 31), 3000), mesh(120, 150, 30)
    truth = [
        anomaly(bodies, *place, direction, height=HEIGHT),
        derivative(bodies, *place, "z", direction),
        anomaly(bodies, *place),
    ]
    return Survey(core.Grid(anomaly(bodies, *place, direction), 30), direction, truth)


def low_latitude_error(data, inclination, **options):
    grid = read_grid(data / "exact" / f"lowlat_inc{inclination}.tif")
    pole = core.reduce_to_pole(core.Spectrum(grid), core.Direction(inclination, -8), **options)
    return error_percent(pole.values, read_grid(data / "exact" / "lowlat_pole.tif").values, True)


def oasis_grid(data, name):
    return read_grid(f'NETCDF:"{data / "oasis_filters" / "filter.nc"}":{name}')


def without_nyquist(values):
    """Oasis montaj leaves the Nyquist row and column in a state that no real filter gives."""
    spectrum = np.fft.fft2(values)
    for axis, size in enumerate(values.shape):
        if size % 2 == 0:
            np.moveaxis(spectrum, axis, 0)[size // 2] = 0
    return np.fft.ifft2(spectrum).real
