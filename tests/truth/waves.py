"""What the generators of blind scenes and of geology have in common."""

import numpy as np
from scipy import fft

from maglens.tests.truth.prisms import unit_vector

CELL = 25.0


def smooth_random(rng, length, dimensions, count=16):
    """A smooth random function of unit variance, with this correlation length in metres."""
    vectors, phases = rng.normal(0, 1 / length, (count, dimensions)), rng.uniform(0, 7, count)
    return lambda *position: np.sqrt(2 / count) * sum(
        np.cos(phase + sum(k * x for k, x in zip(wave, position)))
        for wave, phase in zip(vectors, phases)
    )


def wavenumbers(size):
    """Of a grid of twice the size, whose rows run north."""
    east = (2 * np.pi * fft.rfftfreq(2 * size, CELL)).astype(np.float32)
    north = (2 * np.pi * fft.fftfreq(2 * size, CELL)).astype(np.float32)[:, None]
    return east, north, np.maximum(np.hypot(east, north), np.float32(1e-9))


def directional(size, *directions):
    east, north, radial = wavenumbers(size)
    (a, b, c), (d, e, f) = (unit_vector(*direction).tolist() for direction in directions)
    return (c + 1j * (a * east + b * north) / radial) * (f + 1j * (d * east + e * north) / radial)
