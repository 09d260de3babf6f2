"""The real 2-D FFT in blocks: threaded, cancellable, and with no full-size temporaries.

A spectrum is stored transposed, a row for each wavenumber along the grid's rows, so that the
kernel and the inverse transform run over contiguous memory.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from . import blocks, progress
from .grid import Array, Layout
from .kernels import Kernel
from .scipy_modules import fft
from .wavenumbers import Axis, Wavenumbers


def _store(rows: slice, block: Array, out: Array) -> None:
    out[:] = block


class Transform:
    """The spectrum of a periodic surface with no gaps."""

    def __init__(self, surface: Array, layout: Layout, blend: bool) -> None:
        height, self._width = surface.shape
        self._layout, self._dtype = layout, surface.dtype
        self._across = Axis.of(fft.rfftfreq(self._width), surface.dtype, blend)
        self._down = Axis.of(fft.fftfreq(height), surface.dtype, blend)
        self.values = np.empty(
            (self._width // 2 + 1, height), np.result_type(surface.dtype, np.complex64)
        )

        def along_rows(rows: slice) -> None:
            self.values[:, rows] = fft.rfft(surface[rows]).T

        def along_columns(part: slice) -> None:
            _in_place(fft.fft, self.values[part])

        with progress.stage(0, 0.5):
            blocks.run(along_rows, blocks.row_blocks(surface.shape, multiple=32))
        with progress.stage(0.5, 1):
            blocks.run(along_columns, blocks.row_blocks(self.values.shape))

    def wavenumbers(self, part: slice) -> Wavenumbers:
        """The wavenumbers of `values[part]`."""
        return Wavenumbers(self._across.at((part, None)), self._down, self._layout)

    def inverse(
        self,
        kernel: Kernel,
        window: tuple[slice, slice] | None = None,
        finish: Callable[[slice, Array, Array], None] = _store,
    ) -> Array:
        """A window of the filtered surface. Rows outside it are never transformed.

        `finish(rows, block, out)` stores each block of the window's rows in the result.
        """
        rows, columns = window or (slice(0, self.values.shape[1]), slice(0, self._width))
        half = np.empty((rows.stop - rows.start, len(self.values)), self.values.dtype)
        # The result overwrites the half-transformed rows that it comes from.
        result = half.view(self._dtype)[:, : columns.stop - columns.start]

        def along_columns(part: slice) -> None:
            product = self.values[part] * kernel.response(self.wavenumbers(part))
            if part.start == 0:
                product[0, 0] = self.values[0, 0] * kernel.level
            half[:, part] = fft.ifft(product, overwrite_x=True)[:, rows].T

        def along_rows(part: slice) -> None:
            finish(part, fft.irfft(half[part], self._width)[:, columns], result[part])

        with progress.stage(0, 0.6):
            blocks.run(along_columns, blocks.row_blocks(self.values.shape, multiple=16))
        with progress.stage(0.6, 1):
            blocks.run(along_rows, blocks.row_blocks(result.shape))
        return result


def _in_place(transform: Callable[..., Array], block: Array) -> None:
    result = transform(block, overwrite_x=True)
    if not np.may_share_memory(result, block):
        block[:] = result
