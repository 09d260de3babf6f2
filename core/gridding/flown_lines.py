"""Finding, in a grid alone, the survey lines from which it was interpolated.

An interpolated surface is smooth between its data and bends at them. So the size of its biharmonic
residual rises and falls with the lines, and the phase of that wave tells where each line runs.
"""

from __future__ import annotations

import numpy as np

from .. import progress
from ..grid import Array, Grid, Pair
from ..numerics.scipy_modules import fft, ndimage

_PERIODS = 2.5, 14.0  # In cells. Closer lines leave no cell that is mere interpolation.
_NEIGHBOURHOOD = 3.0  # In cells: over this the residual is compared with its own mean.
_TILE, _MOST_TILES = 96, 49
# The wave's power over that at nearby wavenumbers. Gridded lines give tens, and geology about one.
_LEAST_PROMINENCE = 5.0
# The wave must show in three quarters of the grid. A straight contact makes one only beside itself.
_LEAST_AMPLITUDE = 0.04
_MOST_LINES = 500  # Enough to tell the noise from.
_WANDERING = 1.2  # In line spacings: the distance over which the phase is averaged.


class FlownLines:
    """`cells` is true at the cells that lie on a line, and `spacing` is metres between lines.

    `numbers` holds the number of the line on which each cell lies, or 0.
    `per_metre` is the lines' frequency, in cycles per metre east and north.
    The array's axis `across` is the one that crosses them more directly.
    """

    def __init__(self, cells: Array, across: int, per_metre: Array, step: float) -> None:
        self.cells, self.per_metre = cells, per_metre
        self.spacing = float(1 / np.linalg.norm(per_metre))
        self._across, self._step = across, step
        self.numbers = ndimage.label(cells, np.ones((3, 3)))[0]

    def profiles(self, values: Array, rows: Array, columns: Array) -> tuple[Array, Pair]:
        """The `values` of these cells on lines, a line to a row, and their spacing by axis."""
        if not len(rows):
            return np.zeros((1, 1)), (np.inf, self._step)
        line = np.unique(self.numbers[rows, columns], return_inverse=True)[1]
        along = (columns, rows)[self._across]
        table = np.full((min(line.max() + 1, _MOST_LINES), np.ptp(along) + 1), np.nan)
        every = 1 + line.max() // _MOST_LINES
        kept = line % every == 0
        table[line[kept] // every, along[kept] - along.min()] = values[kept]
        return table, (np.inf, self._step)

    def interpolated(self, values: Array, cells: Array) -> Array:
        """A window of a grid, with straight lines between the `cells` that lie on lines."""
        values, cells = (np.moveaxis(each, self._across, 0) for each in (values, cells))
        result, places = np.full(values.shape, np.nan), np.arange(len(values))
        for column in np.flatnonzero(cells.any(axis=0)):
            known = np.flatnonzero(cells[:, column])
            result[:, column] = np.interp(places, known, values[known, column])
        return np.moveaxis(np.where(np.isfinite(values), result, np.nan), 0, self._across)


def flown_lines(grid: Grid) -> FlownLines | None:
    """None if the grid shows no regular lines."""
    residual = np.abs(
        ndimage.laplace(ndimage.laplace(grid.values.astype(float), mode="constant", cval=np.nan))
    )
    known = np.isfinite(residual)
    residual = np.where(known, residual, 0).astype(np.float32)
    progress.check()
    usual = ndimage.gaussian_filter(residual, _NEIGHBOURHOOD)
    share = ndimage.gaussian_filter(known.astype(np.float32), _NEIGHBOURHOOD)
    bending = np.where(known & (usual > 0), residual * share / np.maximum(usual, 1e-30) - 1, 0)
    if (frequency := _line_frequency(bending, known)) is None:
        return None
    rows, columns = np.indices(grid.shape, sparse=True)
    carrier = np.exp(2j * np.pi * frequency[0] * rows) * np.exp(2j * np.pi * frequency[1] * columns)
    wave = (bending * carrier.conj()).astype(np.complex64)
    parts = []
    for part in (wave.real, wave.imag):
        progress.check()
        parts.append(ndimage.gaussian_filter(part, _WANDERING / np.hypot(*frequency)))
    if np.quantile(np.hypot(*parts)[known], 0.25) < _LEAST_AMPLITUDE:
        return None
    phase = np.angle((parts[0] + 1j * parts[1]) * carrier)
    per_metre = np.linalg.solve(grid.layout.matrix.T, frequency[::-1])
    # Of the cells in a row or column that crosses the lines, the nearest to each.
    across = int(np.abs(frequency).argmax())
    nearest = np.abs(phase) == ndimage.minimum_filter1d(np.abs(phase), 3, across, mode="nearest")
    cells = nearest & (np.abs(phase) < 2 * np.pi * np.abs(frequency).max()) & grid.valid
    along = np.array([frequency[0], -frequency[1]]) / frequency[across]  # In columns and rows.
    step = float(np.linalg.norm(grid.layout.matrix @ along))
    return FlownLines(cells, across, per_metre, step)


def _line_frequency(bending: Array, known: Array) -> Array | None:
    """Cycles per row and per column, if one wave stands out in most parts of the grid."""
    sides = np.minimum(bending.shape, _TILE)
    corners = [
        np.unique(np.linspace(0, size - side, min(2 * size // side - 1, 20)).astype(int))
        for size, side in zip(bending.shape, sides)
    ]
    tiles = [np.s_[r : r + sides[0], c : c + sides[1]] for r in corners[0] for c in corners[1]]
    tiles.sort(key=lambda tile: -known[tile].mean())
    best = known[tiles[0]].mean()
    tiles = [tile for tile in tiles if known[tile].mean() >= 0.8 * best]
    tiles = tiles[:: 1 + len(tiles) // _MOST_TILES]
    spectra = np.abs(fft.fft2([bending[tile] for tile in tiles], (_TILE, _TILE))) ** 2
    resolution = _TILE / sides * 0.8
    power = np.median(ndimage.gaussian_filter(spectra, (0, *resolution), mode="wrap"), axis=0)
    frequencies = np.array(np.meshgrid(*2 * [fft.fftfreq(_TILE)], indexing="ij"))
    radial = np.hypot(*frequencies)

    def at(factor: float) -> Array:
        return ndimage.map_coordinates(
            power, np.round(frequencies * factor * _TILE) % _TILE, order=0
        )

    background = np.maximum.reduce([at(0.6), at(1.4), np.full(power.shape, np.median(power))])
    possible = (radial < 1 / _PERIODS[0]) & (radial > 1 / _PERIODS[1])
    prominent = possible & (power > _LEAST_PROMINENCE * background)
    if not prominent.any():
        return None
    # A comb's harmonics are as strong as itself, so the longer wave is preferred.
    score = np.where(prominent, power / np.maximum(radial, 1e-9) ** 2, 0)
    row, column = np.unravel_index(score.argmax(), score.shape)
    return frequencies[:, row, column]
