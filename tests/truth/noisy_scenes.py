"""Random bodies with and without noise, for scoring the denoised edge filters."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from maglens import core

from .measures import with_ragged_outline
from .prisms import POLE, Prism, anomaly, mesh

NOISE = 2.0


class Scene(NamedTuple):
    """`near` is within one depth of a body, and `quiet` is flat ground far from them all."""

    clean: core.Grid
    noisy: core.Grid
    near: np.ndarray
    quiet: np.ndarray

    def correlation(self, result, truth):
        return np.corrcoef(result.values[self.near], truth.values[self.near])[0, 1]


def noisy_scene(seed, depths=(2.5, 12), amplitudes=(80, 1000)):
    """Two to six prisms, with tops between `depths` cells and peaks between `amplitudes` nT.

    Every second scene is ragged. Every third is surveyed in an inclined field, and then reduced.
    """
    rng = np.random.default_rng(seed)
    cell, shape = rng.choice([10.0, 20.0, 25.0, 50.0]), rng.integers(130, 200, 2)
    east, north = mesh(*shape, cell)
    field = POLE if seed % 3 else (rng.uniform(45, 70), rng.uniform(-20, 20))
    values, near = 0.0, False
    for _ in range(rng.integers(2, 7)):
        top, width, length = cell * np.exp(rng.uniform(*np.log([depths, (5, 45), (5, 45)]).T))
        place = rng.uniform(-0.33, 0.33, 2) * shape[::-1] * cell
        body = Prism(*place, width, length, top, top * rng.uniform(2.5, 8), 1, rng.uniform(0, 180))
        peak = np.exp(rng.uniform(*np.log(amplitudes)))
        values = values + peak / anomaly([body], *place) * anomaly([body], east, north, field)
        local = (east - place[0] + 1j * (north - place[1])) * np.exp(1j * np.radians(body.azimuth))
        outside = np.abs(local.real) - width / 2, np.abs(local.imag) - length / 2
        near = near | (np.hypot(*np.maximum(outside, 0)) < top)
    curvature = ndimage.maximum_filter(np.abs(ndimage.laplace(values)), 15)
    quiet = (curvature < 0.01) & (ndimage.distance_transform_edt(~near) > 20)
    if seed % 2:
        values = with_ragged_outline(values, seed)
    grids = [
        core.Grid(each.astype(np.float32), cell)
        for each in (values, values + rng.normal(0, NOISE, values.shape))
    ]
    if field != POLE:
        grids = [core.reduce_to_pole(core.Spectrum(each), core.Direction(*field)) for each in grids]
    return Scene(*grids, near & grids[0].valid, quiet & grids[0].valid)
