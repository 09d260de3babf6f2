"""Exact grids with known stripes, and exact grids cut into surveys that differ."""

import numpy as np
from scipy import interpolate

from maglens.core import Grid, Spectrum, derivative
from maglens.core.gridding import grid_readings
from maglens.tests.truth.line_surveys import Design, geology
from maglens.tests.truth.messages import heard

CELL = 25.0


def striped(seed, size=160, azimuth=None, offset=3.0, dike=0.0, cells_per_line=4):
    """A clean grid, its stripes and their azimuth. Each line has an offset and a drift."""
    rng = np.random.default_rng(seed)
    azimuth = rng.uniform(0, 180) if azimuth is None else azimuth
    north, east = (np.indices((size, size)) - size / 2) * CELL * np.reshape([-1, 1], (2, 1, 1))
    side, spacing = size * CELL, cells_per_line * CELL
    turned = (east + 1j * north) * np.exp(1j * np.radians(azimuth - 90))
    design = Design(round(side / 100), 100, side, rock=0, dike=dike)
    clean = geology(rng, design)(turned + side * (0.5 + 0.5j)) + _country_rock(rng, size)
    lines = np.arange(-side, side, spacing) + rng.uniform(0, spacing)
    errors = interpolate.CubicSpline(lines, rng.normal(0, offset, (len(lines), 2)))(turned.imag)
    stripes = errors[..., 0] + errors[..., 1] * turned.real / side
    return Grid(clean + rng.normal(0, 0.05, clean.shape), CELL), stripes, azimuth


def _country_rock(rng, size):
    """6 nT from fractal sources under 100 m of cover."""
    k = (
        2
        * np.pi
        * np.hypot(np.fft.fftfreq(2 * size, CELL)[:, None], np.fft.rfftfreq(2 * size, CELL))
    )
    spectrum = np.fft.rfft2(rng.normal(size=(2 * size,) * 2)) * np.exp(-100 * k) / (k + k[0, 2])
    rock = np.fft.irfft2(spectrum)[:size, :size]
    return 6 * rock / rock.std()


def derivative_error(grid, truth, margin=8):
    """The RMS error of the vertical derivative, as a share of the truth's, away from the edges."""
    error, exact = (
        derivative(Spectrum(one)).values[margin:-margin, margin:-margin]
        for one in (truth.with_values(grid.values - truth.values), truth)
    )
    return float(np.nanstd(error) / np.nanstd(exact))


def dike_swarm(seed, size=160, strength=300.0):
    """Endless, parallel dikes 1.5 to 6 cells down and 10 to 40 cells apart."""
    rng = np.random.default_rng(seed)
    row, column = np.indices((size, size))
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    across = column * np.cos(angle) + row * np.sin(angle)
    depth, apart, phase = rng.uniform(1.5, 6), rng.uniform(10, 40), np.exp(1j * rng.uniform(0, 7))
    places = np.arange(-size, 1.5 * size, apart)
    places = places + rng.integers(2) * rng.uniform(-0.5, 0.5, len(places)) * apart
    field = sum((phase * depth / (depth + 1j * (across - place))).real for place in places)
    return Grid(strength * field + rng.normal(0, 0.3, field.shape), CELL)


def tied(seed, error=0.0, dike=0.0, lines=36):
    """Readings on level lines 100 m apart, and on one to four ties that are off by about `error`.

    The lines run in any direction, and the ties cross them at 45° to 90°. A straight `dike` of this
    size lies 0.3 to 1 line spacing down. Half of the dikes run at right angles to the lines.
    """
    rng = np.random.default_rng(seed)
    side = 100.0 * lines
    design = Design(lines, 100, side, depth=rng.uniform(0.8, 2), rock=rng.uniform(3, 15))
    field, middle = geology(rng, design), side * (0.5 + 0.5j)
    way = np.exp(1j * np.radians(rng.choice([90, rng.uniform(45, 135)])))
    count, along = rng.integers(1, 5), np.arange(-0.75 * side, 0.75 * side, 12.0)
    starts = [(side / 2 + 100j * (n + 0.5), 1, 0.0) for n in range(lines)]
    starts += [
        (middle + 0.8 * side * (n + rng.uniform(0.3, 0.7) - count / 2) / count, way, level)
        for n, level in enumerate(error * rng.choice([-1, 1], count) * rng.uniform(0.7, 1.3, count))
    ]
    parts = []
    for start, heading, level in starts:
        wander = 8j * np.sin(along / rng.uniform(150, 400) + rng.uniform(0, 7))
        here = start + heading * (along + rng.uniform(0, 12) + wander)
        here = here[np.maximum(abs((here - middle).real), abs((here - middle).imag)) < side / 2]
        parts.append((here, np.full(len(here), level)))
    here, errors = map(np.concatenate, zip(*parts))
    strike = np.exp(1j * np.radians(rng.choice([90, rng.uniform(0, 180)])))
    across = ((here - middle) / strike).imag + side * rng.uniform(-0.3, 0.3)
    thin = np.exp(1j * rng.uniform(0, 7)) / (1 + 1j * across / rng.uniform(30, 100))
    values = field(here) + dike * thin.real + errors + rng.normal(0, 0.2, len(here))
    here = here * np.exp(1j * np.radians(rng.choice([0, 90, *rng.uniform(0, 180, 2)])))
    return here.real, here.imag, values


def gridded(seed, x, y, values):
    """With all ties, at three to five cells to a line, and following the strike in a third."""
    with heard():
        cell = [25, 25, 20, 33][seed % 4]
        return grid_readings(x, y, values, cell, keep_all_ties=True, follow_strike=seed % 3 == 0)


def lone_dike(seed, size=160):
    """A thin, straight dike 0.5 to 3 cells down in country rock, often along a row or a column."""
    rng = np.random.default_rng(seed)
    row, column = np.indices((size, size)) - size * rng.uniform(0.3, 0.7)
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    across, depth = column * np.cos(angle) + row * np.sin(angle), 0.5 * 6 ** rng.random()
    thin = np.exp(1j * rng.choice([0, rng.uniform(0, 7)])) / (1 + 1j * across / depth)
    field = 10 * 50 ** rng.random() * thin.real + _country_rock(rng, size)
    return Grid(field + rng.normal(0, 0.1, field.shape), CELL)
