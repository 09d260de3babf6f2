"""Fitting the layers' moments to the readings, and their field anywhere above them."""

from __future__ import annotations

import numpy as np

from ... import progress
from ...grid import Array
from .dipoles import VERTICAL, Convolution, Vector
from .lattice import Lattice, Refinement
from .layers import STEPS_PER_DEPTH, Layer, Layers
from .preconditioner import Preconditioner
from .solver import Operator, solve

#: In heights above a layer. A dipole's field has fallen to a few thousandths this far away.
_REACH = 5.0
#: In nT. Readings around such a value may still hold the main field.
_MAIN_FIELDS = 20_000, 70_000
#: The main field's horizontal gradient reaches about this share of its vertical one.
_MAIN_SLOPE = 0.25
_EARTH_RADIUS = 6_371_200.0
#: Of the log-likelihood. A level survey gives no evidence either way.
_LEAST_EVIDENCE = 1.0


class _Sheet:
    """A layer's dipoles, each shared between the three nearest levels of a lattice."""

    def __init__(self, layer: Layer) -> None:
        plan = layer.lattice
        level = layer.elevation.ravel() / plan.step
        nearest = np.rint(level).astype(int)
        t, lowest = level - nearest, nearest.min() - 1
        shape = (int(nearest.max() + 2 - lowest), *plan.shape)
        self.lattice = Lattice(plan.step, np.array([lowest, *plan.first]), shape)
        self._nodes = (nearest - lowest + np.arange(-1, 2)[:, None]) * len(t) + np.arange(len(t))
        shares = np.array([(t - 0.5) ** 2 / 2, 0.75 - t * t, (t + 0.5) ** 2 / 2])
        self._shares = (shares * layer.strength.ravel()).astype(np.float32)

    def spread(self, moments: Array) -> Array:
        values = np.zeros(self.lattice.shape, self._shares.dtype)
        values.ravel()[self._nodes] = self._shares * moments
        return values

    def gather(self, values: Array) -> Array:
        return (values.ravel()[self._nodes] * self._shares).sum(axis=0)


class _Field:
    """From all layers' moments to their field on a lattice around some points, and back.

    Each layer's field is computed on its own lattice, and passed on to the next finer one.
    """

    def __init__(self, sheets: list[_Sheet], points: Array, direction: Vector) -> None:
        self._sheets, self._convolutions, lattices = sheets, [], []
        typical = float(np.median(points[0]))
        for sheet in sheets:
            lattices.append(Lattice.around(points, sheet.lattice.step))
            points = lattices[-1].corners()
            depth = STEPS_PER_DEPTH * sheet.lattice.step
            height = max(typical - sheet.lattice.corners()[0].mean(), depth)
            self._convolutions.append(
                Convolution(sheet.lattice, lattices[-1], direction, _REACH * height)
            )
        self.lattice = lattices[0]
        self._refinements = [Refinement(b, a) for a, b in zip(lattices, lattices[1:])]

    def forward(self, moments: list[Array]) -> Array:
        field = self._convolutions[-1].forward(self._sheets[-1].spread(moments[-1]))
        for n in reversed(range(len(self._refinements))):
            field = self._refinements[n].forward(field)
            field += self._convolutions[n].forward(self._sheets[n].spread(moments[n]))
        return field

    def adjoint(self, field: Array) -> list[Array]:
        fields = [field]
        for refinement in self._refinements:
            fields.append(refinement.adjoint(fields[-1]))
        return [
            sheet.gather(convolution.adjoint(each))
            for sheet, convolution, each in zip(self._sheets, self._convolutions, fields)
        ]


class Model:
    """The layers, fitted to their blocks with dipoles along `direction`.

    `noise` is the variance of each block's noise. `gradient` is the main field's, in nT/m upward.
    """

    def __init__(self, layers: Layers, noise: Array, direction: Vector = VERTICAL) -> None:
        self._layers, points = layers, layers.blocks.centres
        self._sheets = [_Sheet(layer) for layer in layers.layers]
        with progress.stage(0, 0.2):
            inverse = Preconditioner(points, lambda few: layers.covariance(few, direction), noise)
        field = _Field(self._sheets, points, direction)
        self._level, self._middle = float(np.median(layers.blocks.values)), points[0].mean()
        anomalies, heights = layers.blocks.values - self._level, points[0] - self._middle
        self.gradient = _main_field_gradient(self._level, anomalies, heights, inverse)
        self._least_slope = _MAIN_SLOPE * abs(self.gradient)
        sampling, trend = (
            field.lattice.sampling(points),
            layers.trend(points[1:], self._least_slope),
        )
        spreading = sampling.T

        def moments(weights: Array) -> list[Array]:
            return field.adjoint(
                (spreading @ weights.astype(np.float32)).reshape(field.lattice.shape)
            )

        def covariance(weights: Array) -> Array:
            return sampling @ field.forward(moments(weights)).ravel() + (trend @ weights) @ trend

        with progress.stage(0.2, 1):
            weights = solve(covariance, noise, inverse, anomalies - self.gradient * heights)
        self._moments, self._trend = moments(weights), trend @ weights

    def field(self, points: Array) -> Array:
        """At rows of up, north and east. The dipoles and the field are turned upright."""
        field = _Field(self._sheets, points, VERTICAL)
        anomalies = field.lattice.sample(field.forward(self._moments), points)
        regional = self._trend @ self._layers.trend(points[1:], self._least_slope) + self._level
        return anomalies + regional + self.gradient * (points[0] - self._middle)


def _main_field_gradient(
    level: float, anomalies: Array, heights: Array, inverse: Operator
) -> float:
    """The change with height of the Earth's dipole field, if the readings show it; otherwise 0.

    No layer can carry it, because it does not fade upward. But a level of that size may also be a
    constant that was added to anomalies.
    """
    if not _MAIN_FIELDS[0] < level < _MAIN_FIELDS[1]:
        return 0.0
    gradient = -3 * level / _EARTH_RADIUS
    change = gradient * heights
    gain = inverse(change) @ (anomalies - change / 2)
    variance = anomalies @ inverse(anomalies) / len(anomalies)
    return gradient if gain > _LEAST_EVIDENCE * variance else 0.0
