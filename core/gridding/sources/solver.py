"""Solving for the weights of the readings, by conjugate gradients."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ... import progress
from ...grid import Array

_MOST_STEPS = 120
#: The fit has settled when its cost is sure to be within this factor of the least possible.
_SETTLED = 1.07
#: Beyond this factor, the user is warned.
_UNSETTLED = 3.0

Operator = Callable[[Array], Array]


def solve(covariance: Operator, noise: Array, inverse: Operator, values: Array) -> Array:
    """The weights w in (covariance + noise) w = values, given an approximate `inverse`.

    The iterates of conjugate gradients leave broad misfits until late. So the result is the mixture
    of all search directions with the least cost: the squared misfit over the noise, plus the
    sources' squared size. That needs about half as many steps. The iterates themselves give a
    lower bound on that cost, which tells when to stop.
    """
    searches, fields = np.empty((2, _MOST_STEPS, len(values)))
    energies, load = np.empty((2, _MOST_STEPS))
    normal = np.zeros((_MOST_STEPS, _MOST_STEPS))
    residual, mixture = values.copy(), np.zeros(0)
    cost = least_cost = 0.0
    for step in range(_MOST_STEPS):
        progress.report(1 - 0.93**step)
        search, old, new = inverse(residual), slice(step), slice(step + 1)
        # In single precision, the directions stay conjugate only if each is made so to all others.
        overlaps = fields[old] @ search + searches[old] @ (noise * search)
        search -= (overlaps / energies[old]) @ searches[old]
        searches[step], fields[step] = search, covariance(search)
        response = fields[step] + noise * search
        energies[step] = search @ response
        if not energies[step] > 0:
            break
        length = (search @ residual) / energies[step]
        residual -= length * response
        least_cost += length**2 * energies[step]

        normal[step, new] = normal[new, step] = fields[new] @ (response / noise)
        load[step] = fields[step] @ (values / noise)
        scale = np.abs(normal.diagonal()[new]) ** -0.5
        scaled = normal[new, new] * scale * scale[:, None]
        mixture = scale * np.linalg.lstsq(scaled, scale * load[new], rcond=1e-14)[0]
        field = mixture @ fields[new]
        cost = float(np.sum((values - field) ** 2 / noise) + mixture @ searches[new] @ field)
        if cost <= _SETTLED * least_cost:
            break
    if cost > _UNSETTLED * least_cost:
        progress.warn(
            "The fit did not settle, and may miss the readings. Check them for spikes, stripes and "
            "wrong elevations."
        )
    return mixture @ searches[: len(mixture)]
