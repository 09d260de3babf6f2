"""Finding the single, narrow stripes that unlevelled tie lines leave, and telling them from dikes.

The traverses do not see a tie's error, so its stripe is pinched off at each of them, into a row of
beads. A gridded dike also looks beaded, but its anomaly has the same area on and between the
traverses. Where gridding has smoothed the beads away, a tie still lacks a dike's long flanks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array
from .scipy_modules import fft, ndimage

# Lengths are in cells, and wavenumbers in radians per cell.
_HALF_WIDTH = 5.0
_WANDER = 2
#: Differences of this order cancel the geology under a stripe.
ORDER = 4
#: Directions are sought among blocks of this side, whose roughness is so many times that of the
#: square of blocks around them.
_BLOCK, _AROUND, _ROUGH = 3, 7, 1.6
#: The rough blocks on a line count from the first number of standard deviations above chance, and
#: a direction needs one line with the second.
_COUNTED, _LEAST_ALIGNMENT = 2.0, 4.5
_SAME_DIRECTION = math.radians(10)
#: A candidate's differences, over this length, are so many times as large as those around it.
_LEAST_SHARPNESS = 2.0
_LEAST_LENGTH = 61
#: Beads repeat with the traverses, at most this far apart and within this of one wavenumber.
_LONGEST_BEAD, _BEAD_BAND = 9.0, 0.08
#: The ground under a ridge may by chance have this many times the power of that beside it.
_CHANCE = 3.0
#: The length over which a ridge's course, and the roughness around it, are averaged.
_STRETCH = 15
#: A ridge is measured to this distance on each side, and its beads within a bell of this width.
_REACH, _BEAD_WIDTH = 11, 2.5
#: Its spectrum is taken at these wavenumbers across it, where its amplitude does not depend on the
#: direction of the field. A tie keeps this share from one to the other. Deep dikes keep less.
_WAVENUMBERS = np.array([0.5, 1.0])
_LEAST_NARROWNESS = 0.3
#: The RMS of a ridge's beads over its area: 0.15 to 0.7 for ties, and under 0.1 for narrow dikes.
_LEAST_BEADS = 0.12
#: A ridge without beads must fit a compact shape this many times better than a dike's anomaly.
_LEAST_ADVANTAGE = 3.0
#: A tie is clear if its mean profile is this share of the RMS curvature around it.
_CLEAR = 0.5


class Ridge(NamedTuple):
    """The cells on a crest or in a trough, and how many rows to each side it reaches."""

    rows: Array
    columns: Array
    half: int


class Tie(NamedTuple):
    """A ridge that is no dike. Unless it `is_clear`, it may be a traverse, or just rough ground."""

    ridge: Ridge
    is_beaded: bool
    is_clear: bool
    area: float
    """Under its mean profile, in the grid's unit times cells."""


def ridge_directions(values: Array, most: int) -> list[tuple[float, float]]:
    """The significance and the angle of lines of rough cells, by the Hough transform.

    Angles are in radians from the rows toward higher row numbers. The clearest comes first.
    """
    rows, columns, shape = _rough_blocks(values)
    if not rows.size:
        return []
    angles = np.linspace(0, np.pi, 2 * max(shape), endpoint=False, dtype=np.float32)
    width = math.ceil(math.hypot(*shape)) + 2
    across = np.outer(np.cos(angles), rows) - np.outer(np.sin(angles), columns) + width / 2
    bins = across.astype(np.intp) + width * np.arange(len(angles))[:, None]
    votes = np.bincount(bins.ravel(), minlength=len(angles) * width).reshape(-1, width)
    votes = (votes[:, 1:] + votes[:, :-1]).astype(np.float32)
    usual = ndimage.uniform_filter1d(votes, 2 * _AROUND - 1, axis=1)
    # Short lines at the corners have too few blocks for their count to be normal.
    excess = (votes - usual) / np.sqrt(usual + 4)
    score = np.sum(np.maximum(excess - _COUNTED, 0) ** 2, axis=1)
    reach = round(_SAME_DIRECTION / np.pi * len(angles))
    is_peak = score == ndimage.maximum_filter1d(score, 2 * reach + 1, mode="wrap")
    peaks = np.flatnonzero(is_peak & (excess.max(axis=1) > _LEAST_ALIGNMENT))
    found = []
    for peak in sorted(peaks, key=lambda n: -score[n])[:most]:
        own = excess[peak]
        is_line = (own > _LEAST_ALIGNMENT) & (own == ndimage.maximum_filter1d(own, _AROUND))
        offsets = np.flatnonzero(is_line) + 1 - width / 2
        found.append((float(own.max()), _fitted_angle(columns + 1j * rows, angles[peak], offsets)))
    return found


def along_rows(angle: float) -> tuple[tuple[int, int], float, float]:
    """The order of axes that puts stripes nearest to the rows, and their slope and cosine then."""
    sine, cosine = math.sin(angle), math.cos(angle)
    if abs(sine) <= abs(cosine):
        return (0, 1), sine / cosine, abs(cosine)
    return (1, 0), cosine / sine, abs(sine)


def find_ties(values: Array, known: Array, slope: float, most: int | None = None) -> list[Tie]:
    """The ties among the `most` sharpest ridges that move down by `slope` rows for each column.

    Where cells are not `known`, the `values` may be filled in or be NaN.
    """
    ties = []
    for ridge in _ridges(values, known, slope, most):
        progress.check()
        strip = _strip(values, ridge, slope)
        if (weight := _weights(strip)) is None:
            continue
        strip = np.nan_to_num(strip)
        curvature = np.diff(strip, 2, axis=0)
        mean = curvature @ weight
        is_even = mean @ mean > _CLEAR**2 * np.sum(curvature**2 @ weight)
        area, narrow = _amplitudes(mean)
        if (beads := _beads(strip, weight)) > _LEAST_BEADS * area:
            is_clear = is_even and narrow > _LEAST_NARROWNESS * area and beads < area
            ties.append(Tie(ridge, True, bool(is_clear), area))
        elif is_even and _is_compact(values, ridge):
            ties.append(Tie(ridge, False, True, area))
    return ties


def patches(values: Array, rows: Array, columns: Array, reach: int) -> Array:
    """The cells within `reach` rows of a path. Beyond the grid, the slope goes on."""
    wanted = rows + np.arange(-reach, reach + 1)[:, None]
    last = len(values) - 1
    edge = np.clip(wanted, 0, last)
    return 2.0 * values[edge, columns] - values[np.clip(2 * edge - wanted, 0, last), columns]


def _rough_blocks(values: Array) -> tuple[Array, Array, tuple[int, ...]]:
    """The places, from the middle, of the blocks that stand out; and the shape of all blocks."""
    roughness = values.astype(np.float32)
    for _ in range(2):
        sides = roughness[:-2, 1:-1] + roughness[2:, 1:-1]
        roughness = sides + roughness[1:-1, :-2] + roughness[1:-1, 2:] - 4 * roughness[1:-1, 1:-1]
    roughness = np.abs(roughness)
    for _ in range(2):
        end = len(roughness) // _BLOCK * _BLOCK
        roughness = np.sum([roughness[n:end:_BLOCK] for n in range(_BLOCK)], axis=0).T
    known = np.isfinite(roughness) & (roughness > 0)
    level = np.log(np.where(known, roughness, 1))
    total, share = (ndimage.uniform_filter(one, _AROUND) for one in (level, np.float32(known)))
    places = np.argwhere(known & ((level - math.log(_ROUGH)) * share > total))
    rows, columns = (places - np.divide(known.shape, 2)).astype(np.float32).T
    return rows, columns, known.shape


def _fitted_angle(points: Array, angle: float, offsets: Array) -> float:
    """The angle of parallel lines through the complex `points` that lie near these lines."""
    for _ in range(3):
        turned = points * np.exp(-1j * angle)
        line, near = np.nonzero(np.abs(turned.imag - offsets[:, None]) < 1.5)
        design = np.column_stack([turned.real[near], np.eye(len(offsets))[line]])
        fit = np.linalg.lstsq(design, turned.imag[near], rcond=None)[0]
        angle, offsets = angle + fit[0], fit[1:]
    return float(angle % np.pi)


def _ridges(values: Array, known: Array, slope: float, most: int | None) -> Iterator[Ridge]:
    """The long, straight and sharp ridges and troughs, each followed from cell to cell."""
    half = round(_HALF_WIDTH * math.hypot(1, slope))
    sharpness = np.abs(np.pad(np.diff(values, ORDER, axis=0), ((ORDER // 2,), (0,))))
    inside = ndimage.minimum_filter1d(known, 2 * half + 1, axis=0)
    sharpness = np.where(inside, sharpness, 0).astype(np.float32)
    usual, share = (
        ndimage.uniform_filter(one, (4 * half + 1, 9)) for one in (sharpness, np.float32(inside))
    )
    usual = np.abs(usual) / np.maximum(share, 0.1)
    columns = np.arange(values.shape[1])
    shifts = np.rint(slope * columns).astype(int)
    top = shifts.max() + _WANDER
    sheared = np.zeros((len(values) + np.ptp(shifts) + 2 * _WANDER, len(columns)), np.float32)
    sheared[np.arange(len(values))[:, None] + top - shifts, columns] = sharpness / (
        usual + 1e-3 * sharpness.mean() + 1e-30
    )
    progress.check()
    # The blur across centres a ridge between its side lobes, and lets it wander.
    sheared = ndimage.convolve1d(sheared, [0.25, 0.5, 0.25], axis=0)
    means = ndimage.uniform_filter1d(sheared, _LEAST_LENGTH, axis=1, mode="constant")
    strength = np.maximum(means - _LEAST_SHARPNESS, 0).sum(axis=1)
    is_peak = (strength > 0) & (strength == ndimage.maximum_filter1d(strength, 4 * half + 1))
    peaks = np.flatnonzero(is_peak[_WANDER:-_WANDER]) + _WANDER
    for row in sorted(peaks, key=lambda n: -strength[n])[:most]:
        near = sheared[row - _WANDER : row + _WANDER + 1]
        path = ndimage.median_filter(ndimage.gaussian_filter1d(near, 2.5, axis=1).argmax(axis=0), 7)
        rows = row - _WANDER + path - top + shifts
        along = ndimage.uniform_filter1d(near[path, columns], _LEAST_LENGTH, mode="constant")
        # A tie goes on under rough ground, where it does not stand out.
        is_on = ndimage.maximum_filter1d(along > _LEAST_SHARPNESS, 2 * _LEAST_LENGTH + 1)
        is_on = ndimage.minimum_filter1d(is_on, 2 * _LEAST_LENGTH - 4 * half + 1)
        is_on &= (rows >= 0) & (rows < len(values))
        is_on[is_on] = known[rows[is_on], columns[is_on]]
        if np.count_nonzero(is_on) >= _LEAST_LENGTH // 2:
            yield Ridge(rows[is_on], columns[is_on], half)


def _strip(values: Array, ridge: Ridge, slope: float) -> Array:
    """The ground around a ridge, turned so that it follows the middle row."""
    cosine = 1 / math.hypot(1, slope)
    columns = np.arange(ridge.columns[0], ridge.columns[-1], cosine)
    wander = ndimage.gaussian_filter1d(ridge.rows - slope * ridge.columns, _STRETCH / 2)
    rows = np.interp(columns, ridge.columns, wander) + slope * columns
    across = cosine * np.arange(-_REACH, _REACH + 1)[:, None]
    # An unfiltered spline blurs alike at every place between cells, and so adds no beads.
    where = rows + across, columns - slope * across
    return ndimage.map_coordinates(values, where, float, mode="mirror", prefilter=False)


def _weights(strip: Array) -> Array | None:
    """Of each place along a strip: less on rough ground, and none near a gap or an end."""
    squares = np.mean(np.diff(strip, 2, axis=0) ** 2, axis=0)
    is_whole = ndimage.minimum_filter1d(np.isfinite(squares), _STRETCH, mode="constant")
    if np.count_nonzero(is_whole) < _LEAST_LENGTH // 2:
        return None
    squares = ndimage.uniform_filter1d(np.nan_to_num(squares), _STRETCH)
    weight = is_whole / np.maximum(squares, np.median(squares[is_whole]) + 1e-30)
    return weight / weight.sum()


def _amplitudes(curvature: Array) -> Array:
    """The spectrum of a profile at `_WAVENUMBERS`, from its second differences."""
    across = np.arange(1 - _REACH, _REACH)
    taper = np.cos(np.pi / 2 * across / _REACH) ** 2
    tapered = taper * (curvature - np.average(curvature, weights=taper))
    waves = np.exp(1j * np.outer(_WAVENUMBERS, across))
    return np.abs(waves @ tapered) / (2 * np.sin(_WAVENUMBERS / 2)) ** 2


def _beads(strip: Array, weight: Array) -> float:
    """The RMS of the strongest wave in a ridge's area, beyond what the ground beside it has."""
    centres = np.array([[0], [_BEAD_WIDTH - _REACH], [_REACH - _BEAD_WIDTH]])
    bells = np.exp(-(((np.arange(-_REACH, _REACH + 1) - centres) / _BEAD_WIDTH) ** 2) / 2)
    bends = np.diff(bells @ strip, 2) * weight[1:-1]
    wavenumber = 2 * np.pi * fft.rfftfreq(len(weight))
    power = np.abs(fft.rfft(bends, len(weight))) ** 2 * (2 / (len(weight) * weight @ weight))
    band = 2 * round(_BEAD_BAND / wavenumber[1]) + 1
    own, *beside = band * ndimage.uniform_filter1d(power, band)
    is_sought = wavenumber > 2 * np.pi / _LONGEST_BEAD
    excess = (own - _CHANCE * np.minimum(*beside))[is_sought]
    cosine = np.cos(wavenumber[is_sought])
    # The response of the differences, and of the spline.
    return math.sqrt(np.max(excess / (2 * (1 - cosine) * (2 + cosine) / 3) ** 2, initial=0))


def _is_compact(values: Array, ridge: Ridge) -> bool:
    """Whether the mean profile across a ridge fits a gridded line better than any dike."""
    around = patches(values, ridge.rows, ridge.columns, 2 * ridge.half)
    if (weight := _weights(around)) is None:
        return False
    curvature = np.diff(np.nan_to_num(around) @ weight, 2)
    across = np.arange(len(around)) - len(around) // 2
    centres, widths = np.meshgrid(np.linspace(-1, 1, 9), np.geomspace(0.5, 8, 25))
    scaled = (across - centres.reshape(-1, 1)) / widths.reshape(-1, 1)
    pole, narrow = 1 / (1 + 1j * scaled), scaled[widths.ravel() <= len(around) / 10]

    def misfit(*shapes: Array) -> float:
        trend = [np.broadcast_to(across**power, shapes[0].shape) for power in (2, 3)]
        basis = np.diff(np.stack([*shapes, *trend], axis=1), 2)
        sizes = np.linalg.solve(basis @ basis.swapaxes(1, 2), basis @ curvature[:, None])
        return float(np.sum((curvature - np.sum(sizes * basis, axis=1)) ** 2, axis=1).min())

    # The square of the pole lets a dike have a width, or a bottom.
    dike = misfit(pole.real, pole.imag, (pole**2).real, (pole**2).imag)
    bell = np.exp(-(narrow**2) / 2)
    return dike > _LEAST_ADVANTAGE * misfit(bell, bell * narrow**2)
