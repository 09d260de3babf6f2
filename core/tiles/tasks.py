"""The work on one tile. A task holds all it needs, so it can run in another process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fourier import extension, formulas
from ..fourier.extension import BASE_CELL, PaddingModel
from ..fourier.inputs import Blend, Corrected, Input, NoiseIn
from ..fourier.kernels import Kernel
from ..fourier.shrinkage import shrunk
from ..fourier.transform import Transform
from ..grid import Array, GridSource, Pair
from ..numerics.plane import Plane
from .split import Split

Region = tuple[range, range]

# Within this many cells of a window's border the padding differs from the whole grid's.
BORDER = 160


def wrapped(values: Array, cells: Region) -> Array:
    """A window of a periodic array."""
    rows, columns = (np.array(part) % size for part, size in zip(cells, values.shape))
    return values[np.ix_(rows, columns)]


def base_cells(cells: Region) -> Region:
    rows, columns = (range(part.start // BASE_CELL, part.stop // BASE_CELL) for part in cells)
    return rows, columns


def _within(inner: Region, outer: Region) -> tuple[slice, slice]:
    rows, columns = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer))
    return rows, columns


@dataclass(frozen=True)
class Domain:
    """The grid within its periodic padding, as the whole-grid engine would lay it out."""

    source: GridSource
    shape: tuple[int, int]
    dtype: np.dtype
    regional: Plane
    model: PaddingModel
    split: Split

    def read(self, window: Region) -> Array:
        """The data less the regional, with NaN in gaps and padding."""
        values = np.full([len(part) for part in window], np.nan, self.dtype)
        down, across = map(_pieces, window, self.source.shape, self.shape)
        for rows, at_rows in down:
            for columns, at_columns in across:
                block = self.source.read(rows, columns).astype(self.dtype, copy=False)
                values[at_rows, at_columns] = self.regional.removed(
                    block, rows.start, columns.start
                )
        return values

    def base(self, tile: Region, window: Region) -> Array:
        """The tile's part of the padding pyramid's base level, before that is filled."""
        base = extension.ascend(self.read(window), self.model)[-1]
        return base[_within(base_cells(tile), base_cells(window))]

    def coarse(self, tile: Region, window: Region, base: Array) -> Array:
        """The tile's part of the coarse grid that carries the long wavelengths."""
        return self.split.averaged(self.extended(self.read(window), base), window, tile)

    def extended(self, values: Array, base: Array) -> Array:
        if np.isnan(values).any():
            extension.descend(base, extension.ascend(values, self.model)[:-1], self.model)
        return values


@dataclass(frozen=True)
class Filtering:
    """What to compute on the `cells` of a tile.

    `long_parts` are the coarse results `around` those cells, one for each kernel of the `inputs`.
    `noise` is the power by which the tile's bands are shrunk first, if they are.
    """

    domain: Domain
    cells: Region
    window: Region
    base: Array
    inputs: Sequence[Input]
    long_parts: Sequence[Array]
    noise: Array | None

    def mapped(self, formula: formulas.Formula, reach: int, tile: Region) -> Array:
        values = formulas.evaluated(formula, self._arrays(), reach)
        return np.ascontiguousarray(values[_within(tile, self.cells)], self.domain.source.dtype)

    def extremes(self, measures: formulas.Measures) -> list[Pair]:
        return formulas.extremes(measures, self._arrays())

    def _arrays(self) -> list[Array]:
        domain, inner = self.domain, _within(self.cells, self.window)
        values = domain.read(self.window)
        unknown = np.isnan(values)
        gaps = unknown[inner]
        if gaps.all():
            return [values[inner]] * len(self.inputs)
        transform = Transform(
            _tapered(domain.extended(values, self.base)), domain.source.layout, True
        )
        del values
        removed = None
        if self.noise is not None:
            removed, noise_left = shrunk(transform, self.noise, unknown)
            np.subtract(transform.values, removed.values, out=removed.values)
        long_parts = iter(self.long_parts)

        def filtered(kernel: Kernel) -> Array:
            array = transform.inverse(domain.split.short_part(kernel), inner)
            array += domain.split.restored(next(long_parts), self.cells)
            if removed is not None:
                # The noise has no long wavelengths, so the tile alone gives all of its effect.
                array -= removed.inverse(kernel, inner)
            plane = kernel.on_plane(domain.regional, domain.source.layout)
            plane.add(array, self.cells[0].start, self.cells[1].start, array)
            np.copyto(array, np.nan, where=gaps)
            return array

        def computed(wanted: Input) -> Array:
            if isinstance(wanted, NoiseIn):
                return noise_left.deviation(wanted.kernel, inner)
            if isinstance(wanted, Corrected):
                return wanted.added(computed(wanted.first), transform, inner)
            if isinstance(wanted, Blend):
                return wanted.summed(map(filtered, wanted.kernels), self.cells)
            return filtered(wanted)

        return list(map(computed, self.inputs))


def _pieces(cells: range, size: int, period: int) -> list[tuple[slice, slice]]:
    """Where the data fall in a window of a periodic axis: their slice, and the window's."""
    pieces = []
    for origin in range(cells.start // period * period, cells.stop, period):
        start, stop = max(origin, cells.start), min(origin + size, cells.stop)
        if start < stop:
            at = slice(start - cells.start, stop - cells.start)
            pieces.append((slice(start - origin, stop - origin), at))
    return pieces


def _tapered(values: Array) -> Array:
    """Fade the border out in place, so that the window's opposite sides meet."""
    ramp = (np.sin(np.linspace(0, np.pi / 2, BORDER)) ** 2).astype(values.dtype)
    for side in (values, values[::-1], values.T, values.T[::-1]):
        side[:BORDER] *= ramp[:, None]
    return values
