"""Explain anomalies with plates, strongest first, each fitted with the others taken out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..grid import Array, Grid
from .hilbert_roots import Root
from .patches import BlockMeans
from .plate import Plate, PlateFit, PlateProblem

_BLOCKS = 40
_REACH = 2.5  # Depths beyond the plate's corners that a patch takes in.
_TRIALS_PER_SOURCE = 3
_SWEEPS = 4
_DOWN = np.array([0.0, 0.0, 1.0])
_ANY_DIRECTION = np.eye(3)


@dataclass(frozen=True)
class FoundPlate:
    root: Root
    fit: PlateFit
    unexplained: float  # RMS misfit beyond the noise, as a share of the anomaly's.
    turned: bool = False  # Whether the data called for another direction of magnetization.


class PlateSearch:
    """`field` is the unit vector of the Earth's field: east, north, down."""

    def __init__(self, grid: Grid, noise: float, field: Array, magnetization: float | None) -> None:
        self._grid, self._means, self._noise = grid, BlockMeans(grid), noise
        self._field, self._induced, self._magnetization = field, field[None], magnetization

    def explain(self, roots: list[Root], most: int) -> list[FoundPlate]:
        found: list[FoundPlate] = []
        trials = 0
        for done, root in enumerate(roots):
            if len(found) == most or trials == _TRIALS_PER_SOURCE * most:
                break
            progress.report(0.6 * max(done / len(roots), len(found) / most))
            plates = [each.fit.plate for each in found]
            if not self._accounted_for(root, plates):
                trials += 1
                first = self._first_fit(root, plates)
                if first is not None and self._is_sound(first):
                    found.append(first)
        with progress.stage(0.6, 1):
            return self._settled(found)

    def _accounted_for(self, root: Root, plates: list[Plate]) -> bool:
        """Whether the plates so far already make this peak, as their own or as a side lobe."""
        predicted = 0.0
        for plate in plates:
            distance = plate.distance(root.east, root.north)
            if distance < 0.5 * min(plate.depth, 3 * root.height) and plate.depth < 6 * root.height:
                return True
            if distance < 10 * (plate.depth + root.height):
                predicted += self._pole_gradient(plate, root)
        return predicted / root.gradient > 0.5

    def _pole_gradient(self, plate: Plate, root: Root) -> float:
        moment = np.array(plate.moment)
        upright = (0.0, 0.0, math.copysign(np.linalg.norm(moment), moment @ self._induced[0]))
        step = 0.01 * root.height
        low, high = (
            replace(plate, depth=plate.depth + root.height + shift, moment=upright).anomaly(
                np.array([root.east]), np.array([root.north]), _DOWN
            )[0]
            for shift in (-step, step)
        )
        return float(low - high) / (2 * step)

    def _problem(self, centre: Plate, others: list[Plate]) -> tuple[PlateProblem, float] | None:
        """The readings round a plate less the others' fields, and the sum of their noise's squares."""
        radius = min(centre.radius + _REACH * centre.depth, 0.4 * _BLOCKS * centre.depth)
        cells = min(2 * radius / self._grid.cell_size, 1.1 * max(self._grid.shape))
        block = max(round(cells / _BLOCKS), 1)
        patch = self._means.around(
            np.array([centre.east]),
            np.array([centre.north]),
            np.array([block]),
            max(round(cells / block), 9),
        )
        east, north, values, valid = (part[0] for part in patch[:4])
        if valid.sum() < 40:
            return None
        for other in others:
            if other.distance(centre.east, centre.north) < radius + 6 * (
                other.depth + other.radius
            ):
                values = values - other.anomaly(east, north, self._field)
        noise = valid.sum() * (self._noise * (1 if block == 1 else 1.15) / block) ** 2
        return PlateProblem(east, north, values, valid, self._field), float(noise)

    def _first_fit(self, root: Root, others: list[Plate]) -> FoundPlate | None:
        scale = root.height + self._grid.cell_size
        depths = [0.5 * scale, scale, 2 * scale]
        starts = [
            Plate(root.east, root.north, depth, length * scale, width * scale, root.strike)
            for depth in depths
            for length, width in ((1.2, 0.8), (3, 2), (4, 0.7), (8, 1))
        ]
        plate = starts[4]
        for attempt in range(3):
            setting = self._problem(plate, others)
            if setting is None:
                return None
            problem, noise = setting
            before = plate.radius + _REACH * plate.depth
            found = self._fitted(
                root, problem, noise, plate if attempt else problem.best_of(starts, self._induced)
            )
            plate = found.fit.plate
            if not 0.7 < (plate.radius + _REACH * plate.depth) / before < 1.4 and self._is_near(
                found
            ):
                continue
            break
        return found

    def _fitted(self, root: Root, problem: PlateProblem, noise: float, start: Plate) -> FoundPlate:
        """The simplest plate that the data allow: thin and magnetized by induction, unless they object."""
        fit = problem.fit(replace(start, thickness=0.0), self._induced)
        turned = False
        if fit.misfit > 1.3 * noise:
            free = problem.fit(fit.plate, _ANY_DIRECTION)
            turned = free.improves_on(fit.misfit, 5) and free.misfit - noise < 0.4 * (
                fit.misfit - noise
            )
            fit = free if turned else fit
        return FoundPlate(root, fit, _unexplained(fit, noise), turned)

    def _is_near(self, found: FoundPlate) -> bool:
        plate, root = found.fit.plate, found.root
        return plate.distance(root.east, root.north) < plate.depth / 2 + root.height

    def _is_sound(self, found: FoundPlate) -> bool:
        fit = found.fit
        row, column = self._grid.index(fit.plate.east, fit.plate.north)
        return bool(
            self._is_near(found)
            and fit.improves_on(fit.signal, 7)
            and found.unexplained < 0.7
            and fit.depth_err < 0.5 * fit.plate.depth
            and fit.plate.depth > 0.3 * self._grid.cell_size
            and 0 <= row <= self._grid.shape[0] - 1
            and 0 <= column <= self._grid.shape[1] - 1
        )

    def _settled(self, found: list[FoundPlate]) -> list[FoundPlate]:
        """Refit each plate against its neighbours' latest fields, and last for its thickness."""
        moving = set(range(len(found)))
        for sweep in range(_SWEEPS + 1):
            last = sweep == _SWEEPS
            for number in range(len(found)) if last else sorted(moving):
                progress.report((sweep + number / len(found)) / (_SWEEPS + 1))
                current = found[number]
                plate = current.fit.plate
                others = [each.fit.plate for each in found if each is not current]
                setting = self._problem(plate, others)
                if setting is None:
                    continue
                again = (
                    self._finished(current, *setting)
                    if last
                    else self._fitted(current.root, *setting, plate)
                )
                if self._is_sound(again):
                    found[number] = again
                # A poor fit will not be mended by small changes in its neighbours.
                change = abs(found[number].fit.plate.depth / plate.depth - 1)
                if (sweep and change < max(0.002, 0.2 * again.unexplained)) or not others:
                    moving.discard(number)
        return found

    def _finished(self, found: FoundPlate, problem: PlateProblem, noise: float) -> FoundPlate:
        directions = _ANY_DIRECTION if found.turned else self._induced
        fit = problem.fit(found.fit.plate, directions)
        thick = problem.fit(replace(fit.plate, thickness=0.3 * fit.plate.depth), directions, True)
        if thick.improves_on(fit.misfit, 3.5):
            fit = thick
        elif self._magnetization is not None and fit.sides_resolved:
            plate = fit.plate
            volume = float(np.linalg.norm(plate.moment)) / abs(self._magnetization)
            thickness = volume / (plate.length * plate.width)
            if thickness < plate.depth:
                fit = problem.fit(replace(plate, thickness=thickness), directions)
        # A slope that is not there would cost much of the depth's precision. The error bar still
        # allows for one too small to see.
        level = problem.levelled().fit(fit.plate, directions)
        if not fit.improves_on(level.misfit, 2.5) and level.misfit < 1.1 * fit.misfit:
            fit = replace(level, depth_err=max(fit.depth_err, level.depth_err))
        return replace(found, fit=fit, unexplained=_unexplained(fit, noise))


def _unexplained(fit: PlateFit, noise: float) -> float:
    return math.sqrt(max(fit.misfit - noise, 0) / max(fit.signal - min(noise, fit.misfit), 1e-300))
