"""One scale of a field: its derivatives, their noise, and the cells that stand above it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Callable, Protocol

import numpy as np

from .. import progress
from ..errors import InputError
from ..fourier import kernels
from ..fourier.kernels import Kernel
from ..fourier.transform import Transform
from ..grid import Array, Grid
from ..numerics.plane import Plane
from ..numerics.scipy_modules import fft, ndimage
from .measures import MIN_SIDE, thinned

SIGNIFICANCE = 4.0

_QUIET_QUANTILE = 0.1  # Even a busy survey has this much quiet ground.
_QUIET_SHARE_OF_RMS = 0.55  # That quantile of the curvature of a Gaussian random field.
_LEAST_SHARE_OF_PEAK = 5e-4  # Anything weaker may be the ringing of the strongest anomaly.
COARSEST_QUIET = 0.05  # Of the data's width. From higher up one anomaly can fill the grid.
_RIPPLE_CELLS = 8  # How far a kink at the boundary rings.
GRIDDING_CELLS = 1.7  # Enough blur to damp a line spacing of four or five cells tenfold.
_PEAK_WINDOW = 11  # Cells: enough to hold two survey lines.
_QUIET_PEAK_OVER_RMS = 1.4  # The quiet quantile of white noise's peaks in that window.
_NEGLIGIBLE_GAIN = 1e-10  # Smaller ones would make subnormal numbers, which are slow.
_ROLL_OFF_FROM = 0.7  # Of the Nyquist wavenumber.
_DERIVATIVES = dict(zip("xyz", kernels.GRADIENT))

Filter = Callable[[Array, Array], Array]


class Scales(Protocol):
    """What all the levels of one `ScaleSpace` share."""

    grid: Grid
    shape: tuple[int, ...]
    transform: Transform
    prefilter: Kernel | None
    regional: Plane
    clearance: Array
    width: float
    noise: float

    @property
    def quiet_gain(self) -> float: ...

    @property
    def from_lines(self) -> bool: ...

    def covers(self, east: Array, north: Array, margin: Array | float = 0.0) -> Array: ...


class Level:
    """The field continued up by `height` and blurred by a Gaussian of `blur`, both in metres."""

    def __init__(
        self, space: Scales, height: float = 0.0, blur: float = 0.0, full_size: bool = False
    ) -> None:
        if not (0 <= height < math.inf and 0 <= blur < math.inf):
            raise InputError("The height and the smoothing must be zero or more metres.")
        self.space, self.height, self.blur = space, height, blur
        grid = space.grid
        self.cell_size = grid.cell_size
        most = 1 if full_size else max(min(grid.shape) / MIN_SIDE, 1)
        stride = min(stride_at(grid, height, blur), most)
        self._period = [
            size if stride == 1 else min(size, fft.next_fast_len(int(size / stride), real=True))
            for size in space.shape
        ]
        self._strides = np.divide(space.shape, self._period)
        self.step = self.cell_size * math.sqrt(self._strides.prod())
        counts = (np.subtract(grid.shape, 1) // self._strides).astype(int) + 1
        self.shape = tuple(counts.tolist())
        self._crop = slice(0, self.shape[0]), slice(0, self.shape[1])
        self._nearest = [
            np.round(np.arange(n) * step).astype(int) for n, step in zip(counts, self._strides)
        ]
        self._clearance = self.resampled(space.clearance)

        self._transform = space.transform.coarsened(self._period)
        k = self._transform.wavenumbers(slice(None))
        gain = kernels.decay(height * k.radial + blur**2 / 2 * k.squared)
        gain *= _roll_off(np.sqrt(k.down.squared)) * _roll_off(np.sqrt(k.across.squared))
        if space.prefilter is not None:
            gain = gain * space.prefilter.response(k)
        gain[np.abs(gain) < _NEGLIGIBLE_GAIN] = 0
        self._radial, self._power = k.radial, np.abs(gain) ** 2
        self._transform.values *= gain
        self._derivatives: dict[tuple[str, int], Array] = {}

    def derivative(self, axes: str, integrals: int = 0) -> Array:
        """The derivative along `axes`, such as "xz": x east, y true north and z down.

        `integrals` counts vertical integrations: with 1, "x" gives the east Hilbert transform.
        """
        key = (axes, integrals)
        if key not in self._derivatives:
            self._derivatives[key] = self._derivative(axes, integrals)
        return self._derivatives[key]

    def _derivative(self, axes: str, integrals: int) -> Array:
        progress.check()
        if axes == "zz" and not integrals:
            return -(self.derivative("xx") + self.derivative("yy"))
        kernel = math.prod((_DERIVATIVES[axis] for axis in axes), start=kernels.IDENTITY)
        kernel = math.prod([kernels.VERTICAL_INTEGRAL] * integrals, start=kernel)
        with progress.held():
            values = self._transform.inverse(kernel, self._crop).copy()
        if axes in ("x", "y") and not integrals:
            values += kernel.on_plane(self.space.regional, self.space.grid.layout).level
        return values

    @cached_property
    def field(self) -> Array:
        """The field itself, regional included."""
        plane = self.space.regional
        rows, columns = (
            np.arange(len(cells)) * stride for cells, stride in zip(self._nearest, self._strides)
        )
        return self.derivative("") + (
            plane.level + plane.per_row * rows[:, None] + plane.per_column * columns
        )

    def noise(self, order: int) -> float:
        """The standard deviation of white noise in the vertical derivative of `order`."""
        total = 2 * np.sum(self._power * (self._radial * self.step) ** (2 * order), dtype=float)
        return self.space.noise * math.sqrt(total / math.prod(self.space.shape)) / self.step**order

    @cached_property
    def curvature(self) -> Array:
        """The size of the tensor of second derivatives: it peaks over sources of any kind."""
        # In units of the step, so that the squares stay within single precision.
        squared = np.zeros(self._clearance.shape, dtype=np.float32)
        for axes, count in (("xx", 1), ("yy", 1), ("zz", 1), ("xy", 2), ("xz", 2), ("yz", 2)):
            squared += count * (self.derivative(axes) * self.step**2) ** 2
        return np.sqrt(squared) / self.step**2

    @cached_property
    def curvature_noise(self) -> float:
        """The RMS curvature of the grid's white noise."""
        return 2 * self.noise(2)

    @cached_property
    def quiet(self) -> float:
        """The RMS curvature of quiet ground: noise of any colour, and the tails of far sources."""
        values = thinned(self.curvature[self._clearance > 0])
        low = float(np.quantile(values, _QUIET_QUANTILE)) if values.size else 0.0
        return low / _QUIET_SHARE_OF_RMS

    @cached_property
    def line_noise(self) -> float:
        """The RMS curvature of noise that lies along survey lines; 0 if there is none.

        Gridded readings are smooth between the lines, and the quietest cells lie there. So this
        is judged from the peaks of quiet ground.
        """
        if self.height + self.blur >= GRIDDING_CELLS * self.cell_size:
            return 0.0
        peaks = ndimage.maximum_filter(self.curvature, _PEAK_WINDOW)[self._clearance > 0]
        rms = float(np.quantile(thinned(peaks), _QUIET_QUANTILE)) / _QUIET_PEAK_OVER_RMS
        return rms if rms > self.quiet else 0.0

    @cached_property
    def background(self) -> float:
        """The RMS curvature that an anomaly has to stand above."""
        quiet = self.quiet
        if self.height + self.blur > self.space.width * COARSEST_QUIET:
            quiet = min(quiet, self.space.quiet_gain * self.curvature_noise)
        strongest = float(self.curvature.max(initial=0, where=self._clearance > 0))
        return max(
            self.curvature_noise,
            quiet,
            self.line_noise,
            _LEAST_SHARE_OF_PEAK * strongest / SIGNIFICANCE,
        )

    def significant(self, significance: float) -> Array:
        """Cells, clear of the boundary, whose curvature is `significance` times the background."""
        margin = 2 * max(self.space.grid.layout.spacing) + self.height + 2 * self.blur
        return (
            self.inside(margin) & self._steady & (self.curvature > significance * self.background)
        )

    @cached_property
    def _steady(self) -> Array:
        """False on the ripples that a kink at the boundary sends a few cells inward."""
        if self.height + 2 * self.blur > _RIPPLE_CELLS * self.cell_size / 2:
            return np.ones(self._clearance.shape, dtype=bool)
        strongest = ndimage.maximum_filter(
            self.curvature * ~self.inside(2.5 * self.step), 2 * _RIPPLE_CELLS + 1
        )
        return self.curvature > 0.5 * strongest

    def inside(self, margin: float) -> Array:
        """Cells more than `margin` metres from the boundary and from any sizeable gap."""
        mask = self._clearance > margin
        border = math.ceil(margin / self.step - 1e-6)
        if border:
            mask[:border] = mask[-border:] = mask[:, :border] = mask[:, -border:] = False
        return mask

    def position(self, row: Any, column: Any) -> tuple[Array, Array]:
        """Ground position of a cell of this level."""
        return self.space.grid.position(row * self._strides[0], column * self._strides[1])

    def index(self, east: Array, north: Array) -> list[Array]:
        """The inverse of `position`."""
        return [
            at / stride for at, stride in zip(self.space.grid.index(east, north), self._strides)
        ]

    def resampled(self, values: Array) -> Array:
        """An array of the grid's shape, at the cells nearest to this level's."""
        return values[np.ix_(*self._nearest)]

    def on_grid(self, corner: Array, part: Array) -> tuple[tuple[slice, slice], Array]:
        """An array that starts at this level's `corner`, as a window of the grid and its values."""
        spans, cells = [], []
        for start, count, stride, size in zip(
            corner, part.shape, self._strides, self.space.grid.shape
        ):
            first = max(math.ceil((start - 0.5) * stride), 0)
            stop = min(math.ceil((start + count - 0.5) * stride), size)
            spans.append(slice(first, stop))
            cells.append(
                np.clip(np.round(np.arange(first, stop) / stride).astype(int) - start, 0, count - 1)
            )
        return (spans[0], spans[1]), part[np.ix_(*cells)]

    def sample(self, values: Array, east: Array, north: Array, smooth: bool = False) -> Array:
        """Interpolate an array of this level at ground positions: linearly, or by a spline."""
        progress.check()
        where, order = self.index(east, north), 3 if smooth else 1
        return ndimage.map_coordinates(values, where, output=float, order=order, mode="nearest")


def _roll_off(radians_per_cell: Array) -> Array:
    """Fades to zero at the Nyquist wavenumber, where a cut would ring along rows and columns."""
    ramp = (radians_per_cell / np.pi - _ROLL_OFF_FROM) / (1 - _ROLL_OFF_FROM)
    return np.cos(np.pi / 2 * np.clip(ramp, 0, 1)) ** 2


def stride_at(grid: Grid, height: float, blur: float) -> float:
    """Cells that one may stand for, at a scale that leaves nothing at their Nyquist wavenumber."""
    return max(max(height / 4, blur / 2.5) / max(grid.layout.spacing), 1.0)
