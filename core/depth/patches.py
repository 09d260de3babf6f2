"""Square patches of a grid, averaged in blocks, so that a fit costs the same at any depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid import Array, Grid


class Patches(NamedTuple):
    """One row for each patch. `values` is zero wherever `valid` is false."""

    east: Array
    north: Array
    values: Array
    valid: Array
    block: Array  # Cells along a block's side, which is also the factor by which noise falls.


class BlockMeans:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        valid = grid.valid
        values = grid.values.astype(float)
        values -= values[valid].mean()
        values[~valid] = 0
        self._sums, self._counts = _summed_area(values), _summed_area(valid)

    def around(self, east: Array, north: Array, block: Array, blocks: int) -> Patches:
        """`blocks` x `blocks` means of `block` x `block` cells, centred on each position."""
        grid = self._grid
        size = np.maximum(np.round(block), 1).astype(int)[:, None]
        steps = (np.arange(blocks + 3) - (blocks + 2) / 2) * size + 0.5
        rows, columns = (
            np.round(at[:, None] + steps).astype(int) for at in grid.index(east, north)
        )
        corners = (
            np.clip(rows, 0, grid.shape[0])[:, :, None],
            np.clip(columns, 0, grid.shape[1])[:, None, :],
        )
        sums, counts = (
            np.diff(np.diff(total[corners], axis=1), axis=2) for total in (self._sums, self._counts)
        )
        area = size[:, :, None] ** 2
        means = np.where(counts == area, sums / area, np.nan)
        centre = means[:, 1:-1, 1:-1]
        # Averaging adds a known share of the curvature, which would make sources look deeper.
        for before, after in (
            (means[:, :-2, 1:-1], means[:, 2:, 1:-1]),
            (means[:, 1:-1, :-2], means[:, 1:-1, 2:]),
        ):
            bend = np.nan_to_num(before + after - 2 * means[:, 1:-1, 1:-1])
            centre = centre - bend * (1 - 1 / area) / 24
        middle = (size - 1) / 2
        x, y = grid.position(
            (rows[:, 1:-2] + middle)[:, :, None], (columns[:, 1:-2] + middle)[:, None, :]
        )
        flat = (len(size), blocks * blocks)
        return Patches(
            x.reshape(flat),
            y.reshape(flat),
            np.nan_to_num(centre).reshape(flat),
            np.isfinite(centre).reshape(flat),
            size[:, 0],
        )


def correlation_penalty(residuals: Array) -> Array:
    """The factor by which the likeness of neighbouring residuals widens an error bar.

    Each row is a square patch. A smooth misfit holds fewer independent values than it has cells.
    """
    side = round(np.sqrt(residuals.shape[-1]))
    square = residuals.reshape(-1, side, side)
    power = np.sum(square**2, axis=(1, 2)) + np.finfo(float).tiny
    cells_per_value = np.ones(len(square))
    for products in (square[:, 1:] * square[:, :-1], square[:, :, 1:] * square[:, :, :-1]):
        likeness = np.clip(products.sum(axis=(1, 2)) / power, 0, 0.99)
        cells_per_value *= np.minimum((1 + likeness) / (1 - likeness), side / 3)
    return np.sqrt(cells_per_value)


def _summed_area(values: Array) -> Array:
    return np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
