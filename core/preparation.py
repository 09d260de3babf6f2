"""Making a grid fit for a Fourier transform: no regional, no gaps, and margins that meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import blocks, extension, progress, sampling
from .extension import Smoothness
from .grid import Array, Grid, Source
from .regional import Plane, fit_plane


@dataclass(frozen=True)
class Preparation:
    """The choices made once for a grid, from samples, so that all its tiles share them."""

    shape: tuple[int, int]
    regional: Plane
    smoothness: Smoothness

    @classmethod
    def of(cls, source: Source, padding: float | None) -> Preparation:
        lattice, step = sampling.lattice(source)
        regional = Plane(float(np.nanmean(lattice))) if padding == 0 else fit_plane(lattice, step)
        down, across = (length / source.layout.cell_size for length in source.layout.spacing)
        smoothness = Smoothness((down, across), 8, 15)
        return cls(extension.padded_shape(source.shape, padding), regional, smoothness)

    def extended(self, grid: Grid) -> tuple[Array, Array | None]:
        """The periodic surface with the grid at its first cell, and the grid's gaps, if any."""
        height, width = grid.shape
        surface = np.empty(self.shape, grid.dtype)
        gaps = np.empty(grid.shape, bool)

        def place(rows: slice) -> bool:
            block = surface[rows, :width]
            self.regional.add(grid.values[rows], rows.start, 0, block, sign=-1)
            surface[rows, width:] = np.nan
            missing = np.logical_not(np.isfinite(block), out=gaps[rows])
            if missing.any():
                np.copyto(block, np.nan, where=missing)
                return True
            return False

        with progress.stage(0, 0.15):
            ragged = any(blocks.run(place, blocks.row_blocks(grid.shape)))
        surface[height:] = np.nan
        if ragged or self.shape != grid.shape:
            with progress.stage(0.15, 1):
                extension.extend(surface, self.smoothness)
        return surface, gaps if ragged else None
