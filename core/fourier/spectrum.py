"""The engine: fill a grid's gaps and pad it, transform it once, and filter it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from .. import progress
from ..grid import Array, Grid, GridSource, Pair
from ..history import State
from . import kernels
from .field import Field
from .formulas import Formula, Measures, evaluated, extremes, unchanged
from .inputs import Blend, Corrected, Input, NoiseIn
from .kernels import Kernel
from .shrinkage import NoiseLeft, shrunk
from .transform import Transform


class Spectrum(Field[Grid]):
    """A grid's spectrum, from which any number of filters can be taken.

    Parameters
    ----------
    source : Grid or core.io.Raster
        The grid, with NaN where there are no data.
    height : float
        Metres by which the field is first continued upward, against noise.
    padding : float, optional
        The width added on each side, as a fraction of the size. By default it is chosen from the
        size. 0 takes the grid as periodic and removes no trend.
    """

    def __init__(
        self, source: GridSource, height: float = 0.0, padding: float | None = None
    ) -> None:
        with progress.stage(0, 0.15):
            grid = Grid.like(source, source.read(slice(None), slice(None)))
        super().__init__(grid, height, padding)
        self.source = source  # so that values read from a file are freed
        self._recent: dict[Input, Array] = {}
        self._noise_left: NoiseLeft
        with progress.stage(0.15, 0.7):
            surface, self._gaps = self._plan.periodic(grid)
        with progress.stage(0.7, 1):
            self._transform = Transform(surface, grid.layout, blend=padding != 0)

    def arrays(self, *inputs: Input) -> list[Array]:
        """The field filtered by each kernel, NaN where the grid has no data."""
        arrays = []
        for done, kernel in enumerate(inputs):
            with progress.stage(done / len(inputs), (done + 1) / len(inputs)):
                arrays.append(self._array(kernel * self._prefilter))
        return arrays

    def gradient(self) -> list[Array]:
        """The derivatives east, north and down, per metre."""
        return self.arrays(*kernels.GRADIENT)

    def grid(
        self, values: Array, unit: str | None = None, step: str = "", state: State | None = None
    ) -> Grid:
        """An array of the input's shape as a grid with the input's place and history."""
        return Grid.like(self.source, values, unit, self._history(step), state or self.state)

    def map(
        self,
        formula: Formula,
        *inputs: Input,
        unit: str,
        step: str,
        reach: int = 0,
        state: State | None = None,
    ) -> Grid:
        with progress.stage(0, 0.85):
            # An unchanged array becomes the caller's, so it cannot be kept for the next filter.
            arrays = self.arrays(*inputs) if formula is unchanged else self._remembered(inputs)
        with progress.stage(0.85, 1):
            values = evaluated(formula, arrays, reach)
        return self.grid(
            values.astype(self.source.dtype, copy=False), unit, step, self._map_state(state)
        )

    def ranges(self, formula: Measures, *inputs: Kernel) -> list[Pair]:
        with progress.stage(0, 0.9):
            arrays = self._remembered(inputs)
        with progress.stage(0.9, 1):
            return extremes(formula, arrays)

    def without_noise(self, noise: Array, kernel: Kernel, step: str) -> Spectrum:
        self._recent = {}
        result = cast(Spectrum, super().without_noise(noise, kernel, step))
        height, width = self.source.shape
        unknown = np.ones(self._transform.shape, bool)
        unknown[:height, :width] = False if self._gaps is None else self._gaps
        result._transform, result._noise_left = shrunk(self._transform, noise, unknown)
        return result

    def _remembered(self, inputs: Sequence[Input]) -> list[Array]:
        """Like `arrays`, but reusing those of the last call: filters often share derivatives."""
        self._recent = {kernel: self._recent[kernel] for kernel in inputs if kernel in self._recent}
        missing = [kernel for kernel in inputs if kernel not in self._recent]
        self._recent.update(zip(missing, self.arrays(*missing)))
        return [self._recent[kernel] for kernel in inputs]

    def _array(self, wanted: Input) -> Array:
        height, width = self.source.shape
        if isinstance(wanted, NoiseIn):
            return self._noise_left.deviation(wanted.kernel, np.s_[:height, :width])
        if isinstance(wanted, Corrected):
            return wanted.added(
                self._array(wanted.first), self._transform, np.s_[0:height, 0:width]
            )
        if isinstance(wanted, Blend):
            return wanted.summed(self._inverses(wanted.kernels), (range(height), range(width)))
        return self._inverse(wanted)

    def _inverses(self, kernels: Sequence[Kernel]) -> Iterator[Array]:
        for kernel in progress.track(kernels):
            with progress.held():
                values = self._inverse(kernel)
            yield values

    def _inverse(self, kernel: Kernel) -> Array:
        plane = kernel.on_plane(self._plan.regional, self.source.layout)

        def finish(rows: slice, block: Array, out: Array) -> None:
            plane.add(block, rows.start, 0, out)
            if self._gaps is not None:
                np.copyto(out, np.nan, where=self._gaps[rows])

        height, width = self.source.shape
        window = slice(0, height), slice(0, width)
        return self._transform.inverse(kernel, window, finish)
