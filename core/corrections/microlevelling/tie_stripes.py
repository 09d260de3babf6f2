"""Single narrow stripes, such as unlevelled ties leave, that nearly follow a grid's rows.

A tie's stripe is pinched at every traverse, and ends within a few cells. A dike is not beaded, and
its anomaly has long flanks. A ridge is removed only if one of the two tests says that it is a tie.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import linalg, ndimage

# Lengths are in cells, across the stripes.
_HALF_WIDTH = 5.0
_WANDER = 2
#: A candidate's differences, over this length, are so many times as large as those around it.
_LEAST_SHARPNESS = 2.0
_LEAST_LENGTH = 61
#: Beads repeat with the lines, every four or five cells. This filter along a stripe stops periods
#: under six cells, and passes those over twelve.
_LOW_PASS = np.sinc(np.arange(-7, 8) / 4) * np.hanning(17)[1:-1]
_LOW_PASS /= _LOW_PASS.sum()
#: Beads are at least this share of a ridge's sharpness.
_LEAST_BEADS = 0.18
#: A ridge without beads must fit a compact shape this many times better than a dike's anomaly.
_LEAST_ADVANTAGE = 3.0
#: The shapes in which a stripe varies: its height, its beads, its wander, and their products.
_MODES = 6
#: The stripe's height is a mean over this length. It must be this many deviations from zero.
_HEIGHT_LENGTH = 12.0
_SIGNIFICANT = 3.0
#: Geology under a stripe is often this many times rougher than that beside it.
_CHANCE = 1.5
#: White noise added to the covariance of geology, or waves that it lacks would count without limit.
_NUGGET = 0.01
#: Differences of this order cancel the geology under a stripe.
_ORDER = 4


class _Ridge(NamedTuple):
    rows: Array
    columns: Array


def tie_stripes(filled: Array, known: Array, slope: float) -> tuple[Array, list[float]]:
    """The stripes in a grid without gaps, and the row at which each would meet column 0."""
    half = round(_HALF_WIDTH * math.hypot(1, slope))
    stripes, limits, found = np.zeros(filled.shape), np.zeros(filled.shape), []
    across = np.arange(-half, half + 1)[:, None]
    for ridge in _ridges(filled, known, slope, half):
        progress.check()
        patches = _patches(filled, ridge.rows, ridge.columns, 2 * half)
        roughness = _roughness(filled, ridge, half)
        weight = 1 / (roughness + np.median(roughness))
        profile = patches @ weight / weight.sum()
        is_beaded = _is_beaded(filled, ridge)
        if is_beaded or _is_compact(profile):
            rows, columns = np.broadcast_arrays(ridge.rows + across, ridge.columns)
            inside = (rows >= 0) & (rows < len(filled))
            stripe = _stripe(filled, ridge, half, roughness)
            stripes[rows[inside], columns[inside]] += stripe[inside]
            found.append(float(np.median(ridge.rows - slope * ridge.columns)))
            size = ndimage.uniform_filter1d(np.abs(stripe).max(axis=0), len(_LOW_PASS))
            taper = np.clip((half + 1 - np.abs(across)) / 2, 0, 1)
            limits[rows[inside], columns[inside]] = (is_beaded * size * taper)[inside]
    rows, columns = np.nonzero(limits > 0)
    if rows.size:
        beads, limit = _beads(filled - stripes, rows, columns, slope), limits[rows, columns] / 2
        stripes[rows, columns] += np.clip(beads, -limit, limit)
    return stripes, sorted(found)


def _patches(values: Array, rows: Array, columns: Array, reach: int) -> Array:
    """The cells within `reach` rows of a path. Beyond the grid, the slope goes on."""
    wanted = rows + np.arange(-reach, reach + 1)[:, None]
    last = len(values) - 1
    edge = np.clip(wanted, 0, last)
    return 2.0 * values[edge, columns] - values[np.clip(2 * edge - wanted, 0, last), columns]


def _ridges(filled: Array, known: Array, slope: float, half: int) -> list[_Ridge]:
    """The long, straight and sharp ridges and troughs, each followed from cell to cell."""
    sharpness = np.abs(np.pad(np.diff(filled, _ORDER, axis=0), ((_ORDER // 2,), (0,))))
    inside = ndimage.minimum_filter1d(known, 2 * half + 1, axis=0).astype(np.float32)
    sharpness *= inside
    usual, share = (ndimage.uniform_filter(one, (4 * half + 1, 9)) for one in (sharpness, inside))
    usual = np.abs(usual) / np.maximum(share, 0.1)
    columns = np.arange(filled.shape[1])
    shifts = np.rint(slope * columns).astype(int)
    top = shifts.max() + _WANDER
    sheared = np.zeros((len(filled) + np.ptp(shifts) + 2 * _WANDER, len(columns)), np.float32)
    sheared[np.arange(len(filled))[:, None] + top - shifts, columns] = sharpness / (
        usual + 1e-3 * sharpness.mean() + 1e-30
    )
    progress.check()
    # The blur across centres a ridge between its side lobes, and lets it wander.
    sheared = ndimage.convolve1d(sheared, [0.25, 0.5, 0.25], axis=0)
    means = ndimage.uniform_filter1d(sheared, _LEAST_LENGTH, axis=1, mode="constant")
    strength = np.maximum(means - _LEAST_SHARPNESS, 0).sum(axis=1)
    is_peak = (strength > 0) & (strength == ndimage.maximum_filter1d(strength, 4 * half + 1))
    ridges = []
    for row in np.flatnonzero(is_peak[_WANDER:-_WANDER]) + _WANDER:
        near = sheared[row - _WANDER : row + _WANDER + 1]
        path = ndimage.median_filter(ndimage.gaussian_filter1d(near, 2.5, axis=1).argmax(axis=0), 7)
        rows = row - _WANDER + path - top + shifts
        along = ndimage.uniform_filter1d(near[path, columns], _LEAST_LENGTH, mode="constant")
        # A tie goes on under rough ground, where it does not stand out.
        is_on = ndimage.maximum_filter1d(along > _LEAST_SHARPNESS, 2 * _LEAST_LENGTH + 1)
        is_on = ndimage.minimum_filter1d(is_on, 2 * _LEAST_LENGTH - 4 * half + 1)
        is_on &= (rows >= 0) & (rows < len(filled))
        is_on[is_on] = known[rows[is_on], columns[is_on]]
        if np.count_nonzero(is_on) >= _LEAST_LENGTH // 2:
            ridges.append(_Ridge(rows[is_on], columns[is_on]))
    return ridges


def _beside(filled: Array, ridge: _Ridge, half: int) -> list[Array]:
    """The differences in the strips on the two sides of a ridge."""
    return [
        np.diff(_patches(filled, ridge.rows + side, ridge.columns, half + _ORDER), _ORDER, axis=0)
        for side in (-2 * half - _ORDER, 2 * half + _ORDER)
    ]


def _roughness(filled: Array, ridge: _Ridge, half: int) -> Array:
    """The variance of the geology's differences, at each place along a ridge."""
    squares = np.mean(np.square(_beside(filled, ridge, half)), axis=(0, 1))
    return ndimage.gaussian_filter1d(squares, 2) + 1e-6 * squares.mean() + 1e-30


def _is_beaded(filled: Array, ridge: _Ridge) -> bool:
    """Whether the sharpness of a ridge changes within a few cells, as no buried body's does."""
    differences = np.diff(_patches(filled, ridge.rows, ridge.columns, _ORDER), _ORDER, axis=0)
    sharpness = np.sqrt(np.sum(differences**2, axis=0))
    beads = sharpness - ndimage.convolve1d(sharpness, _LOW_PASS)
    usual = ndimage.uniform_filter1d(sharpness, len(_LOW_PASS)) + 1e-30
    return bool(
        np.average(np.abs(beads) / usual, weights=np.minimum(usual, np.median(usual)))
        > _LEAST_BEADS
    )


def _beads(values: Array, rows: Array, columns: Array, slope: float) -> Array:
    """The part of these cells' values that varies too fast along the stripe to be geology."""
    steps = (np.arange(len(_LOW_PASS)) - len(_LOW_PASS) // 2)[:, None]
    where = rows + slope * steps, columns + steps
    along = ndimage.map_coordinates(
        values, where, order=3 if abs(slope) > 0.05 else 1, mode="mirror"
    )
    return values[rows, columns] - _LOW_PASS @ along


def _is_compact(profile: Array) -> bool:
    """Whether the mean profile across a ridge fits a gridded line better than any dike."""
    across = np.arange(len(profile)) - len(profile) // 2
    centres, widths = np.meshgrid(np.linspace(-1, 1, 9), np.geomspace(0.5, 8, 25))
    scaled = (across - centres.reshape(-1, 1)) / widths.reshape(-1, 1)
    pole, bell = 1 / (1 + 1j * scaled), np.exp(-(scaled**2) / 2)
    is_narrow = widths.ravel() <= len(profile) / 10

    def misfit(*shapes: Array) -> float:
        trend = [np.broadcast_to(across**power, shapes[0].shape) for power in (2, 3)]
        basis = np.diff(np.stack([*shapes, *trend], axis=2), 2, axis=1)
        curvature = np.diff(profile, 2)
        rest = curvature - (basis @ (np.linalg.pinv(basis) @ curvature)[..., None])[..., 0]
        return float(np.sum(rest**2, axis=1).min())

    # The square of the pole lets a dike have a width, or a bottom.
    dike = misfit(pole.real, pole.imag, (pole**2).real, (pole**2).imag)
    return dike > _LEAST_ADVANTAGE * misfit(bell[is_narrow], (bell * scaled**2)[is_narrow])


def _stripe(filled: Array, ridge: _Ridge, half: int, roughness: Array) -> Array:
    """The stripe in the cells around a ridge, by a Wiener filter that is learnt on the spot.

    The strips beside the ridge give the covariance of geology, and the ridge's own excess gives the
    shapes of the stripe.
    """
    beside = np.hstack(_beside(filled, ridge, half)) / np.sqrt(np.tile(roughness, 2))
    geology = beside @ beside.T / beside.shape[1]
    root = linalg.cholesky(geology + _NUGGET * np.eye(len(geology)), lower=True)
    response = np.diff(np.eye(2 * (half + _ORDER) + 1)[:, _ORDER:-_ORDER], _ORDER, axis=0)
    basis, triangle = np.linalg.qr(linalg.solve_triangular(root, response, lower=True))
    own = np.diff(_patches(filled, ridge.rows, ridge.columns, half + _ORDER), _ORDER, axis=0)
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
    return linalg.solve_triangular(triangle, modes @ found)
