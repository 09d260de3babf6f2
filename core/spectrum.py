"""The engine: extend a grid over its gaps and margins, transform it once, and filter it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from . import blocks, kernels, progress
from .field import Field, Formula, extremes, merged_extremes, unchanged
from .fourier import Transform
from .grid import Array, Grid, Pair
from .kernels import Kernel
from .preparation import Preparation


class Spectrum(Field[Grid]):
    """A grid's spectrum, from which any number of filters can be taken.

    `height` continues the field upward first, in metres, against noise. `padding` is the margin
    on each side as a fraction of the size: None chooses it, and 0 takes the grid as periodic and
    removes no trend.
    """

    source: Grid

    def __init__(self, grid: Grid, height: float = 0.0, padding: float | None = None) -> None:
        super().__init__(grid, height, padding)
        self._recent: dict[Kernel, Array] = {}
        self._plan = Preparation.of(grid, padding)
        with progress.stage(0, 0.6):
            surface, self._gaps = self._plan.extended(grid)
        with progress.stage(0.6, 1):
            self._transform = Transform(surface, grid.layout, blend=padding != 0)

    def arrays(self, *inputs: Kernel) -> list[Array]:
        """The field filtered by each kernel, NaN where the grid has no data."""
        arrays = []
        for done, kernel in enumerate(inputs):
            with progress.stage(done / len(inputs), (done + 1) / len(inputs)):
                arrays.append(self._inverse(kernel * self._lift))
        return arrays

    def gradient(self) -> list[Array]:
        """The derivatives east, north and down, per metre."""
        return self.arrays(*kernels.GRADIENT)

    def grid(self, values: Array, unit: str | None = None, step: str = "") -> Grid:
        """An array of the input's shape as a grid with the input's place and history."""
        result = self.source.with_values(values, unit)
        result.history = self._history(step)
        return result

    def map(self, formula: Formula, *inputs: Kernel, unit: str, step: str, reach: int = 0) -> Grid:
        if formula is unchanged:
            return self.grid(self.arrays(*inputs)[0], unit, step)
        with progress.stage(0, 0.85):
            arrays = self._remembered(inputs)
        result = np.empty(self.source.shape, self.source.dtype)

        def work(rows: slice) -> None:
            start = max(rows.start - reach, 0)
            values = formula(*(array[start : rows.stop + reach] for array in arrays))
            result[rows] = values[rows.start - start : rows.stop - start]

        with progress.stage(0.85, 1):
            blocks.run(work, blocks.row_blocks(result.shape, multiple=8 + 8 * reach))
        return self.grid(result, unit, step)

    def ranges(self, formula: Callable[..., Sequence[Array]], *inputs: Kernel) -> list[Pair]:
        with progress.stage(0, 0.9):
            arrays = self._remembered(inputs)
        with progress.stage(0.9, 1):
            parts = blocks.run(
                lambda rows: extremes(formula(*(array[rows] for array in arrays))),
                blocks.row_blocks(self.source.shape),
            )
        return merged_extremes(parts)

    def _remembered(self, inputs: Sequence[Kernel]) -> list[Array]:
        """Like `arrays`, but reusing those of the last call: filters often share derivatives."""
        self._recent = {kernel: self._recent[kernel] for kernel in inputs if kernel in self._recent}
        missing = [kernel for kernel in inputs if kernel not in self._recent]
        self._recent.update(zip(missing, self.arrays(*missing)))
        return [self._recent[kernel] for kernel in inputs]

    def _inverse(self, kernel: Kernel) -> Array:
        plane = self._plan.regional.after(kernel, self.source.layout)

        def finish(rows: slice, block: Array, out: Array) -> None:
            plane.add(block, rows.start, 0, out)
            if self._gaps is not None:
                np.copyto(out, np.nan, where=self._gaps[rows])

        height, width = self.source.shape
        window = slice(0, height), slice(0, width)
        return self._transform.inverse(kernel.response, window, finish, kernel.level)
