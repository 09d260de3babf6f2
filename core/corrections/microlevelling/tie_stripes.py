"""The shape of each tie's stripe, in a grid whose rows the ties nearly follow."""

from __future__ import annotations

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import linalg, ndimage
from ...numerics.tie_ridges import ORDER, Ridge, Tie, patches

# Lengths are in cells.
#: Beads repeat with the lines, every four or five cells. This filter along a stripe stops periods
#: under six cells, and passes those over twelve.
_LOW_PASS = np.sinc(np.arange(-7, 8) / 4) * np.hanning(17)[1:-1]
_LOW_PASS /= _LOW_PASS.sum()
#: The shapes in which a stripe varies: its height, its beads, its wander, and their products.
_MODES = 6
#: The stripe's height is a mean over this length. It must be this many deviations from zero.
_HEIGHT_LENGTH = 12.0
_SIGNIFICANT = 3.0
#: Geology under a stripe is often this many times rougher than that beside it.
_CHANCE = 1.5
#: A stripe with this many times its variance where it is clearest is mostly a body under the tie.
_BODY = 6.0
#: White noise added to the covariance of geology, or waves that it lacks would count without limit.
_NUGGET = 0.01


def tie_stripes(filled: Array, ties: list[Tie], slope: float) -> Array:
    """The stripes of the `ties` in a grid without gaps."""
    stripes, limits = np.zeros(filled.shape), np.zeros(filled.shape)
    for ridge, is_beaded, *_ in ties:
        progress.check()
        across = np.arange(-ridge.half, ridge.half + 1)[:, None]
        rows, columns = np.broadcast_arrays(ridge.rows + across, ridge.columns)
        inside = (rows >= 0) & (rows < len(filled))
        stripe = _stripe(filled, ridge)
        stripes[rows[inside], columns[inside]] += stripe[inside]
        size = ndimage.uniform_filter1d(np.abs(stripe).max(axis=0), len(_LOW_PASS))
        taper = np.clip((ridge.half + 1 - np.abs(across)) / 2, 0, 1)
        limits[rows[inside], columns[inside]] = (is_beaded * size * taper)[inside]
    rows, columns = np.nonzero(limits > 0)
    if rows.size:
        beads, limit = _beads(filled - stripes, rows, columns, slope), limits[rows, columns] / 2
        stripes[rows, columns] += np.clip(beads, -limit, limit)
    return stripes


def _beads(values: Array, rows: Array, columns: Array, slope: float) -> Array:
    """The part of these cells' values that varies too fast along the stripe to be geology."""
    steps = (np.arange(len(_LOW_PASS)) - len(_LOW_PASS) // 2)[:, None]
    where = rows + slope * steps, columns + steps
    along = ndimage.map_coordinates(
        values, where, order=3 if abs(slope) > 0.05 else 1, mode="mirror"
    )
    return values[rows, columns] - _LOW_PASS @ along


def _mean_square(strip: Array) -> Array:
    """At each place along a strip."""
    squares = np.mean(strip**2, axis=0)
    return ndimage.gaussian_filter1d(squares, 2) + 1e-6 * squares.mean() + 1e-30


def _stripe(filled: Array, ridge: Ridge) -> Array:
    """The stripe in the cells around a ridge, by a Wiener filter that is learnt on the spot.

    The strips beside the ridge give the covariance of geology, and the ridge's own excess gives the
    shapes of the stripe.
    """
    half = ridge.half
    around = [
        patches(filled, ridge.rows + side, ridge.columns, half + ORDER)
        for side in (0, -2 * half - ORDER, 2 * half + ORDER)
    ]
    own, *sides = np.diff(around, ORDER, axis=1)
    roughness = _mean_square(np.vstack(sides))
    # A body under the tie need not reach those strips, but it bends the stripe's flanks.
    curvature = np.diff(around[0], 2, axis=0)
    bending = _mean_square(np.vstack([curvature[:ORDER], curvature[-ORDER:]]))
    roughness = np.maximum(roughness, bending * np.median(roughness / bending) / _CHANCE)
    beside = np.hstack(sides) / np.sqrt(np.tile(roughness, 2))
    geology = beside @ beside.T / beside.shape[1]
    root = linalg.cholesky(geology + _NUGGET * np.eye(len(geology)), lower=True)
    response = np.diff(np.eye(2 * (half + ORDER) + 1)[:, ORDER:-ORDER], ORDER, axis=0)
    basis, triangle = np.linalg.qr(linalg.solve_triangular(root, response, lower=True))
    white = basis.T @ linalg.solve_triangular(root, own, lower=True)

    weight = 1 / (roughness + np.median(roughness))
    power, modes = np.linalg.eigh((white * weight**2) @ white.T / np.sum(weight**2))
    power = np.maximum(power[-_MODES:] - np.average(roughness, weights=weight**2), 0)[:, None]
    modes = modes[:, -_MODES:]
    sizes = modes.T @ white

    def along(values: Array) -> Array:
        return ndimage.gaussian_filter1d(weight * values, _HEIGHT_LENGTH) / totals

    totals = ndimage.gaussian_filter1d(weight, _HEIGHT_LENGTH)
    height = along(sizes[-1])
    # Geology is alike over about three cells along the stripe.
    chance = 1 / (totals * _HEIGHT_LENGTH)
    found = np.zeros(sizes.shape)
    found[-1] = height**3 / (height**2 + _SIGNIFICANT**2 * chance)
    rest = sizes - found
    excess = np.clip(along(rest**2) - _CHANCE * along(roughness), 0, _SIGNIFICANT * power)
    found += rest * excess / (excess + _CHANCE * roughness)
    stripe = linalg.solve_triangular(triangle, modes @ found)
    squares = _mean_square(stripe)
    clearness = _mean_square(found) / roughness
    usual = np.median(squares[clearness >= np.quantile(clearness, 0.75)])
    return stripe * np.minimum(1, _BODY * usual / squares)
