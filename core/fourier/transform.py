"""The real 2-D FFT in blocks: threaded, cancellable, and with no full-size temporaries."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from .. import progress
from ..grid import Array, Layout
from ..numerics import blocks
from ..numerics.scipy_modules import fft
from .kernels import Kernel
from .wavenumbers import Axis, Wavenumbers


def _store(rows: slice, block: Array, out: Array) -> None:
    out[:] = block


class Transform:
    """The spectrum of a periodic surface with no gaps. For `blend`, see `Axis.of`."""

    def __init__(self, surface: Array, layout: Layout, blend: bool) -> None:
        height, self._width = surface.shape
        self.layout, self._dtype = layout, surface.dtype
        self._across = Axis.of(fft.rfftfreq(self._width), surface.dtype, blend)
        self._down = Axis.of(fft.fftfreq(height), surface.dtype, blend)
        self.values = np.empty(
            (height, self._width // 2 + 1), np.result_type(surface.dtype, np.complex64)
        )

        def along_rows(rows: slice) -> None:
            self.values[rows] = fft.rfft(surface[rows])

        with progress.stage(0, 0.5):
            blocks.run(along_rows, blocks.row_blocks(surface.shape))
        with progress.stage(0.5, 1):
            _along_columns(fft.fft, self.values)

    @property
    def shape(self) -> tuple[int, int]:
        """Of the surface."""
        return len(self.values), self._width

    def wavenumbers(self, rows: slice) -> Wavenumbers:
        """The wavenumbers of `values[rows]`."""
        return Wavenumbers(self._across, self._down.at((rows, None)), self.layout)

    def coarsened(self, shape: Sequence[int]) -> Transform:
        """The same surface on fewer cells, without the wavenumbers that those cannot hold."""
        height, width = shape
        rows, columns = np.round(fft.fftfreq(height) * height).astype(int), slice(width // 2 + 1)
        result = copy.copy(self)
        result._width = width
        result._across, result._down = self._across.at((columns,)), self._down.at((rows,))
        result.values = np.ascontiguousarray(self.values[rows, columns])
        result.values *= height * width / (len(self.values) * self._width)
        return result

    def refined(self, fine: Transform) -> Transform:
        """The inverse of `coarsened`: the same surface on the cells of `fine`."""
        height, width = self.values.shape
        result = copy.copy(fine)
        result.values = np.zeros_like(fine.values)
        rows = np.round(fft.fftfreq(height) * height).astype(int)
        result.values[rows, :width] = self.values * (math.prod(fine.shape) / math.prod(self.shape))
        return result

    def inverse(
        self,
        kernel: Kernel,
        window: tuple[slice, slice] | None = None,
        finish: Callable[[slice, Array, Array], None] = _store,
    ) -> Array:
        """A window of the filtered surface. Rows outside it are left half transformed.

        `finish(rows, block, out)` stores each block of the window's rows in the result.
        """
        rows, columns = window or (slice(0, len(self.values)), slice(0, self._width))
        product = np.empty_like(self.values)
        wanted = product[rows]
        # The result overwrites the half-transformed rows that it comes from.
        result = wanted.view(self._dtype)[:, : columns.stop - columns.start]

        def multiply(part: slice) -> None:
            response = kernel.response(self.wavenumbers(part))
            np.multiply(self.values[part], response, out=product[part])

        def along_rows(part: slice) -> None:
            finish(part, fft.irfft(wanted[part], self._width)[:, columns], result[part])

        with progress.stage(0, 0.3):
            blocks.run(multiply, blocks.row_blocks(product.shape))
        product[0, 0] = self.values[0, 0] * kernel.level
        with progress.stage(0.3, 0.6):
            _along_columns(fft.ifft, product)
        with progress.stage(0.6, 1):
            blocks.run(along_rows, blocks.row_blocks(result.shape))
        return result


def _along_columns(transform: Callable[..., Array], values: Array) -> None:
    def work(columns: slice) -> None:
        block = values[:, columns]
        result = transform(block, axis=0, overwrite_x=True)
        if not np.may_share_memory(result, block):
            block[:] = result

    blocks.run(work, blocks.row_blocks(values.shape[::-1], multiple=128))
