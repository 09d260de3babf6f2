"""A grid less the bodies that have been fitted to it so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import progress
from ..forward import deformed_prism as prism
from ..forward.drape import Drape
from ..forward.spectral import Patch, PrismSpectrum, Slices
from ..fourier import extension, kernels
from ..fourier.preparation import Preparation
from ..geomagnetic import Direction
from ..grid import Array, Grid
from ..gridding.flown_lines import flown_lines
from ..numerics.noise import NoiseModel
from ..numerics.plane import fit_plane
from ..numerics.sampling import lattice
from ..numerics.scipy_modules import fft
from ..terrain import Heights
from .flight_surface import FlightSurface
from .hypotheses import Body

MOST_NEIGHBOURS = 2  # With which a body is fitted or joined: one on each side.
_FULL_BAND = 12.0  # Wavenumber times depth beyond which a body has a ten-thousandth of its field.
_FAR_REACH = 14.0  # In depths of a body's middle. Its field is then a thousandth of the peak.
_NEAR_REACH = 12.0  # In units of the length at which the spectrum is split.
_LOW_PASS_END = 1.9  # exp(-x⁴) is two millionths there.
_MERGING_GAP = 2.0  # In depths.
_PLANE_CELLS = 2000
_LINE_BAND = 0.7  # Of the lines' own wavenumber.
# The same where a grid only records its lines. Near their Nyquist wavenumber, at a half, it holds
# as much alias as signal.
_SAMPLED_BAND = 0.38
_CHANCE_EXCESS = 2.0  # By this factor a window's own country rock may exceed the survey's.
_MISFIT_DEPTH = 0.5  # In depths.
# No model of a survey's anomalies is better than this share of them. On a grid with no noise, what
# it leaves would otherwise pass for more bodies.
_LEAST_ERROR = 0.02
_RIPPLE = 5e-5  # Of the grid's range: what the ends of the bands leave from cell to cell.
_PADDING = 0.15


class Residual:
    """`values` is the grid less `bodies`, which are held by number."""

    def __init__(self, grid: Grid, field: Direction, heights: Heights) -> None:
        lattice(grid)  # It refuses an empty grid.
        self.grid, self.field = grid, field
        self.surface = FlightSurface(grid, heights)
        self.values = grid.values.astype(float)
        self.lines = flown_lines(grid)
        spacing = self.lines.spacing if self.lines else grid.state.line_spacing or 0.0
        #: That of the sharpest anomaly that the grid shows as it is.
        self.finest_depth = max(1.5 * max(grid.layout.spacing), 0.6 * spacing)
        self.bodies: dict[int, Body] = {}
        self._anomalies: dict[int, tuple[Slices, Array]] = {}
        #: Radians per metre. Beyond it, `cut` shows the lines and not the ground.
        band = _LINE_BAND if self.lines else _SAMPLED_BAND
        self.band_limit = band * 2 * np.pi / spacing if spacing else math.inf
        shape = np.array(extension.padded_shape(grid.shape, _PADDING))
        #: The patch of the whole grid, with every wavenumber.
        self.whole = Patch(grid, np.zeros(2, int), shape, np.pi / min(grid.layout.spacing), field)
        everything = self._noise(self.whole, np.ones(self.whole.shape, bool), robust=False)
        self._own_error = everything.scaled(_LEAST_ERROR**2) + NoiseModel(
            (_RIPPLE * np.ptp(self.values[grid.valid])) ** 2
        )
        self.measure()
        self._of_grid = self._spectrum()

    def measure(self) -> None:
        """Learn the country rock from what is left now."""
        with progress.held():
            self.noise = self._noise(
                self.whole, np.ones(self.whole.shape, bool), least=self._own_error
            )
            self._model = Preparation.of(Grid(self.cut(self.whole), self.grid.layout), None).model

    @cached_property
    def steepness(self) -> Array:
        """The size of the grid's gradient at each cell, in nT/m."""
        k, cells = self.whole.k, self.whole.overlap()[1]
        factors = 1j * k.east, 1j * k.north, k.radial
        return np.sqrt(sum(self.whole.on_cells(self._of_grid * f)[cells] ** 2 for f in factors))

    def noise_around(self, patch: Patch, cells: Array) -> NoiseModel:
        """The country rock, and what is left on some cells."""
        return self._noise(patch, cells, robust=False, least=self.noise)

    def with_misfit_spread(self, local: NoiseModel, top: float) -> NoiseModel:
        """From the noise around bodies that lie `top` metres down.

        A model that misses its anomaly's main wavelengths is wrong in the short ones too, even
        where it happens to match them. So that misfit is spread to them, as a shallower layer.
        """
        main, area = np.array(1 / top), self.grid.cell_size**2
        excess = local.power(main, area) - _CHANCE_EXCESS * self.noise.power(main, area)
        layer = NoiseModel(0.0, np.array([_MISFIT_DEPTH * top]), np.ones(1))
        return local + layer.scaled(max(float(excess / layer.power(main, area)), 0))

    def _noise(self, patch: Patch, cells: Array, **options: Any) -> NoiseModel:
        values = np.where(cells, patch.cut(self.values), np.nan)
        if self.lines is None:
            return NoiseModel.estimate(values, self.grid.layout.spacing, **options)
        rows, columns = np.nonzero(cells & patch.cut(self.lines.cells, False))
        places = patch.corner[:, None] + [rows, columns]
        return NoiseModel.estimate(*self.lines.profiles(values[rows, columns], *places), **options)

    def spectra(self) -> tuple[Array, Array]:
        """Of what is left, and of the bodies, on the `whole` patch."""
        left = self._spectrum() if self.bodies else self._of_grid
        return left, self._of_grid - left

    def put(self, number: int, body: Body | None) -> None:
        """Subtract a body in place of the one of that number. None only takes that one away."""
        if self.bodies.pop(number, None) is not None:
            cells, anomaly = self._anomalies.pop(number)
            self.values[cells] += anomaly
        if body is not None:
            cells, anomaly = self._anomalies[number] = self._anomaly(body)
            self.values[cells] -= anomaly
            self.bodies[number] = body

    def peak_to_peak(self, number: int) -> float:
        """Of one body's anomaly, in nT."""
        cells, anomaly = self._anomalies[number]
        surveyed = anomaly[np.isfinite(self.values[cells])]
        return float(np.ptp(surveyed)) if surveyed.size else 0.0

    def is_surveyed(self, number: int) -> bool:
        """Whether there are data over a body's centre, or within half its depth of it."""
        shape = self.bodies[number].shape
        reach = prism.dimensions(shape)[0] / 2 / np.array(self.grid.layout.spacing)
        centre = np.array(self.grid.index(*shape[:2])) + 0.5
        first, last = (np.maximum(at, 0).astype(int) for at in (centre - reach, centre + reach + 1))
        return bool(np.isfinite(self.values[first[0] : last[0], first[1] : last[1]]).any())

    def are_surveyed(self, places: Array) -> Array:
        """For each row of east and north, whether there are data there."""
        cells = np.round(self.grid.index(*places.T)).astype(int).T
        inside = np.all((cells >= 0) & (cells < self.grid.shape), axis=1)
        inside[inside] = np.isfinite(self.values[tuple(cells[inside].T)])
        return inside

    def misfit(self, number: int) -> float:
        """The RMS of what is left around a body over that of its anomaly, less their planes."""
        shape, (cells, anomaly) = self.bodies[number].shape, self._anomalies[number]
        rows, columns = np.ogrid[cells]
        distance = prism.distance(shape, *self.grid.position(rows, columns))
        reach = max(_MERGING_GAP * prism.dimensions(shape)[0], 3 * self.grid.cell_size)
        surveyed = self.lines.cells[cells] if self.lines else np.isfinite(self.values[cells])
        near = (distance < reach) & surveyed
        rows, columns = np.nonzero(near)
        if len(rows) < 4:
            return math.nan
        left, own = (
            np.std(values[near] - fit_plane(rows, columns, values[near]).at(rows, columns))
            for values in (self.values[cells], anomaly)
        )
        # So close to a contact, most of its anomaly is itself a plane.
        return float(left / (np.std(anomaly[near]) if prism.is_contact(shape) else own))

    def neighbours(self, number: int, within: float = _MERGING_GAP) -> list[int]:
        """The bodies `within` so many depths, nearest first. By default, those that merge."""
        shape = self.bodies[number].shape
        radii = {n: sum(prism.dimensions(body.shape)) for n, body in self.bodies.items()}
        gaps = {
            other: prism.gap(shape, body.shape)
            for other, body in self.bodies.items()
            if other != number
            and math.dist(shape[:2], body.shape[:2]) < within / 2 * (radii[number] + radii[other])
        }
        return sorted((other for other in gaps if gaps[other] < within), key=gaps.__getitem__)

    def patch(self, rings: Iterable[Array], margin: float, wavenumber: float) -> Patch:
        """The patch that holds these rings and `margin` metres around them."""
        cells = np.array(self.grid.index(*np.vstack(list(rings)).T))
        low, high = cells.min(axis=1), cells.max(axis=1)
        sides = high - low + 2 * margin / np.array(self.grid.layout.spacing)
        # More than three times the grid would hold nothing but padding.
        units = np.minimum(sides, 3 * np.array(self.grid.shape)) / extension.BASE_CELL
        fast = [fft.next_fast_len(max(math.ceil(count), 2), real=True) for count in units]
        shape = extension.BASE_CELL * np.array(fast)
        corner = np.round((low + high - shape) / 2).astype(int)
        return Patch(self.grid, corner, shape, wavenumber, self.field)

    def cut(self, patch: Patch) -> Array:
        """Its values on a patch, less their plane, with NaN where there are no data."""
        values = patch.cut(self.values)
        if self.lines:
            values = self.lines.interpolated(values, patch.cut(self.lines.cells, False))
        rows, columns = np.nonzero(np.isfinite(values))
        if not len(rows):
            return values
        every = 1 + len(rows) // _PLANE_CELLS
        rows, columns = rows[::every], columns[::every]
        return fit_plane(rows, columns, values[rows, columns]).removed(values, 0, 0)

    def filled(self, values: Array) -> Array:
        """A `cut` with its gaps filled."""
        surface = values.copy()
        if np.isnan(surface).any():
            with progress.held():
                extension.extend(surface, self._model)
        return surface

    def _spectrum(self) -> Array:
        return self.whole.spectrum(self.filled(self.cut(self.whole))).astype(np.complex64)

    def _anomaly(self, body: Body) -> tuple[Slices, Array]:
        """Short wavelengths do not reach far, and long ones need few samples: they are split."""
        top, _, width = prism.dimensions(body.shape)
        middle = top + min(math.exp(body.shape[prism.LOG_EXTENT]), 10 * top + 2 * width) / 2
        split, ring = math.sqrt(top * middle), [prism.outline(body.shape)]
        far_reach, near_reach = _FAR_REACH * middle + width, _NEAR_REACH * split
        far = self.patch(ring, far_reach, _LOW_PASS_END / split)
        near = self.patch(ring, near_reach, _FULL_BAND / top)
        cells = far.overlap()[0]
        total = np.zeros([part.stop - part.start for part in cells], np.float32)
        for patch, reach in ((far, far_reach), (near, near_reach)):
            quadrature = prism.Quadrature(body.shape, patch.wavenumber)
            spectrum = PrismSpectrum(patch, quadrature, body.shape).values
            spectrum *= np.tensordot(body.moment.astype(np.float32), patch.directions, 1)
            low_pass = kernels.decay((patch.k.radial * split) ** 4)
            spectrum *= low_pass if patch is far else 1 - low_pass
            if self.surface.is_level:
                anomaly = patch.on_cells(spectrum)
            else:
                drape = Drape(self.surface.on(patch) - body.datum, top, patch.k.radial)
                anomaly = drape.field(spectrum, patch.on_cells)
            anomaly -= np.mean([anomaly[0].mean(), anomaly[:, 0].mean()])
            in_total, in_patch = patch.overlap(cells)
            total[in_total] += anomaly[in_patch] * taper(patch, reach / 2, in_patch)
        return cells, total


def taper(patch: Patch, width: float, cells: Sequence[slice] = (slice(None),) * 2) -> Array:
    """Weights that rise smoothly from 0 at the patch's sides to 1 at `width` metres within."""
    ramps = []
    for size, spacing, part in zip(patch.shape, patch.grid.layout.spacing, cells):
        inward = size / 2 - np.abs(np.arange(size)[part] - size / 2)
        share = np.minimum(inward / min(width / spacing, size / 3), 1)
        ramps.append(share - np.sin(2 * np.pi * share) / (2 * np.pi))
    return np.outer(*ramps)
