"""Edge filters. They assume a field that has been reduced to the pole."""

from __future__ import annotations

import math
from typing import Any, Callable, NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..figures.numbers import number
from ..figures.stretch import Colours
from ..fourier.field import Field, Map
from ..fourier.kernels import (
    DOWN_DOWN,
    EAST,
    EAST_DOWN,
    GRADIENT,
    GRADIENT_OF_DOWN,
    NORTH,
    NORTH_DOWN,
    vertical_derivative,
)
from ..grid import Array
from ..history import Quantity
from ..numerics import windows
from ..numerics.windows import ratio
from .edge_maps import DEGREES, HESSIAN, length
from .fading import Fade, balanced_map
from .guards import Step, admit, warn_of_stripes
from .tensor_filters import source_strength, tilt_of_gradient

DEFAULT_WINDOW = 5
# The tilt is negative away from bodies. A background of zero would read as an edge.
_OUTSIDE = Fade(GRADIENT, background=-90.0)
_FIRST_ORDER, _SECOND_ORDER = Fade(GRADIENT), Fade(GRADIENT_OF_DOWN)


def horizontal_gradient(field: Field[Map]) -> Map:
    """The total horizontal derivative, THD = sqrt(fx² + fy²) (Cordell and Grauch, 1985).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per metre. A ridge lies over each edge.
    """
    warn_of_stripes(field)
    state = field.state.holding(Quantity.GRADIENT_AMPLITUDE)
    unit = f"{field.unit}/m"
    return field.map(length, EAST, NORTH, unit=unit, step="horizontal gradient", state=state)


def analytic_signal(field: Field[Map], order: int = 0) -> Map:
    """The amplitude of the gradient of the field or its derivative (Hsu and others, 1996).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field. It need not be reduced to the pole.
    order : int
        The order of the vertical derivative: 0, 1 or 2.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per metre to the power of `order` + 1.
    """
    admit(field, Step.ANALYTIC_SIGNAL)
    if order not in (0, 1, 2):
        raise InputError(f"The analytic signal's order is {order}. Give 0, 1 or 2.")
    inputs = (kernel * vertical_derivative(order) for kernel in GRADIENT)
    unit = f"{field.unit}/m{['', '^2', '^3'][order]}"
    state = field.state.holding(Quantity.GRADIENT_AMPLITUDE)
    step = f"analytic signal of order {order}"
    return field.map(length, *inputs, unit=unit, step=step, state=state)


def tilt(field: Field[Map]) -> Map:
    """The tilt angle, atan2(fz, THD) (Miller and Singh, 1994).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        From -90 to 90 degrees: positive over a source, and zero near its edge.
    """
    admit(field, Step.TILT)

    def formula(east: Array, north: Array, down: Array) -> Array:
        return DEGREES * np.arctan2(down, length(east, north))

    return balanced_map(field, formula, *GRADIENT, fade=_OUTSIDE, unit="degrees", step="tilt")


def tilt_gradient(field: Field[Map]) -> Map:
    """The total horizontal derivative of the tilt (Verduzco and others, 2004).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        In degrees per metre. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)

    # By the chain rule: the tilt has creases, over which a Fourier derivative would ring.
    def formula(
        x: Array, y: Array, z: Array, xx: Array, xy: Array, yy: Array, xz: Array, yz: Array
    ) -> Array:
        thd = length(x, y)
        cos, sin = ratio(x, thd), ratio(y, thd)
        east = thd * xz - z * (cos * xx + sin * xy)
        north = thd * yz - z * (cos * xy + sin * yy)
        total = thd * thd + z * z
        return DEGREES * length(ratio(east, total), ratio(north, total))

    inputs = (*GRADIENT, *HESSIAN, EAST_DOWN, NORTH_DOWN)
    return balanced_map(
        field, formula, *inputs, fade=_SECOND_ORDER, unit="degrees/m", step="tilt gradient"
    )


def hyperbolic_tilt(field: Field[Map]) -> Map:
    """The real part of artanh(fz / THD) (Cooper and Cowan, 2006).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        Without a unit. A ridge lies just inside each edge, and a trough just outside.
    """
    admit(field, Step.EDGE_FILTER)

    def formula(east: Array, north: Array, down: Array) -> Array:
        thd = length(east, north)
        # artanh(t) and artanh(1 / t) have the same real part, which is infinite at t = ±1.
        smaller = ratio(np.minimum(thd, np.abs(down)), np.maximum(thd, np.abs(down)))
        return np.copysign(np.arctanh(np.minimum(smaller, 1 - 1e-6)), down)

    return balanced_map(
        field, formula, *GRADIENT, fade=_FIRST_ORDER, unit="1", step="hyperbolic tilt"
    )


def theta(field: Field[Map]) -> Map:
    """The theta map, cos θ = THD / analytic signal (Wijns and others, 2005).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 1. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)
    return balanced_map(field, _cosine, *GRADIENT, fade=_FIRST_ORDER, unit="1", step="theta")


def tdx(field: Field[Map]) -> Map:
    """The horizontal tilt angle, atan(THD / |fz|) (Cooper and Cowan, 2006).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 90 degrees. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)
    return balanced_map(field, _steepness, *GRADIENT, fade=_FIRST_ORDER, unit="degrees", step="TDX")


def stm(field: Field[Map]) -> Map:
    """The theta map of the vertical derivative (reconstructed, after Ma, 2013).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 1. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)
    return balanced_map(field, _cosine, *GRADIENT_OF_DOWN, fade=_SECOND_ORDER, unit="1", step="STM")


def ilp(field: Field[Map], variant: int = 2, p: float | None = None) -> Map:
    """The improved local phase (reconstructed, after Ma, 2013).

    It is asin(THD / sqrt(THD² + (p (fxx + fyy))²)).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.
    variant : int
        1 takes the cell size for p, and 2 takes the range of THD over that of |fxx + fyy|.
    p : float, optional
        A length in metres, which overrides the variant.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 90 degrees. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)
    if variant not in (1, 2) or not (p is None or 0 < p < math.inf):
        raise InputError("ILP takes variant 1 or 2, and a length p above zero.")
    inputs = (EAST, NORTH, DOWN_DOWN)  # fxx + fyy = -fzz
    measured = 0.5 if p is None and variant == 2 else 0.0
    if measured:
        with progress.stage(0, measured):
            thd, curvature = (
                high - low
                for low, high in field.ranges(lambda x, y, zz: (length(x, y), np.abs(zz)), *inputs)
            )
        p = thd / curvature if thd and curvature else None
    metres = float(p or field.cell_size)
    with progress.stage(measured, 1):
        return balanced_map(
            field,
            lambda east, north, curvature: _steepness(east, north, metres * curvature),
            *inputs,
            fade=_SECOND_ORDER,
            unit="degrees",
            step=f"ILP{variant} (p = {number(metres, 4)} m)",
        )


def largest_eigenvalue(field: Field[Map]) -> Map:
    """λ1 of the horizontal curvature matrix (Zareie and Hamidzadeh Moghadam, 2019).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per m²: negative inside a positive body, and zero at its edge.
    """
    return _eigenvalue(field, +1, "largest eigenvalue")


def smallest_eigenvalue(field: Field[Map]) -> Map:
    """λ2 of the horizontal curvature matrix (Zareie and Hamidzadeh Moghadam, 2019).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per m²: positive inside a negative body, and zero at its edge.
    """
    return _eigenvalue(field, -1, "smallest eigenvalue")


def curvature_determinant(field: Field[Map]) -> Map:
    """λ1 λ2 = fxx fyy - fxy² (Zareie and Hamidzadeh Moghadam, 2019).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit squared per m⁴: positive over domes and basins, and negative over
        saddles.
    """
    admit(field, Step.EDGE_FILTER)
    unit = f"{field.unit}^2/m^4"
    return field.map(
        lambda xx, xy, yy: xx * yy - xy * xy, *HESSIAN, unit=unit, step="curvature determinant"
    )


def normalized_std(field: Field[Map], window: int = DEFAULT_WINDOW) -> Map:
    """σ(fz) / (σ(fx) + σ(fy) + σ(fz)) in a moving window (Cooper and Cowan, 2008).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.
    window : int
        The window's width in cells, an odd number.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 1. A ridge lies over each edge.
    """
    admit(field, Step.EDGE_FILTER)

    def formula(*gradient: Array) -> Array:
        east, north, down = (windows.deviation(component, window) for component in gradient)
        return ratio(down, east + north + down)

    step = f"normalized standard deviation ({window} cells)"
    return balanced_map(
        field,
        formula,
        *GRADIENT,
        fade=_SECOND_ORDER,
        unit="1",
        step=step,
        reach=windows.reach(window),
    )


def normalized_gradient(field: Field[Map], window: int = DEFAULT_WINDOW) -> Map:
    """THD over its maximum in a moving window (Ma and Li, 2012).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The field, reduced to the pole.
    window : int
        The window's width in cells, an odd number.

    Returns
    -------
    Grid or TiledGrid
        From 0 to 1, and 1 along each edge.
    """
    admit(field, Step.EDGE_FILTER)

    def formula(east: Array, north: Array) -> Array:
        thd = length(east, north)
        return ratio(thd, windows.maximum(thd, window))

    step = f"normalized gradient ({window} cells)"
    return balanced_map(
        field,
        formula,
        EAST,
        NORTH,
        fade=_FIRST_ORDER,
        unit="1",
        step=step,
        reach=windows.reach(window),
    )


def _cosine(east: Array, north: Array, down: Array) -> Array:
    return ratio(length(east, north), length(east, north, down))


def _steepness(east: Array, north: Array, down: Array) -> Array:
    return DEGREES * np.arctan2(length(east, north), np.abs(down))


def _eigenvalue(field: Field[Map], sign: int, step: str) -> Map:
    admit(field, Step.EDGE_FILTER)

    def formula(xx: Array, xy: Array, yy: Array) -> Array:
        return (xx + yy + sign * length(xx - yy, 2 * xy)) / 2

    return field.map(formula, *HESSIAN, unit=f"{field.unit}/m^2", step=step)


class EdgeFilter(NamedTuple):
    title: str
    compute: Callable[[Field[Any]], Any]
    colours: Colours = Colours.RIDGES
    edge_at_zero: bool = False
    """Whether an edge is the zero contour; if not, it is a ridge."""
    derivatives: int = 3
    """How many filtered copies of the grid it holds at once."""
    order: int = 1
    """Of the highest derivative that it takes."""
    balanced: bool = True
    """Whether it shows weak and strong anomalies alike."""


# Stored models refer to these by position: add at the end only.
EDGE_FILTERS = {
    "horizontal_gradient": EdgeFilter("Horizontal gradient", horizontal_gradient, balanced=False),
    "analytic_signal": EdgeFilter("Analytic signal", analytic_signal, balanced=False),
    "tilt": EdgeFilter("Tilt", tilt, Colours.SIGNED, edge_at_zero=True),
    "tilt_gradient": EdgeFilter("Tilt gradient", tilt_gradient, derivatives=8, order=2),
    "hyperbolic_tilt": EdgeFilter("Hyperbolic tilt", hyperbolic_tilt, Colours.POSITIVE_INSIDE),
    "theta": EdgeFilter("Theta", theta),
    "tdx": EdgeFilter("TDX", tdx),
    "stm": EdgeFilter("STM", stm, order=2),
    "ilp": EdgeFilter("ILP", ilp, order=2),
    "largest_eigenvalue": EdgeFilter(
        "Largest eigenvalue",
        largest_eigenvalue,
        Colours.NEGATIVE_INSIDE,
        edge_at_zero=True,
        order=2,
        balanced=False,
    ),
    "normalized_std": EdgeFilter("Normalized standard deviation", normalized_std, order=2),
    "normalized_gradient": EdgeFilter("Normalized gradient", normalized_gradient),
    "tilt_of_gradient": EdgeFilter(
        "Tilt of the gradient", tilt_of_gradient, derivatives=7, order=2
    ),
    "source_strength": EdgeFilter(
        "Source strength", source_strength, derivatives=6, balanced=False
    ),
}
