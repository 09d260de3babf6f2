"""Lines in any CRS: their course on the ground, and a raster's values along them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..numerics.noise import rounding_variance
from ..profiles.profile import MOST_READINGS
from ..profiles.track import Track
from .crs import beside_grid, ground_matrix, is_on_earth, reproject
from .raster import Raster

_SCALE_HOLDS = 5000.0  # m; the map's scale and north are looked up this often along a line
_STRAIGHT_FOR = 250.0  # m; a line bends too little over this to matter when it is reprojected
_DENSE = 100  # vertices
_STENCILS = (8, 6, 4, 2, 1)  # cells on a side
_STATIONS_PER_READ = 512


class Samples(NamedTuple):
    """Distances along a track, the values there, and the step in nT to which they are good."""

    distance: np.ndarray
    values: np.ndarray
    resolution: float


def ground_track(x: np.ndarray, y: np.ndarray, crs: str, start: float = 0.0) -> Track:
    """The track through vertices in `crs`."""
    points = x + 1j * y
    on_map = np.concatenate([[0], np.abs(np.diff(points)).cumsum()])
    if not 0 < on_map[-1] < np.inf:
        raise InputError("It has no length. Check the line's geometry.")

    def matrix_at(place: float) -> np.ndarray:
        point = complex(np.interp(place, on_map, points))
        return ground_matrix(point.real, point.imag, crs)

    middle = matrix_at(on_map[-1] / 2)
    count = int(min(on_map[-1] * np.abs(middle).max() / _SCALE_HOLDS, 100))
    knots = np.linspace(0, on_map[-1], count + 2) if count else on_map[-1:] / 2
    matrices = np.array([matrix_at(knot) for knot in knots] if count else [middle])
    halfway, steps = (on_map[1:] + on_map[:-1]) / 2, np.diff(points)
    per_x, per_y = (
        np.interp(halfway, knots, matrices[:, 0, k] + 1j * matrices[:, 1, k]) for k in (0, 1)
    )
    on_ground = np.concatenate([[0], (per_x * steps.real + per_y * steps.imag).cumsum()])
    return Track(points, on_ground, start)


def densified(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With enough vertices for a track to follow the map's scale along a long, straight line."""
    if not 1 < len(x) < _DENSE:
        return x, y
    between = _DENSE // len(x) + 1
    places = np.arange((len(x) - 1) * between + 1) / between
    return np.interp(places, np.arange(len(x)), x), np.interp(places, np.arange(len(y)), y)


def sample_raster(raster: Raster, track: Track, crs: str, spacing: float | None = None) -> Samples:
    """Interpolate the raster along a track in `crs`, reading only the cells near it.

    Without a `spacing`, there is a station wherever the track crosses a row or column of cell
    centres. Each then draws on cells of its own, so that uncorrelated noise stays uncorrelated.
    """
    first, last = track.distance[[0, -1]]
    if spacing is None:
        pieces = int(min((last - first) / _STRAIGHT_FOR, 20_000)) + 2
        knots = np.union1d(track.distance, np.linspace(first, last, pieces))
        distance = _crossings(knots, cells_at(raster, track.map_point(knots), crs), raster.shape)
    elif (last - first) / spacing > MOST_READINGS:
        raise InputError(
            f"A spacing of {spacing:g} m gives over {MOST_READINGS:,} stations. Give a larger one."
        )
    else:
        distance = first + spacing * np.arange(int((last - first) / spacing + 1e-6) + 1)
    cells = cells_at(raster, track.map_point(distance), crs)
    inside = np.all((cells >= -0.5) & (cells <= np.array(raster.shape) - 0.5), axis=1)
    distance, cells = distance[inside], cells[inside]

    estimates, resolution = np.full((len(_STENCILS), len(distance)), np.nan), np.inf
    for part in _runs(cells):
        progress.check()
        estimates[:, part], step = _interpolated(raster, cells[part])
        resolution = min(resolution, step)
    known = np.isfinite(estimates)
    # Beside a hole or an edge only a crude value can be had: do without it if there are few such.
    usable = known[1] if known[1].sum() > 0.8 * known[-1].sum() else known[-1]
    if not usable.any():
        raise InputError("It lies off the grid's data. Check its place and both layers' CRSs.")
    values = estimates[known.argmax(axis=0), np.arange(len(distance))]
    # The two widest stencils differ by about the error of interpolation.
    differences = (estimates[0] - estimates[1])[known[0] & known[1]]
    error = float(np.sqrt(np.mean(differences**2))) if differences.size else 0.0
    return Samples(distance[usable], values[usable], max(resolution, error))


def cells_at(raster: Raster, points: np.ndarray, crs: str) -> np.ndarray:
    """Fractional row and column, which are whole at cell centres."""
    x, y, target = points.real, points.imag, raster.georeference.crs
    if crs != target and is_on_earth(crs) and is_on_earth(target):
        x, y = reproject(x, y, crs, target)
    x = beside_grid(x, raster.georeference, raster.shape)
    x0, a, b, y0, c, d = raster.georeference.geotransform
    return np.linalg.solve([[b, a], [d, c]], [x - x0, y - y0]).T - 0.5


def _crossings(knots: np.ndarray, cells: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Where each piece of a line crosses the rows, or the columns if it crosses more of those."""
    moves = np.diff(cells, axis=0)
    pieces = np.flatnonzero(np.abs(moves).max(axis=1) > 0)
    axis = (np.abs(moves[pieces, 1]) > 0.999 * np.abs(moves[pieces, 0])).astype(int)
    begin, move, size = cells[pieces, axis], moves[pieces, axis], np.array(shape)[axis]
    low = np.clip(np.ceil(np.minimum(begin, begin + move) - 1e-6), 0, size)
    high = np.clip(np.floor(np.maximum(begin, begin + move) + 1e-6) + 1, 0, size)
    counts = (high - low).astype(int)
    piece = np.repeat(np.arange(len(pieces)), counts)
    whole = low[piece] + np.arange(len(piece)) - (counts.cumsum() - counts)[piece]
    share = np.clip((whole - begin[piece]) / move[piece], 0, 1)
    lengths = np.diff(knots)[pieces]
    distance = knots[pieces][piece] + share * lengths[piece]
    order = np.argsort(distance)
    distance, step = distance[order], (lengths / np.abs(move))[piece][order]
    return distance[np.diff(distance, prepend=-np.inf) > 0.01 * step]


def _runs(cells: np.ndarray) -> list[slice]:
    """Successive stations that fit in a small window."""
    travelled = np.concatenate([[0], np.abs(np.diff(cells, axis=0)).max(axis=1).cumsum()])
    starts = np.flatnonzero(np.diff(travelled[: len(cells)] // _STATIONS_PER_READ, prepend=-1))
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], None])]


def _interpolated(raster: Raster, cells: np.ndarray) -> tuple[np.ndarray, float]:
    """Lagrange interpolation on each stencil (NaN if it meets no data), and the cells' rounding."""
    reach = _STENCILS[0] // 2 + 1
    low = np.floor(cells.min(axis=0)).astype(int) - reach
    high = np.floor(cells.max(axis=0)).astype(int) + reach + 1
    first, last = np.maximum(low, 0), np.minimum(high, raster.shape)
    window = raster.read(slice(first[0], last[0]), slice(first[1], last[1])).astype(float)
    window = np.pad(window, np.array([first - low, high - last]).T, constant_values=np.nan)
    estimates, step = [], np.inf
    for size in _STENCILS:
        (rows, by_row), (columns, by_column) = (_weights(p, size) for p in (cells - low).T)
        values = window[rows[:, :, None], columns[:, None, :]]
        weights = by_row[:, :, None] * by_column[:, None, :]
        estimates.append(np.where(weights == 0, 0, weights * values).sum(axis=(1, 2)))
        if size == 2 and np.isfinite(values).any():
            step = np.sqrt(12 * rounding_variance(values - np.nanmin(values)))
    return np.array(estimates), step


def _weights(place: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The `size` cells around each place on one axis, and their Lagrange weights."""
    place = np.where(np.abs(place - place.round()) < 1e-5, place.round(), place)
    nodes = np.arange(size)
    start = np.floor(place + 1 - size / 2).astype(int)
    own = np.eye(size, dtype=bool)
    factors = ((place - start)[:, None, None] - nodes) / (nodes[:, None] - nodes + own)
    return start[:, None] + nodes, np.where(own, 1, factors).prod(axis=2)
