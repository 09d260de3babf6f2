"""Where the layers of dipoles lie, and how strong their dipoles are expected to be.

The top layer follows the readings at one depth. Each further layer is deeper, smoother and coarser,
and carries longer wavelengths. A layer is expected to be strong where the readings have power at
its own wavelengths, which keeps the ripples of a strong anomaly out of quiet ground.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...fourier.regional import boundary_cells
from ...grid import Array
from ...numerics.plane import fit_plane
from ...numerics.scipy_modules import ndimage
from .blocks import Blocks
from .dipoles import Vector, dipole_field
from .lattice import Gathering, Lattice

#: Lattice steps in a layer's depth. With fewer, the lattice shows in the field.
STEPS_PER_DEPTH = 4
#: Of one layer's depth to the last one's. Their spectra then join without a gap.
_DEPTH_RATIO = 3.0
#: In depths: how far a layer reaches beyond the readings.
_MARGIN = 1.0
#: Layers are added until one is as deep as this share of the survey's length.
_DEEPEST = 0.25
#: In steps: the length over which a layer's relief is smoothed.
_SMOOTHING = 2
#: In depths: a reading may come this much nearer to a layer before the layer gives way.
_SLACK = 0.15
#: In heights above a layer: the smoothing that parts its wavelengths from longer ones, and that
#: of their power. These and the next four were chosen on exact fields and withheld lines.
_BAND, _SPREAD = 1.5, 0.8
#: The top layer's power is judged from detail finer than this many heights, times the gain that
#: makes up for the filter. The flanks of deep anomalies then do not count.
_SHARP, _SHARP_GAIN = 0.25, 4.0
#: The quantile of the readings' heights above a layer in which those lengths count.
_FAR_SHARE = 0.9
#: Of a layer's mean power: what is expected even in the quietest ground.
_LEAST_POWER = 0.005
#: In heights above a layer: the expected power halves this far from the nearest reading.
_FADING = 0.5
#: The base level may lie this many standard deviations of the anomalies from their median.
_LEVEL = 3.0
#: The regional slope is judged from the outermost of so many cells along the survey.
_REGIONAL_CELLS = 30
#: Of the slope there, the share that is expected to be regional. Anomalies' flanks add to it.
_SLOPE = 0.7
#: In heights above a layer: dipoles farther than this from a few points hardly tell them apart.
_NEAR = 0.6
#: So many of a layer's dipoles are enough for the covariance of a few points.
_MOST_DIPOLES = 1000
#: This much more on its diagonal keeps a covariance positive definite in single precision.
_ROUNDING = 6e-6


class Layer(NamedTuple):
    """Maps on a level `lattice`, with a dipole under each node."""

    lattice: Lattice
    elevation: Array
    #: The expected size of each dipole's moment, in nT times the cube of the step.
    strength: Array
    #: The expected square of the layer's field at the readings.
    power: Array


class Layers:
    """Layers whose top one lies `depth` metres under the blocks, and under the `lowest` points.

    `height` is the blocks' usual height above the top layer, and `power` is the expected square of
    that layer's field at each block.
    """

    def __init__(self, blocks: Blocks, depth: float, lowest: Array | None = None) -> None:
        self.blocks, self.depth = blocks, depth
        places = blocks.centres[1:]
        extent = float(np.ptp(places, axis=1).max())
        anomalies, slope = _without_regional(places, blocks.values, extent)
        self._middle = places.mean(axis=1, keepdims=True)
        self._level, self._slope = _LEVEL * anomalies.std(), _SLOPE * slope

        above = blocks.centres if lowest is None else np.hstack([blocks.centres, lowest])
        above = above[:, np.argsort(-above[0])]
        self.layers: list[Layer] = []
        self.height = height = self._add_layer(anomalies, above, depth)
        while height < _DEEPEST * extent:
            height *= _DEPTH_RATIO
            self._add_layer(anomalies, above, depth + height - self.height)
        self.power = self.layers[0].power.ravel()[self.layers[0].lattice.nearest(places)]

    def trend(self, places: Array, least_slope: float = 0.0) -> Array:
        """A level and two slopes, each of the size that it is expected to have."""
        slopes = max(self._slope, least_slope) * (places - self._middle)
        return np.vstack([np.full(places.shape[1], self._level), slopes])

    def covariance(self, points: Array, direction: Vector) -> Array:
        """Of the field at a few points, from the dipoles around them."""
        middle = (points.min(axis=1) + points.max(axis=1)) / 2
        offsets = (points - middle[:, None]).astype(np.float32)
        reach = offsets.max(axis=1).tolist()
        # The finest detail of a deep layer is drowned by that of the top one.
        details = [STEPS_PER_DEPTH] + [2] * (len(self.layers) - 1)
        fields, unshared = [], 0.0
        for layer, detail in zip(self.layers, details):
            field = _fields_nearby(layer, middle, offsets, reach, detail, direction)
            if not field.size:
                unshared += layer.power.ravel()[layer.lattice.nearest(points[1:])]
            fields.append(field)
        # In single precision, the rounding of the deep layers' variance could outweigh the noise.
        deep, top = np.hstack([self.trend(points[1:]).T, *fields[1:]]), fields[0] @ fields[0].T
        covariance = deep @ deep.T
        covariance += top
        covariance.ravel()[:: len(top) + 1] += unshared + _ROUNDING * top.diagonal()
        return covariance

    def _add_layer(self, anomalies: Array, above: Array, depth: float) -> float:
        """Under the points `above`, which are sorted downward. Returns the blocks' height."""
        points = self.blocks.centres
        lattice = Lattice.around(above[1:], depth / STEPS_PER_DEPTH, _MARGIN * depth)
        cells = Gathering(lattice, points[1:])
        sensors = surface = _smooth(cells.mean(points[0]), _SMOOTHING)
        all_cells = cells if above.shape == points.shape else Gathering(lattice, above[1:])
        lowest = np.zeros(lattice.shape)
        lowest.flat[lattice.nearest(above[1:])] = above[0]  # Of several, the last stays.
        if all_cells is not cells:
            surface = np.minimum(sensors, _smooth(all_cells.filled(lowest), _SMOOTHING))
        # On a slope, the depth counts at right angles to it.
        secant = _smooth(np.hypot(1, np.hypot(*np.gradient(surface, lattice.step))), _SMOOTHING)
        elevation = surface - depth * secant
        excess = (elevation + (1 - _SLACK) * depth - lowest).clip(0) * all_cells.occupied
        if excess.any():
            elevation -= _smooth(ndimage.maximum_filter(excess, 3 * _SMOOTHING + 1), _SMOOTHING)
        heights = (sensors - elevation) / secant / lattice.step

        # Where the readings are farthest from the layer, only longer wavelengths show it.
        usual, height = np.quantile(heights[cells.occupied], [0.5, _FAR_SHARE])
        band = cells.mean(anomalies)
        band -= _smooth(band, _BAND * height)
        if self.layers:
            band = _smooth(band, _BAND * height / _DEPTH_RATIO)
        else:
            band = _SHARP_GAIN * (band - _smooth(band, _SHARP * height))
        power = _smooth(cells.filled(band**2), _SPREAD * height)
        power += _LEAST_POWER * power[cells.occupied].mean() + 1e-18
        power /= 1 + (cells.distance / (_FADING * height)) ** 2
        # Dipoles of unit variance give a field of variance 3π / (4 h⁴) at a height of h steps.
        strength = heights**2 * np.sqrt(power * 4 / (3 * np.pi))
        self.layers.append(Layer(lattice, elevation, strength, power))
        return float(usual) * lattice.step


def _fields_nearby(
    layer: Layer, middle: Array, offsets: Array, reach: list[float], detail: int, direction: Vector
) -> Array:
    """The expected field of each dipole near some points, which lie within `reach` of `middle`.

    About `detail` dipoles stand for all in a length equal to the points' height. None are given if
    the points are too far apart to share any.
    """
    step = layer.lattice.step
    row, column = (middle[1:] / step - layer.lattice.first).tolist()
    height = max((middle[0] - layer.elevation[int(row), int(column)]) / step, STEPS_PER_DEPTH)
    rows, columns = (length / step + _NEAR * height for length in reach[1:])
    stride = max(int(height / detail), math.ceil(math.sqrt(4 * rows * columns / _MOST_DIPOLES)))
    if stride > height:
        return np.empty((offsets.shape[1], 0))
    first = max(round(row - rows), 0), max(round(column - columns), 0)
    window = np.s_[
        first[0] : round(row + rows) + 1 : stride, first[1] : round(column + columns) + 1 : stride
    ]
    levels = ((layer.elevation[window] - middle[0]) / step).astype(np.float32)
    nodes = stride * np.indices(levels.shape, np.float32).reshape(2, -1)
    up, north, east = offsets[..., None] / np.float32(step)
    north, east = north + (row - first[0]) - nodes[0], east + (column - first[1]) - nodes[1]
    field = dipole_field(up - levels.ravel(), north, east, direction)
    field *= (stride * layer.strength[window]).astype(np.float32).ravel()
    return field


def _without_regional(places: Array, values: Array, extent: float) -> tuple[Array, float]:
    """The values less the plane through the survey's boundary, and that plane's slope."""
    lattice = Lattice.around(places, extent / _REGIONAL_CELLS)
    cells = Gathering(lattice, places)
    boundary = boundary_cells(cells.occupied)
    north, east, field = (cells.mean(each)[boundary] for each in (*places, values))
    plane = fit_plane(north, east, field)
    return values - plane.at(*places), math.hypot(plane.per_row, plane.per_column)


def _smooth(values: Array, steps: float) -> Array:
    progress.check()
    return ndimage.gaussian_filter(values, steps, mode="nearest", truncate=3)
