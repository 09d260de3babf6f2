"""Fourier transforms of a magnetic field."""

from __future__ import annotations

import math

import numpy as np

from .. import progress
from ..errors import InputError
from ..figures.numbers import number
from ..fourier import kernels
from ..fourier.field import Field, Map, require_proportion
from ..fourier.kernels import Kernel
from ..fourier.wavenumbers import Wavenumbers
from ..geomagnetic import Direction
from ..geomagnetic.units import nanotesla_per
from ..grid import Array
from ..history import Quantity, Reduction, State
from . import reduction
from .guards import Step, admit
from .pole import DEFAULT_AMPLITUDE_INCLINATION, Stabilization

_GRAVITATIONAL_CONSTANT = 6.6743e-11
_MOST_AUTOMATIC_GAIN = 1000.0
_LEAST_FALL = 4.0
_AZIMUTHS = {"east": 90.0, "north": 0.0}


def reduce_to_pole(
    field: Field[Map],
    direction: Direction,
    magnetization: Direction | None = None,
    stabilization: Stabilization = Stabilization.AUTOMATIC,
    amplitude_inclination: float = DEFAULT_AMPLITUDE_INCLINATION,
) -> Map:
    """The anomaly that the same bodies would give at the magnetic pole (Baranov, 1957).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The anomaly as surveyed.
    direction : Direction
        The Earth's field at the survey. On a grid that is reduced already, the direction to which
        it was reduced is used instead. One from `geomagnetic.direction_over` is followed across a
        large grid.
    magnetization : Direction, optional
        The total magnetization of the bodies. By default it is along the field.
    stabilization : Stabilization
        How noise is kept from growing at low latitudes.
    amplitude_inclination : float
        The inclination in degrees whose amplitude `Stabilization.AMPLITUDE_INCLINATION` uses.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit, with its base level.
    """
    direction = _reducible(field, Step.REDUCTION, direction, magnetization, Reduction.POLE)
    kernel = reduction.to_pole(
        field, direction, magnetization, stabilization, amplitude_inclination
    )
    method = {
        Stabilization.AUTOMATIC: "",
        Stabilization.NONE: "; not stabilized",
        Stabilization.AMPLITUDE_INCLINATION: f"; amplitude of I = {amplitude_inclination:g}°",
    }[stabilization]
    step = f"reduced to the pole ({_angles(direction, magnetization)}{method})"
    return field.filtered(kernel, field.unit, step, _reduced(field, Reduction.POLE, direction))


def reduce_to_equator(
    field: Field[Map], direction: Direction, magnetization: Direction | None = None
) -> Map:
    """The anomaly in a horizontal field of the same declination: a low over each magnetic body.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The anomaly as surveyed.
    direction : Direction
        The Earth's field at the survey. On a grid that is reduced already, the direction to which
        it was reduced is used instead.
    magnetization : Direction, optional
        The total magnetization of the bodies. By default it is along the field.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit, with its base level.
    """
    direction = _reducible(field, Step.REDUCTION, direction, magnetization, Reduction.EQUATOR)
    kernel = reduction.to_equator(field, direction, magnetization)
    step = f"reduced to the equator ({_angles(direction, magnetization)})"
    return field.filtered(kernel, field.unit, step, _reduced(field, Reduction.EQUATOR, direction))


def pseudogravity(
    field: Field[Map],
    direction: Direction,
    magnetization: Direction | None = None,
    density_ratio: float = 100.0,
) -> Map:
    """The gravity of bodies whose density follows their magnetization (Baranov, 1957).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The anomaly as surveyed, in nT or in another unit of the field that the grid names.
    direction : Direction
        The Earth's field at the survey. On a grid that is reduced already, the direction to which
        it was reduced is used instead.
    magnetization : Direction, optional
        The total magnetization of the bodies. By default it is along the field.
    density_ratio : float
        The density in kg/m³ that stands for 1 A/m in Poisson's relation.

    Returns
    -------
    Grid or TiledGrid
        In mGal. The level is arbitrary.
    """
    direction = _reducible(field, Step.PSEUDOGRAVITY, direction, magnetization, Reduction.POLE)
    _require_positive(density_ratio, "density per unit of magnetization")
    # 1e5 mGal per m/s², over the 100 nT m/A of the magnetic constant.
    scale = _GRAVITATIONAL_CONSTANT * density_ratio * 1e5 / 100 * nanotesla_per(field.unit)
    integral = Kernel(lambda k: scale * kernels.VERTICAL_INTEGRAL.response(k))
    kernel = reduction.to_pole(field, direction, magnetization) * integral
    step = f"pseudogravity ({_angles(direction, magnetization)}; {density_ratio:g} kg/m³ per A/m)"
    state = _reduced(field, Reduction.POLE, direction).holding(Quantity.PSEUDOGRAVITY)
    return field.filtered(kernel, "mGal", step, state)


def upward_continuation(field: Field[Map], height: float) -> Map:
    """The field as it would be measured higher up.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    height : float
        Metres upward, from zero to the grid's length.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit, with its base level.
    """
    if not 0 <= height < math.inf:
        raise InputError(f"The height is {height:g} m. To go lower, use downward continuation.")
    admit(field, Step.CONTINUATION)
    require_proportion(field.source, height, "height")
    return field.filtered(
        kernels.upward(height),
        field.unit,
        f"continued up {height:g} m",
        field.state.continued(height),
    )


def downward_continuation(field: Field[Map], depth: float, max_gain: float | None = None) -> Map:
    """The field as it would be measured lower down, if no source lies above that level.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    depth : float
        Metres downward.
    max_gain : float, optional
        The most by which any wavelength is amplified. By default the gain stops where the continued
        spectrum would turn upward, which is where noise takes over from signal.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit, with its base level.
    """
    if not 0 <= depth < math.inf:
        raise InputError(f"The depth is {depth:g} m. To go higher, use upward continuation.")
    if max_gain is not None and not 1 < max_gain <= 1e6:
        raise InputError(f"The greatest gain is {max_gain:g}. Give more than 1, up to a million.")
    admit(field, Step.CONTINUATION)
    require_proportion(field.source, depth, "depth")
    if depth == 0:
        return field.filtered(kernels.IDENTITY, field.unit, "")
    cutoff = _noise_onset(field, depth) if max_gain is None else math.log(max_gain) / depth
    most = math.expm1(cutoff * depth)
    progress.info(
        f"Wavelengths shorter than {number(2 * math.pi / cutoff, 4)} m are not amplified."
    )

    def response(k: Wavenumbers) -> Array:
        excess = np.minimum(np.expm1(np.minimum(k.radial * float(depth), 40.0)), 1e4 * most)
        return 1 + excess / (1 + (excess / most) ** 6)

    step = f"continued down {depth:g} m (gain up to {number(1 + most)})"
    return field.filtered(
        Kernel(response, level=1.0), field.unit, step, field.state.continued(-depth)
    )


def derivative(field: Field[Map], direction: str | float = "down", order: float = 1) -> Map:
    """A vertical or horizontal derivative, taken in the wavenumber domain.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    direction : str or float
        "down", "east", "north", or an azimuth in degrees clockwise from true north. The downward
        derivative is positive over a positive pole-reduced anomaly.
    order : float
        Above 0 and at most 4. Only "down" takes a fractional order.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit per metre to the power of `order`.
    """
    if not 0 < order <= 4:
        raise InputError(f"The derivative's order is {order:g}. Give more than 0, up to 4.")
    quantity = Quantity.DERIVATIVE if direction == "down" else Quantity.HORIZONTAL_DERIVATIVE
    if direction == "down":
        admit(field, Step.VERTICAL_DERIVATIVE)
        kernel, name = kernels.vertical_derivative(order), "down"
    elif order != int(order):
        raise InputError("A horizontal derivative needs a whole order: give 1, 2, 3 or 4.")
    elif not isinstance(direction, str):
        kernel, name = kernels.horizontal_derivative(direction, int(order)), f"to {direction:g}°"
    elif direction in _AZIMUTHS:
        kernel, name = kernels.horizontal_derivative(_AZIMUTHS[direction], int(order)), direction
    else:
        raise InputError(f"'{direction}' is no direction. Give down, east, north or an azimuth.")
    unit = f"{field.unit}/m" + ("" if order == 1 else f"^{order:g}")
    return field.filtered(
        kernel,
        unit,
        f"derivative {name} of order {order:g}",
        field.state.holding(quantity),
    )


def hilbert_transform(field: Field[Map], component: str = "east") -> Map:
    """One component of the two-dimensional Hilbert transform (Nabighian, 1984).

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    component : str
        "east" for the kernel -i kx / k, or "north" for -i ky / k.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit, without its base level.
    """
    if component not in _AZIMUTHS:
        raise InputError(f"'{component}' is no component. Give east or north.")
    kernel = kernels.HILBERT_EAST if component == "east" else kernels.HILBERT_NORTH
    return field.filtered(
        kernel,
        field.unit,
        f"Hilbert transform, {component}",
        field.state.holding(Quantity.HILBERT_TRANSFORM),
    )


def band_pass(
    field: Field[Map],
    shortest: float | None = None,
    longest: float | None = None,
    order: int | None = 8,
) -> Map:
    """Keep a range of wavelengths.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    shortest, longest : float, optional
        The limits in metres. Give only `shortest` for a low pass, or only `longest` for a high
        pass. With neither, the wavelengths over four cells are kept.
    order : int or None
        The order of the Butterworth filter, or None for a Gaussian filter.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit. Only a low pass keeps the base level.
    """
    if shortest is None and longest is None:
        shortest = float(f"{number(4 * field.cell_size)}")
    if shortest is not None and longest is not None and shortest >= longest:
        raise InputError(
            f"No wavelength is both over {shortest:g} m and under {longest:g} m. Swap the two."
        )
    kernel, limits = kernels.IDENTITY, []
    for wavelength, keep_long in ((shortest, True), (longest, False)):
        if wavelength is None:
            continue
        _require_positive(wavelength, "wavelength")
        if wavelength < 2 * field.cell_size:
            progress.warn(
                f"The grid holds no wavelength under {number(2 * field.cell_size, 4)} m, and a "
                f"limit of {wavelength:g} m was given. Wavelengths are in metres, not cells or "
                "kilometres."
            )
        if order is None:
            kernel *= kernels.gaussian(wavelength, keep_long)
        else:
            _require_positive(order, "filter's order")
            kernel *= kernels.butterworth(wavelength, order, keep_long)
        limits.append(f"{'over' if keep_long else 'under'} {wavelength:g} m")
    flank = "Gaussian" if order is None else f"Butterworth {order}"
    step = f"wavelengths {' and '.join(limits)} ({flank})"
    return field.filtered(kernel, field.unit, step, field.state.band_passed(longest is None))


def directional_filter(
    field: Field[Map], strike: float, keep: bool = False, exponent: float = 2.0
) -> Map:
    """Remove, or keep, the features of one strike with a directional cosine filter.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field.
    strike : float
        Degrees clockwise from true north.
    keep : bool
        Whether to keep those features instead of removing them.
    exponent : float
        A wave whose crests lie at an angle to `strike` is scaled by |sin(angle)| ** `exponent` when
        removing, and by one minus that when keeping.

    Returns
    -------
    Grid or TiledGrid
        In the field's unit. The base level stays in the map from which the strike is removed.
    """
    _require_positive(exponent, "exponent")
    step = f"strike {strike:g}° {'kept' if keep else 'removed'} (exponent {exponent:g})"
    kernel = kernels.directional_cosine(strike, exponent, keep)
    return field.filtered(kernel, field.unit, step, field.state.band_passed(not keep))


def _noise_onset(field: Field[Map], depth: float) -> float:
    power = field.power()
    continued = np.log(power.total + 1e-300) + 2 * power.wavenumber * (depth - field.height)
    allowed = np.count_nonzero(power.wavenumber * depth <= math.log(_MOST_AUTOMATIC_GAIN))
    # The innermost rings hold too few wavenumbers to trust.
    first = max(0, min(3, allowed - 1))
    lowest = first + int(np.argmin(continued[first : max(allowed, 1)]))
    onset = min(float(power.wavenumber[lowest]), math.log(_MOST_AUTOMATIC_GAIN) / depth)
    # Above the sources the spectrum still falls steeply; at their top it is flat.
    if continued[: lowest + 1].max() - continued[lowest] < _LEAST_FALL:
        progress.warn(
            f"At {depth:g} m the field can be trusted only at wavelengths over "
            f"{number(2 * math.pi / onset, 4)} m: that depth is probably below the top of the "
            "sources. Try a smaller one."
        )
    return onset


def _reducible(
    field: Field[Map],
    step: Step,
    direction: Direction,
    magnetization: Direction | None,
    target: Reduction,
) -> Direction:
    """The direction to reduce from, which is not the survey's if the grid is reduced already."""
    in_effect = admit(field, step, direction).direction or direction
    done = field.state.reduction
    if done is Reduction.NONE:
        return in_effect
    if done is Reduction.EQUATOR and target is Reduction.POLE:
        raise InputError(
            "This grid is reduced to the equator, which has removed the features that strike along "
            "the declination. Choose the grid as surveyed."
        )
    if magnetization and not np.allclose(magnetization.vector, in_effect.vector):
        raise InputError(
            f"This grid is reduced to the {done.value} already, so the magnetization's direction "
            "no longer applies to it. Choose the grid as surveyed."
        )
    if not np.allclose(direction.vector, in_effect.vector):
        progress.warn(
            f"This grid is reduced to the {done.value} already, so an inclination of "
            f"{in_effect.inclination:g}° is used in place of the survey's."
        )
    return in_effect


def _reduced(field: Field[Map], target: Reduction, direction: Direction) -> State:
    return field.state.reduced(target, direction.inclination, direction.declination)


def _angles(direction: Direction, magnetization: Direction | None) -> str:
    return f"{direction}; magnetization {magnetization}" if magnetization else str(direction)


def _require_positive(value: float, name: str) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"The {name} is {value:g}. Give a value above zero.")
