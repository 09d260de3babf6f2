"""A field that is never held whole, and its maps, which are computed as they are written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Callable, TypeVar

import numpy as np

from .. import progress
from ..errors import InputError
from ..fourier import extension
from ..fourier.extension import BASE_CELL
from ..fourier.field import Field
from ..fourier.formulas import Formula, Measures, merged_extremes
from ..fourier.inputs import Input, kernels_of
from ..fourier.kernels import Kernel
from ..fourier.transform import Transform
from ..grid import Array, Grid, GridSource, Pair
from ..history import State
from ..numerics import machine
from ..numerics.scipy_modules import fft
from ..numerics.windows import LARGEST_WINDOW
from . import running
from .split import Split
from .tasks import BORDER, Domain, Filtering, Region, base_cells, wrapped

Result = TypeVar("Result")

MOST_CELLS = 10**10
_MOST_WORKERS = 8
_ARRAYS_PER_WINDOW = 10
_SMALLEST_TILE, _LARGEST_WINDOW = 512, 3200
_LEAST_OVERLAP = 256 + LARGEST_WINDOW // 2
_FEWEST_COARSE_CELLS, _MOST_COARSE_CELLS = 2**20, 2**24


def fits_whole(source: GridSource, padding: float | None, budget: int, arrays: int = 3) -> bool:
    """Whether a `Spectrum` and one filter of it fit in a memory budget.

    Parameters
    ----------
    source : Grid or core.io.Raster
        The grid, with NaN where there are no data.
    padding : float or None
        As for `Spectrum`.
    budget : int
        Bytes.
    arrays : int
        How many filtered copies of the grid the filter holds at once.
    """
    padded = math.prod(extension.padded_shape(source.shape, padding))
    cells = 2.5 * padded + (2 + 1.2 * arrays) * math.prod(source.shape)
    return cells * source.dtype.itemsize <= budget


class TiledGrid:
    """A map that is computed tile by tile, each time that it is written or loaded."""

    def __init__(
        self,
        source: GridSource,
        unit: str,
        history: tuple[str, ...],
        blocks: Callable[[], Iterator[tuple[int, int, Array]]],
        state: State | None = None,
    ) -> None:
        self.shape, self.dtype, self.layout = source.shape, source.dtype, source.layout
        self.georeference, self.unit, self.history = source.georeference, unit, history
        self.state = state or source.state
        self._source, self._blocks = source, blocks

    def blocks(self) -> Iterator[tuple[int, int, Array]]:
        """The first row, the first column and the values of each tile, in no fixed order."""
        return self._blocks()

    def load(self) -> Grid:
        values = np.empty(self.shape, self.dtype)
        for row, column, block in self.blocks():
            values[row : row + block.shape[0], column : column + block.shape[1]] = block
        return Grid.like(self._source, values, self.unit, self.history, self.state)


class TiledSpectrum(Field[TiledGrid]):
    """Stands in for a `Spectrum` of a grid that is larger than memory, and gives the same maps.

    Parameters
    ----------
    source : Grid or core.io.Raster
        The grid, with NaN where there are no data.
    height : float
        Metres by which the field is first continued upward, against noise.
    padding : float, optional
        As for `Spectrum`, but not 0.
    budget : int, optional
        About how many bytes may be used. The default is half of the machine's memory.
    executor : concurrent.futures.Executor, optional
        Where the tiles run. The default is a pool of threads.
    workers : int, optional
        How many tiles run at a time.
    """

    def __init__(
        self,
        source: GridSource,
        height: float = 0.0,
        padding: float | None = None,
        *,
        budget: int | None = None,
        executor: Executor | None = None,
        workers: int | None = None,
    ) -> None:
        if padding == 0:
            raise InputError(
                "The grid is too big for the memory budget, and tiles cannot treat it as periodic. "
                "Leave the padding empty, or raise the budget."
            )
        if math.prod(source.shape) > MOST_CELLS:
            raise InputError(
                f"The grid has {source.shape[1]:,} x {source.shape[0]:,} cells, too big for memory "
                f"even in tiles (the limit is {MOST_CELLS:,}). Clip it, or average it to larger "
                "cells."
            )
        super().__init__(source, height, padding)
        plan, budget = self._plan, budget or machine.default_budget()
        split = _split(plan.padded_shape, budget)
        self._domain = Domain(
            source, plan.padded_shape, plan.dtype, plan.regional, plan.model, split
        )
        self._overlap = _rounded(max(split.reach, _LEAST_OVERLAP) + BORDER, 2 * BASE_CELL)
        self._executor = executor
        cells = 0.6 * budget / (_ARRAYS_PER_WINDOW * plan.dtype.itemsize)
        affordable = max(1, int(cells / (2 * self._overlap + 2 * _SMALLEST_TILE) ** 2))
        self._workers = workers or min(machine.cores(), _MOST_WORKERS, affordable)
        window = min(math.sqrt(cells / (1 if executor else self._workers)), _LARGEST_WINDOW)
        self._side = max(_SMALLEST_TILE, int(window - 2 * self._overlap) // 256 * 256)
        progress.info(
            f"The grid is past the memory budget, and is filtered in tiles of {self._side} cells."
        )
        with progress.stage(0, 0.35):
            self._base = self._assembled(BASE_CELL, self._base_task)
        with progress.stage(0.35, 0.4):
            extension.fill_base(self._base, plan.model)
        with progress.stage(0.4, 0.95):
            coarse = self._assembled(split.factor, self._coarse_task)
        with progress.stage(0.95, 1):
            self._coarse = Transform(coarse, source.layout.scaled(split.factor), blend=False)

    def map(
        self,
        formula: Formula,
        *inputs: Input,
        unit: str,
        step: str,
        reach: int = 0,
        state: State | None = None,
    ) -> TiledGrid:
        def blocks() -> Iterator[tuple[int, int, Array]]:
            filtering = self._filtering(inputs, reach)
            for (rows, columns), values in self._run(
                self.source.shape,
                lambda tile: partial(filtering(tile).mapped, formula, reach, tile),
            ):
                yield rows.start, columns.start, values

        return TiledGrid(self.source, unit, self._history(step), blocks, self._map_state(state))

    def ranges(self, formula: Measures, *inputs: Kernel) -> list[Pair]:
        filtering = self._filtering(inputs, 0)
        parts = self._run(
            self.source.shape, lambda tile: partial(filtering(tile).extremes, formula)
        )
        return merged_extremes([extremes for _, extremes in parts])

    def _filtering(self, inputs: Sequence[Input], reach: int) -> Callable[[Region], Filtering]:
        split = self._domain.split
        wanted = [each * self._prefilter for each in inputs]
        kernels = [kernel for each in wanted for kernel in kernels_of(each)]
        with progress.stage(0, 0):
            long_parts = [self._coarse.inverse(split.long_part(kernel)) for kernel in kernels]

        def for_tile(tile: Region) -> Filtering:
            rows, columns = (
                range(max(part.start - reach, 0), min(part.stop + reach, size))
                for part, size in zip(tile, self.source.shape)
            )
            window = self._window(tile, self._overlap)
            around = split.around(rows), split.around(columns)
            base = wrapped(self._base, base_cells(window))
            parts = [wrapped(part, around) for part in long_parts]
            return Filtering(
                self._domain, (rows, columns), window, base, wanted, parts, self._noise
            )

        return for_tile

    def _base_task(self, tile: Region) -> Callable[[], Array]:
        return partial(self._domain.base, tile, self._window(tile, BORDER))

    def _coarse_task(self, tile: Region) -> Callable[[], Array]:
        window = self._window(tile, BORDER + _rounded(self._domain.split.reach // 2, BASE_CELL))
        return partial(self._domain.coarse, tile, window, wrapped(self._base, base_cells(window)))

    def _assembled(self, factor: int, task_for: Callable[[Region], Callable[[], Array]]) -> Array:
        """The whole padded domain at one cell in `factor`, from its tiles."""
        whole = np.empty([size // factor for size in self._domain.shape], self._domain.dtype)
        for tile, values in self._run(self._domain.shape, task_for):
            whole[tuple(slice(part.start // factor, part.stop // factor) for part in tile)] = values
        return whole

    def _run(
        self, shape: tuple[int, int], task_for: Callable[[Region], Callable[[], Result]]
    ) -> Iterator[tuple[Region, Result]]:
        down, across = (
            [range(start, min(start + self._side, size)) for start in range(0, size, self._side)]
            for size in shape
        )
        tiles = [(rows, columns) for rows in down for columns in across]
        return running.results(tiles, task_for, self._executor, self._workers)

    @staticmethod
    def _window(tile: Region, overlap: int) -> Region:
        """The tile and its overlap, lengthened to a size that halves well and transforms fast."""

        def widened(part: range) -> range:
            units = fft.next_fast_len(math.ceil((len(part) + 2 * overlap) / BASE_CELL), real=True)
            return range(part.start - overlap, part.start - overlap + units * BASE_CELL)

        return widened(tile[0]), widened(tile[1])


def _split(shape: tuple[int, int], budget: int) -> Split:
    """The finest coarse grid that is small beside the budget."""
    allowed = min(max(budget / 200, _FEWEST_COARSE_CELLS), _MOST_COARSE_CELLS)
    factor = 4
    while math.prod(shape) / factor**2 > allowed and math.gcd(*shape, 32) % (2 * factor) == 0:
        factor *= 2
    return Split(factor)


def _rounded(value: int, multiple: int) -> int:
    return math.ceil(value / multiple) * multiple
