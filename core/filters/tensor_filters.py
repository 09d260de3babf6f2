"""Edge filters that take the whole tensor of second derivatives."""

from __future__ import annotations

import math

import numpy as np

from ..fourier.field import Field, Map
from ..fourier.kernels import (
    EAST,
    EAST_DOWN,
    GRADIENT_OF_DOWN,
    NORTH,
    NORTH_DOWN,
    VERTICAL_INTEGRAL,
)
from ..geomagnetic import Direction
from ..grid import Array
from ..history import Quantity
from ..numerics.windows import ratio
from . import reduction
from .edge_maps import DEGREES, HESSIAN, length
from .fading import Fade, balanced_map
from .guards import Step, admit

_VERTICAL = Direction(90, 0)
_TENSOR = (*HESSIAN, EAST_DOWN, NORTH_DOWN)


def tilt_of_gradient(field: Field[Map]) -> Map:
    """The tilt angle of the horizontal gradient, TAHG (Ferreira and others, 2013).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        From -90 to 90 degrees. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)

    # By the chain rule: THD is no potential field, so its spectrum gives no vertical derivative.
    def formula(x: Array, y: Array, xx: Array, xy: Array, yy: Array, xz: Array, yz: Array) -> Array:
        thd = length(x, y)
        cos, sin = ratio(x, thd), ratio(y, thd)
        slope = length(cos * xx + sin * xy, cos * xy + sin * yy)
        return DEGREES * np.arctan2(cos * xz + sin * yz, slope)

    fade, step = Fade(GRADIENT_OF_DOWN, background=-90.0), "tilt of the gradient"
    return balanced_map(field, formula, EAST, NORTH, *_TENSOR, fade=fade, unit="degrees", step=step)


def source_strength(field: Field[Map], direction: Direction | None = None) -> Map:
    """The normalized source strength, sqrt(-λ2² - λ1 λ3) (Beiki and others, 2012).

    λ1 ≥ λ2 ≥ λ3 are the eigenvalues of the magnetic gradient tensor.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The anomaly as surveyed, or reduced to the pole.
    direction : Direction, optional
        The Earth's field at the survey. By default it is the one that the grid records, or else
        vertical. On a grid that is reduced, the direction to which it was reduced is used instead.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per metre. Over a dipole of moment m it is 300 m / r⁴ nT/m, whatever
        the dipole's direction.
    """
    known = admit(field, Step.SOURCE_STRENGTH, direction).direction
    # The tensor holds the potential's second derivatives.
    potential = reduction.to_vertical_component(field, known or _VERTICAL) * VERTICAL_INTEGRAL
    state = field.state.surveyed_in(known.inclination, known.declination) if known else field.state
    return field.map(
        _strength,
        *(potential * kernel for kernel in _TENSOR),
        unit=f"{field.unit}/m",
        step=f"source strength ({known or _VERTICAL})",
        state=state.holding(Quantity.GRADIENT_AMPLITUDE),
    )


def _strength(*tensor: Array) -> Array:
    """The tensor has no trace, so its middle eigenvalue follows from its size and determinant."""
    xx, xy, yy, xz, yz = tensor
    size = np.sqrt(xx * xx + xx * yy + yy * yy + xy * xy + xz * xz + yz * yz)
    xx, xy, yy, xz, yz = (ratio(component, size) for component in tensor)
    determinant = (xx + yy) * (xy * xy - xx * yy) + 2 * xy * xz * yz - xx * yz * yz - yy * xz * xz
    sine = np.sin(np.arcsin(np.clip(1.5 * math.sqrt(3) * determinant, -1, 1)) / 3)
    return size * np.sqrt(1 - 8 / 3 * sine * sine)
