"""A filter that follows the field's direction across a grid, from few Fourier transforms.

Each place wants its own kernel, but those kernels are much alike. A few are picked, such that every
other is nearly a weighted sum of them, and their results are summed with the same weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from .. import progress
from ..fourier.inputs import Blend
from ..fourier.kernels import Kernel
from ..fourier.wavenumbers import Wavenumbers
from ..geomagnetic import Direction
from ..geomagnetic.varying import VaryingDirection
from ..grid import Array, GridSource
from .pole import direction_factor

#: The RMS error that the sum may leave at any node, as a share of the anomaly at the pole.
_TOLERANCE = 0.005
_MOST_KERNELS = 32
_WARNED_ERROR = 0.05
#: The wavenumbers at which kernels are compared. The angles resolve the notch at the equator.
_ANGLES, _RADII = 120, 6
#: Of the anomaly at the pole: noise leaves about this much, even where the field gives none.
_LEAST_ANOMALY = 0.03


def following(
    grid: GridSource, direction: VaryingDirection, kernel_for: Callable[[Direction], Kernel]
) -> Blend:
    """The filter that is `kernel_for` the local direction in each part of the grid."""
    nodes = direction.nodes()
    kernels = [_distorted(kernel_for(local), distortion) for local, distortion in nodes]
    radii = np.geomspace(4 * np.pi / max(grid.shape), 2, _RADII)
    k = Wavenumbers.at(
        np.outer(radii, np.exp(1j * np.pi * np.arange(_ANGLES) / _ANGLES)), grid.layout
    )
    responses, anomaly = (
        np.empty((len(nodes), _RADII, _ANGLES), np.complex64),
        np.zeros(k.radial.shape),
    )
    for response, kernel, (local, distortion) in zip(responses, kernels, nodes):
        progress.check()
        response[:] = kernel.response(k)
        anomaly += np.abs(direction_factor(k.distorted(distortion), local)) ** 4 / len(nodes)
    # A kernel's error matters as far as there is an anomaly for it to act on.
    responses *= np.sqrt((anomaly + _LEAST_ANOMALY**2) / anomaly.size)
    centre = len(nodes) // 2
    picked, weights = _skeleton(
        (responses - responses[centre]).reshape(len(nodes), -1).view(np.float32)
    )
    differences = [_difference(kernels[node], kernels[centre]) for node in picked]
    tables = weights.reshape(len(picked), *direction.inclinations.shape)
    return Blend([kernels[centre], *differences], tables, grid.shape)


def _skeleton(rows: Array) -> tuple[Sequence[int], Array]:
    """A few of the rows, and the weight of each of these in every row."""
    residuals, picked = rows.copy(), list[int]()
    while True:
        progress.check()
        errors = np.sqrt(np.einsum("ij,ij->i", residuals, residuals))
        worst = int(errors.argmax())
        if errors[worst] < _TOLERANCE or len(picked) == _MOST_KERNELS:
            break
        picked.append(worst)
        unit = residuals[worst] / errors[worst]
        residuals -= np.outer(residuals @ unit, unit)
    if errors[worst] > _WARNED_ERROR:
        progress.warn(
            "The field's direction changes too much over this grid to be followed closely: parts "
            f"of the result may be {errors[worst]:.0%} wrong. Cut the grid into smaller parts."
        )
    basis = rows[picked].astype(float)
    return picked, np.linalg.solve(basis @ basis.T, basis @ rows.T)


def _distorted(kernel: Kernel, distortion: Array) -> Kernel:
    return Kernel(lambda k: kernel.response(k.distorted(distortion)), kernel.level)


def _difference(kernel: Kernel, other: Kernel) -> Kernel:
    """Of kernels with the same level, so that the base level is never weighted."""
    return Kernel(lambda k: kernel.response(k) - other.response(k))
