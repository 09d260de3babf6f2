"""The spectrum from which all levels are taken, and the choice of their scales."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import progress
from ..errors import InputError
from ..fourier.kernels import Kernel
from ..fourier.preparation import Preparation
from ..fourier.transform import Transform
from ..grid import Array, Grid
from ..gridding.flown_lines import FlownLines, flown_lines
from ..numerics.noise import NoiseModel
from ..numerics.scipy_modules import ndimage
from .level import COARSEST_QUIET, GRIDDING_CELLS, Filter, Level, stride_at
from .measures import MIN_SIDE, boundary_distance, boundary_plane, check_size, thinned

_ROUGH = 1.06  # Curvature at half a cell of blur over that at one; about 1 on a smooth field.


class ScaleSpace:
    """The spectrum of `grid`, times `prefilter(k_east, k_north)` if one is given.

    The wavenumbers are in radians per metre, and a `Kernel` serves as a prefilter too. `noise` is
    the standard deviation of the white part of `noise_model`, in the unit of the grid.
    """

    def __init__(self, grid: Grid, prefilter: Filter | Kernel | None = None) -> None:
        check_size(grid.shape)
        self.grid = grid
        valid = grid.valid
        if valid.sum() < MIN_SIDE**2 / 2:
            raise InputError(
                f"Only {valid.sum()} cells hold data, too few to show an anomaly. Check the band "
                "and its no-data value."
            )
        self.noise_model = NoiseModel.estimate(grid.values, grid.layout.spacing)
        self.noise = math.sqrt(self.noise_model.white)
        progress.check()
        self.clearance = boundary_distance(valid, grid.layout.spacing)
        self.width = 2 * float(self.clearance.max())
        self.prefilter = _as_kernel(prefilter) if callable(prefilter) else prefilter
        self.regional = boundary_plane(grid, self.clearance)
        plan = replace(Preparation.of(grid, None), regional=self.regional)
        extended = plan.periodic(grid)[0].astype(np.float32, copy=False)
        self.shape = extended.shape
        with progress.held():
            self.transform = Transform(extended, grid.layout, blend=False)

    @cached_property
    def quiet_gain(self) -> float:
        """How far quiet ground exceeds white noise at the coarsest scale that shows any."""
        level = Level(self, self.width * COARSEST_QUIET)
        return level.quiet / level.curvature_noise

    @cached_property
    def from_lines(self) -> bool:
        """Whether the grid looks interpolated, and so has beads and stripes at the line spacing.

        It is then rough nearly everywhere, yet far smoother from cell to cell than noise is.
        """
        cell = max(self.grid.layout.spacing)
        sharp, soft = Level(self, blur=cell / 2), Level(self, blur=cell)
        inside = sharp.inside(0)
        fine, coarse = (thinned(level.curvature[inside]) for level in (sharp, soft))
        ratios = fine / (coarse + 1e-30)
        # Smoothed noise is rough too, but not on top of the strongest anomalies.
        roughness = min(np.median(ratios), np.median(ratios[coarse >= np.quantile(coarse, 0.9)]))
        return bool(roughness > _ROUGH and sharp.quiet > 3 * sharp.curvature_noise)

    @cached_property
    def lines(self) -> FlownLines | None:
        """The survey lines of an interpolated grid, if they are regular enough to be traced."""
        return flown_lines(self.grid)

    @cached_property
    def finest(self) -> float:
        """The least scale, in cells, that shows the ground rather than the gridding."""
        if not self.from_lines:
            return 0.5
        cell = max(self.grid.layout.spacing)
        progress.info(
            "The grid looks interpolated from survey lines, so detail finer than "
            f"{GRIDDING_CELLS * cell:.3g} m is damped. "
            "Give a height or a smoothing to override this."
        )
        return GRIDDING_CELLS

    def heights(self, first: float, factor: float = 2.0, widest: float = 1 / 6) -> list[float]:
        """Scales in metres, from `first` cells up to the share `widest` of the data's width."""
        smallest = first * max(self.grid.layout.spacing)
        count = math.log(max(self.width * widest / smallest, 1), factor)
        return [smallest * factor**step for step in range(1 + int(count + 1e-6))]

    def check_height(self, height: float, share: float = 1 / 4) -> None:
        """Refuse to continue upward by more than `share` of the data's width."""
        if height > share * self.width:
            raise InputError(
                f"A height of {height:,.0f} m is too great for data that are {self.width:,.0f} m "
                f"wide. Give at most {math.floor(share * self.width):,} m, or use a larger grid."
            )

    def levels(
        self, heights: Sequence[float], blurs: Sequence[float] | None = None
    ) -> Iterator[Level]:
        """Each level in turn, reporting progress."""
        scales = list(zip(heights, blurs or [0.0] * len(heights)))
        work = np.cumsum([0.0] + [stride_at(self.grid, *scale) ** -2 + 0.02 for scale in scales])
        for done, scale in enumerate(scales):
            progress.report(work[done] / work[-1])
            yield Level(self, *scale)

    def covers(self, east: Array, north: Array, margin: Array | float = 0.0) -> Array:
        """Whether each position lies on data, and more than `margin` metres from their boundary."""
        where = self.grid.index(east, north)
        return ndimage.map_coordinates(self.clearance, where, order=0) > margin


def _as_kernel(prefilter: Filter) -> Kernel:
    return Kernel(lambda k: prefilter(k.east, k.north))
