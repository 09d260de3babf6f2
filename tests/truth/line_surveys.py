"""Raw surveys with known errors, over exact fields of prisms and of random country rock.

Published figures use only seeds that were not used in development: from `FRESH` up for grids and
base stations, and from `FRESH_FOR_LEVELLING` up for the levelling of readings.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maglens.tests.truth.prisms import Prism, anomaly

FRESH, FRESH_FOR_LEVELLING = 2000, 4000


class Design(NamedTuple):
    """Lengths are in metres, errors are standard deviations in nT, and the lag is in readings."""

    lines: int = 60
    spacing: float = 100.0
    length: float = 6000.0
    step: float = 12.0
    ties: int = 6
    azimuth: float | None = None
    wander: float = 0.08
    """In line spacings."""
    depth: float = 1.5
    """Of the shallowest bodies, in line spacings."""
    rock: float = 6.0
    noise: float = 0.2
    offset: float = 7.0
    drift: float = 3.0
    curve: float = 1.0
    heading: float = 2.0
    lag: float = 1.5
    spikes: float = 0.001
    """The share of the readings."""
    turns: bool = False
    """Whether readings go on between the lines."""
    dike: float = 0.0
    """The height of the anomaly of an endless dike that runs along the lines."""

    def clean(self):
        return self._replace(offset=0, drift=0, curve=0, heading=0, lag=0, spikes=0)


AIRBORNE = Design()
SMALL = Design(lines=24, length=2400, step=20, ties=3, spikes=0.003)
ROUGH = Design(depth=0.5, rock=30, wander=0.15)
DRONE = Design(30, 25, 800, 1.0, 3, depth=1.5, noise=0.5, lag=4, turns=True)
WALKED = Design(20, 1, 30, 0.2, 0, depth=0.8, rock=2, noise=0.3, curve=0.3, lag=2, turns=True)
STATIONS = Design(9, 50, 400, 12.5, 0, depth=0.8, noise=1, curve=0, lag=0, spikes=0.007)


class Survey(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    line: np.ndarray
    time: np.ndarray
    truth: np.ndarray
    is_spike: np.ndarray
    line_error: np.ndarray

    def error(self, levelled, plane=True):
        """RMS from the truth, less the level and, if `plane`, the slopes, which no survey shows."""
        known = np.column_stack([np.ones(len(self.x)), self.x - self.x[0], self.y - self.y[0]])
        known = known[:, : 3 if plane else 1]
        rest = levelled - self.truth
        return float(np.std(rest - known @ np.linalg.lstsq(known, rest, rcond=None)[0]))

    def least_error(self, design):
        """The RMS that even perfect crossings leave, with the errors' true spreads known.

        A surface a + bx + cy + dxy is the same on a line and on a tie, and is an offset and a drift
        on each. Its best estimate is the generalized least-squares fit to the true ones.
        """
        first = np.flatnonzero(self.line == self.line[0])[[0, -1]]
        here = self.x + 1j * self.y
        here = (here - here.mean()) / np.diff(here[first])
        table = np.column_stack([here.real, here.imag, here.real * here.imag])
        rows = []
        for number in np.unique(self.line):
            own = self.line == number
            both = np.column_stack([np.ones(own.sum()), table[own], self.line_error[own]])
            drift, offset = np.polyfit(np.linspace(-1, 1, own.sum()), both, 1)
            rows += [offset / np.hypot(design.offset, design.heading), drift / design.drift]
        rows = np.array(rows)
        surface = table @ np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0][1:]
        return float(np.hypot(surface.std(), design.noise))


def geology(rng, design):
    """The field as a function of complex positions: along the lines, and across them."""
    width, top = design.lines * design.spacing, design.depth * design.spacing
    field = rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-180, 180)
    bodies = []
    for _ in range(max(2, min(9, round(width * design.length / (12 * top) ** 2)))):
        depth = top * rng.uniform(1, 2)
        sides = [(0.2, 10), (1, 1.3), (3, 5)][rng.integers(3)] * rng.uniform(0.7, 1.4, 2) * top
        body = Prism(0, 0, *sides, depth, 5 * depth, 1, rng.uniform(0, 180))
        around = np.meshgrid(*[np.linspace(-6, 6, 25) * top] * 2)
        strength = np.exp(rng.uniform(np.log(70), np.log(900))) / np.ptp(
            anomaly([body], *around, field)
        )
        place = rng.uniform(0, design.length), rng.uniform(0, width)
        bodies.append(Prism(*place, *body[2:6], strength, body.azimuth))
    # Plane waves with the spectrum of fractal sources under cover.
    wavenumber = np.exp(rng.uniform(np.log(1 / width), np.log(10 / top), 120))
    waves = wavenumber * np.exp(1j * rng.uniform(0, 2 * np.pi, 120))
    sizes = np.exp(-0.7 * wavenumber * top)
    sizes *= design.rock / np.sqrt(np.sum(sizes**2) / 2)
    phases, dike_at = rng.uniform(0, 2 * np.pi, 120), width * rng.uniform(0.3, 0.7)

    def at(points):
        east, north = points.real.astype(np.float32), points.imag.astype(np.float32)
        rock = sum(
            size * np.cos(float(wave.real) * east + float(wave.imag) * north + float(phase))
            for wave, size, phase in zip(waves, sizes, phases)
        )
        dike = design.dike * top**2 / (top**2 + (points.imag - dike_at) ** 2)
        return anomaly(bodies, points.real, points.imag, field) + rock + dike

    return at


def survey(seed, design=AIRBORNE):
    rng = np.random.default_rng(seed)
    field = geology(rng, design)
    width = design.lines * design.spacing
    starts = [1j * design.spacing * (n + 0.5) for n in range(design.lines)]
    starts += [design.length * (n + 0.5) / design.ties for n in range(design.ties)]
    parts, now, end = [], 30_000.0, None
    for number, start in enumerate(starts):
        way, length = (1, design.length) if number < design.lines else (1j, width)
        sense = (-1) ** number
        along = np.arange(rng.uniform(0, design.step), length, design.step)[::sense]
        bend = rng.uniform(1.5, 4) * design.spacing, rng.uniform(0, 7)
        here, sensed = (
            start + way * (s + 1j * design.wander * design.spacing * np.sin(s / bend[0] + bend[1]))
            for s in (along, along - sense * design.lag * design.step)
        )
        t = np.linspace(-1, 1, len(along))
        error = design.offset * rng.normal() + design.drift * rng.normal() * t
        error += design.curve * rng.normal() * np.sin(rng.uniform(1, 4) * t + rng.uniform(0, 7))
        error += design.heading * sense * (1 if way == 1 else -0.6)
        if design.turns and 0 < number < design.lines:
            turn = np.linspace(end[0], here[0], round(design.spacing / design.step) + 1)[1:-1]
            drifting = np.linspace(end[1], error[0], len(turn))
            parts.append([turn, turn, drifting, np.full(len(turn), -1), np.ones(len(turn))])
        ticks = np.append(1 if design.turns else 350, np.ones(len(t) - 1))
        parts.append([here, sensed, error, np.full(len(t), 1000 + 10 * number), ticks])
        end = here[-1], error[-1]
    here, sensed, error, line, ticks = map(np.concatenate, zip(*parts))
    if design.turns:
        index, traverses = np.arange(len(here)), line < 1000 + 10 * design.lines
        sensed[traverses] = np.interp(index - design.lag, index, here)[traverses]
    truth = field(here)
    values = (field(sensed) if design.lag else truth) + error
    values += rng.normal(0, design.noise, len(here))
    is_spike = (rng.random(len(here)) < design.spikes) & (line > 0)
    values += is_spike * rng.choice([-1, 1], len(here)) * rng.uniform(50, 600, len(here))
    azimuth = rng.uniform(0, 360) if design.azimuth is None else design.azimuth
    here = here * np.exp(1j * np.radians(90 - azimuth)) + (500_000 + 4_000_000j)
    time = now + 0.2 * np.cumsum(ticks)
    return Survey(here.real, here.imag, values, line, time, truth, is_spike, error)
