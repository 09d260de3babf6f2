"""Making a grid fit for a Fourier transform: no regional, no gaps, and periodic padding."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..grid import Array, Grid, GridSource, Layout
from ..numerics import blocks, curvature, sampling
from ..numerics.plane import Plane
from ..numerics.sampling import Window
from . import extension, prediction
from .extension import PaddingModel
from .regional import boundary_cells, regional_plane
from .transform import Transform

# Chosen on prism fields and on crops of real surveys; the errors change slowly with each.
_MODEL_LENGTH_PER_EXTENT = 0.08
_SLOPE_CELLS = 4
_FADE_PER_CORRELATION_LENGTH = 1.5

_MOST_PROMOTED_CELLS = 2**22


@dataclass(frozen=True)
class Preparation:
    """The choices made once for a grid, from samples, so that all its tiles share them."""

    padding: float | None
    padded_shape: tuple[int, int]
    dtype: np.dtype
    regional: Plane
    model: PaddingModel
    windows: tuple[Window, ...]
    """Samples of the grid, less the regional."""
    boundary_power_ratio: float
    """The anomalies' mean power along the survey boundary over that of the whole grid, up to 1."""

    @classmethod
    def of(cls, source: GridSource, padding: float | None) -> Preparation:
        lattice, step = sampling.lattice(source)
        regional = (
            Plane(float(np.nanmean(lattice))) if padding == 0 else regional_plane(lattice, step)
        )
        windows = sampling.windows(source, lattice, step)
        samples = tuple(regional.removed(w.values, w.row, w.column) for w in windows)
        coarse = Plane(regional.level, regional.per_row * step, regional.per_column * step)
        anomalies = coarse.removed(lattice, 0, 0)
        model = _padding_model(samples, anomalies, step, source.layout)
        shape = extension.padded_shape(source.shape, padding)
        return cls(
            padding,
            shape,
            _precision(source, samples),
            regional,
            model,
            tuple(window._replace(values=one) for window, one in zip(windows, samples)),
            _boundary_power_ratio(anomalies),
        )

    def periodic(self, grid: Grid) -> tuple[Array, Array | None]:
        """The periodic surface, with the grid at its first cell, and the grid's gaps if any."""
        height, width = grid.shape
        surface = np.empty(self.padded_shape, self.dtype)
        gaps = np.empty(grid.shape, bool)

        def place(rows: slice) -> bool:
            block = surface[rows, :width]
            values = grid.values[rows].astype(self.dtype, copy=False)
            self.regional.add(values, rows.start, 0, block, sign=-1)
            surface[rows, width:] = np.nan
            missing = np.logical_not(np.isfinite(block), out=gaps[rows])
            if missing.any():
                np.copyto(block, np.nan, where=missing)
                return True
            return False

        with progress.stage(0, 0.15):
            ragged = any(blocks.run(place, blocks.row_blocks(grid.shape)))
        if ragged or self.padding != 0:
            surface[height:] = np.nan
            with progress.stage(0.15, 1):
                extension.extend(surface, self.model)
        return surface[:height, :width] if self.padding == 0 else surface, gaps if ragged else None

    def sample_spectra(self, layout: Layout) -> list[tuple[Transform, float]]:
        """The spectrum and the weight of each sample."""

        def spectrum(sample: Array) -> Transform:
            height, width = sample.shape
            surface = np.full(extension.padded_shape((height, width), 0.25), np.nan, sample.dtype)
            surface[:height, :width] = sample
            extension.extend(surface, self.model)
            return Transform(surface, layout, blend=False)

        spectra = blocks.run(spectrum, [window.values for window in self.windows])
        return [(one, window.weight) for one, window in zip(spectra, self.windows)]


def _padding_model(
    samples: tuple[Array, ...], lattice: Array, step: int, layout: Layout
) -> PaddingModel:
    down, across = (length / layout.cell_size for length in layout.spacing)
    extent = step * math.sqrt(np.count_nonzero(np.isfinite(lattice)))
    covariances = []
    for level in range(extension.GROWN_LEVELS):
        length = _MODEL_LENGTH_PER_EXTENT * extent / 2**level
        covariances.append(prediction.learn(samples, (down, across), length))
        samples = tuple(map(curvature.block_means, samples))
    fade = _FADE_PER_CORRELATION_LENGTH * step * _correlation_length(lattice)
    return PaddingModel(
        tuple(covariances), (down, across), _SLOPE_CELLS, max(fade, extension.BASE_CELL)
    )


def _precision(source: GridSource, samples: tuple[Array, ...]) -> np.dtype:
    """The grid's own, unless it is so smooth that single-precision rounding would be its noise.

    That happens in the quiet parts of computed fields. Large grids stay single, for speed.
    """
    if source.dtype == np.float64 or math.prod(source.shape) > _MOST_PROMOTED_CELLS:
        return source.dtype
    lines = np.vstack([sample[:: 1 + len(sample) // 32] for sample in samples]).astype(float)
    differences = np.abs(np.diff(lines, 4))
    differences = differences[np.isfinite(differences)]
    if not len(differences):
        return source.dtype
    rounding = np.finfo(np.float32).eps * np.sqrt(np.nanmean(lines**2))
    return np.dtype(float) if np.percentile(differences, 20) < 30 * rounding else source.dtype


def _boundary_power_ratio(values: Array) -> float:
    boundary = values[boundary_cells(np.isfinite(values))]
    return float(min(1.0, np.mean(boundary**2) / max(np.nanmean(values**2), 1e-300)))


def _correlation_length(values: Array) -> float:
    """The lag in cells at which the correlation has fallen to a half."""
    # Clipped, or the length would be that of the greatest anomaly alone.
    limit = 3 * np.nanpercentile(np.abs(values), 75)
    values = np.clip(values, -limit, limit)
    power = np.nanmean(values**2)
    lags, spreads = [0], [0.0]
    while spreads[-1] < power and lags[-1] < max(values.shape) / 2:
        lag = math.ceil(1.4 * lags[-1] + 0.5)
        steps = [values[lag:] - values[:-lag], values[:, lag:] - values[:, :-lag]]
        squares = np.concatenate([step[np.isfinite(step)] ** 2 for step in steps])
        lags.append(lag)
        spreads.append(max(spreads[-1], squares.mean() if len(squares) else 0.0))
    return float(np.interp(power, spreads, lags))
