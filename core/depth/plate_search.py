"""Explain anomalies with plates, strongest first, each fitted with the others taken out.

The search lets a plate be as thick as the data like, so that a steep body leaves nothing for false
plates to explain. Each is then compared with a thin sheet, which is the method's assumption.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.least_squares import STRONG_EVIDENCE, Prior
from ..numerics.noise import NoiseModel
from ..scale_space import ScaleSpace
from . import box
from .hilbert_roots import Root
from .patches import EXACT, Patch, Patches
from .plate import Plate

GOOD_FIT = 0.25  # The greatest share of an anomaly's RMS that a fitting plate leaves.

_LEAST_LEFT = 0.5  # Of a patch's RMS. If the other plates leave less, that is their own error.
_REACH = 2.5  # Of a patch beyond a plate's corners, in depths.
_FAR = 20.0  # In depths. From farther off, a plate's field passes for a part of the regional.
_GROWTHS = 5  # A wide plate is first seen at a corner, and its patch must grow to hold it.
_GROWTH = 1.3  # A patch is cut again if its radius should change by more than this factor.
_NO_FIT = 0.75  # A plate that leaves more of the RMS explains under half of the variance.
_STEPS, _TRIAL_STEPS = 15, 6
# Width, length and thickness in depths: their usual logarithms, and their scatter, which is wide.
_SIZES, _SIZE_SCATTER = np.log([1.5, 2.5, 1.0]), 2.0
_STARTS = ((1.0, 1.5, 0), (0.7, 6.0, 0), (3.0, 3.0, 45))  # Width, length, and turn in degrees.


class PlateFit(NamedTuple):
    """`errors` are those of `box`'s parameters, and `evidence` is over that of no plate.

    `misfit` is the RMS left beyond the noise, as a share of the anomaly's. `exact` says that
    nothing is left, and `turned` that the magnetization was free to leave the field's direction.
    """

    plate: Plate
    errors: Array
    evidence: float
    chi_squared: float
    misfit: float
    exact: bool
    turned: bool


class FoundPlate(NamedTuple):
    root: Root
    sheet: PlateFit
    slab: PlateFit


class PlateSearch:
    """`field` is the unit vector of the Earth's field: east, north, down."""

    def __init__(self, space: ScaleSpace, field: Array) -> None:
        # The plates may fill the grid, so country rock is left to each patch's own estimate.
        noise = NoiseModel(space.noise_model.white)
        self._sloping, self._level = (Patches(space.grid, noise, sloping=s) for s in (True, False))
        self._space, self._field = space, field
        self._plates: dict[Root, Plate] = {}

    def explain(self, roots: list[Root], most: int) -> list[FoundPlate]:
        """Plates for the first `most` separate anomalies among `roots`, the strongest first."""
        plates, trials = self._plates, 0
        for done, root in enumerate(roots):
            progress.report(0.6 * max(done / len(roots), len(plates) / most))
            east, north, height, _, strike = root
            depth = 1.5 * height + self._space.grid.cell_size
            starts = [
                Plate(east, north, depth, depth * length, depth * width, strike + turn)
                for width, length, turn in _STARTS
            ]
            if any(plate.distance(east, north) < plate.top / 2 for plate in plates.values()):
                continue
            if not (patch := self._patch(starts[0], root, self._sloping, _LEAST_LEFT)):
                continue
            if len(plates) == most or trials == 2 * most:
                progress.warn(
                    f"Only the {trials} strongest anomalies were tried. Raise the number of "
                    "sources, or draw areas round those that you want."
                )
                break
            trials += 1
            # With the fewest unknowns first, or the others would make up for a wrong place.
            fits = [self._fit(patch, start, turned=False, steps=_TRIAL_STEPS) for start in starts]
            plate = max(fits, key=lambda fit: fit.evidence).plate
            self._grow(replace(plate, thickness=plate.depth / 4), root)
        # The first were fitted before their neighbours were known.
        with progress.stage(0.6, 0.8):
            for root in progress.track(list(plates)):
                self._grow(plates.pop(root), root)
        with progress.stage(0.8, 1):
            return [found for root in progress.track(plates) if (found := self._compared(root))]

    def _grow(self, plate: Plate, root: Root) -> None:
        """Refit a plate until its patch suits it, and keep it if it explains the root's anomaly."""
        for _ in range(_GROWTHS):
            if not (patch := self._patch(plate, root, self._sloping)):
                return
            before, fit = _radius(plate), self._fit(patch, plate)
            plate = fit.plate
            if 1 / _GROWTH < _radius(plate) / before < _GROWTH:
                break
        near = plate.distance(root.east, root.north) < plate.top / 2 + root.height
        on_data = self._space.covers(np.array([plate.east]), np.array([plate.north]))
        if fit.evidence > STRONG_EVIDENCE and fit.misfit < _NO_FIT and near and on_data:
            self._plates[root] = plate

    def _compared(self, root: Root) -> FoundPlate | None:
        plate = self._plates[root]
        if not (patch := self._patch(plate, root, self._sloping)):
            return None
        irregularity = self._misfit(patch, plate)
        slab, induced = (self._fit(patch, plate, irregularity, each) for each in (True, False))
        if slab.evidence < induced.evidence + STRONG_EVIDENCE:
            slab = induced
        start = replace(plate, depth=min(plate.depth, 1.5 * plate.top), thickness=0)
        start = self._fit(patch, start, turned=slab.turned).plate
        sheet = self._fit(patch, replace(start, thickness=0), irregularity, slab.turned)
        # A regional slope that is not there would cost much of the depth's precision. The errors
        # still allow for one that is too small to see.
        if sheet.exact and (level := self._patch(plate, root, self._level)):
            flat = self._fit(level, replace(sheet.plate, thickness=0), irregularity, slab.turned)
            if flat.chi_squared < sheet.chi_squared + 2 * STRONG_EVIDENCE:
                sheet = sheet._replace(plate=flat.plate)
        return FoundPlate(root, sheet, slab)

    def _patch(self, plate: Plate, root: Root, patches: Patches, least: float = 0) -> Patch | None:
        """The readings round a plate, less the fields of the other roots' plates."""
        patch = patches.around(plate.east, plate.north, plate.top, _radius(plate))
        if patch is None:
            return None
        left = patch
        for each, other in self._plates.items():
            if each != root and other.distance(plate.east, plate.north) < _FAR * other.depth:
                left = left.less(other.anomaly(patch.east, patch.north, self._field))
        return left if left.signal > least * patch.signal else None

    def _misfit(self, patch: Patch, plate: Plate) -> float:
        left = patch.less(plate.anomaly(patch.east, patch.north, self._field))
        noise = patch.white**2
        return math.sqrt((left.signal**2 - noise) / max(patch.signal**2 - noise, noise))

    def _fit(
        self,
        patch: Patch,
        start: Plate,
        irregularity: float | None = None,
        turned: bool = True,
        steps: int = _STEPS,
    ) -> PlateFit:
        """A sheet stays a sheet. With no `irregularity`, all readings weigh alike."""
        origin, unit = np.array([start.east, start.north]), start.top
        magnetizations = np.eye(3) if turned else self._field[None]
        guess = start.parameters(origin, unit)
        mean = np.array([0, 0, 0, guess[box.STRIKE], *_SIZES])
        deviation = np.array([*[_radius(start) / unit] * 2, 1, 1, *[_SIZE_SCATTER] * 3])
        if not start.thickness:
            mean[box.EXTENT], deviation[box.EXTENT] = guess[box.EXTENT], box.FIXED
        lower, upper = mean - 3 * deviation, mean + 3 * deviation
        # A shallower plate could hide its sides between the readings.
        lower[box.TOP] = math.log(patch.spacing / 3 / unit)
        prior = Prior(mean, deviation, patch.amplitude, lower, upper)
        if irregularity is None:  # That is less exact, but has fewer false optima.
            patch, irregularity = patch._replace(local=0 * patch.local + patch.white**-2), EXACT
        east, north = (patch.east - start.east) / unit, (patch.north - start.north) / unit
        model = box.box_model(
            east, north, directions=self._field[:, None] * magnetizations[:, None]
        )
        fit, left = patch.fit(model, guess, prior, irregularity, steps)
        plate = Plate.of(fit.parameters, fit.amplitudes @ magnetizations, origin, unit)
        scores = fit.log_evidence, fit.residuals @ fit.residuals, self._misfit(patch, plate)
        return PlateFit(plate, fit.errors, *scores, patch.is_exact(left), turned)


def _radius(plate: Plate) -> float:
    return plate.radius + _REACH * plate.top
