"""The pole and equator operators as a grid needs them: for its size, and for how it was made."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from .. import progress
from ..fourier.field import Field
from ..fourier.inputs import Blend, Corrected, Linear
from ..fourier.kernels import Kernel
from ..geomagnetic import Direction
from ..geomagnetic.varying import VaryingDirection
from . import pole
from .differential import following
from .gridding_errors import DAMPED_ERRORS, FILLED_ERRORS, Destriping, gridding_errors
from .pole import DEFAULT_AMPLITUDE_INCLINATION, Stabilization
from .survey_lines import survey_lines

#: Degrees. Stripes are removed for the centre's direction, which serves while it turns this little.
_MOST_DESTRIPED_TURN = 3.0


def to_pole(
    field: Field[Any],
    direction: Direction,
    magnetization: Direction | None,
    stabilization: Stabilization = Stabilization.AUTOMATIC,
    amplitude_inclination: float = DEFAULT_AMPLITUDE_INCLINATION,
) -> Linear:
    """`magnetization` is None where it lies along the field."""
    varying = direction if isinstance(direction, VaryingDirection) else None
    places = [local for local, _ in varying.nodes()] if varying else [direction]
    gain = max(pole.greatest_gain(local, magnetization) for local in places)
    if stabilization == Stabilization.AMPLITUDE_INCLINATION:
        limited = partial(pole.limited, amplitude_inclination=amplitude_inclination)
        return _over(
            field, direction, lambda local: limited(local) * limited(magnetization or local)
        )
    if stabilization == Stabilization.NONE or gain <= pole.DAMPED_GAINS[0]:
        pole.check_undamped(gain)
        return _over(field, direction, lambda local: pole.plain(local, magnetization or local))
    wiener = pole.Wiener(field, direction, magnetization)
    lines = survey_lines(field) if gain > pole.GRIDDING_GAINS[0] else None
    if lines is None:
        return _over(field, direction, wiener.kernel)
    progress.info(f"The grid seems to come from {lines}. Errors between them count as noise.")
    kernel_for = partial(wiener.kernel, errors=gridding_errors(lines.spacing, DAMPED_ERRORS))
    damped = _over(field, direction, kernel_for)
    strength = pole.faded_in(pole.greatest_gain(direction, magnetization), pole.GRIDDING_GAINS)
    if not strength or (varying and varying.turn > _MOST_DESTRIPED_TURN):
        return damped
    forward = pole.from_pole(direction, magnetization or direction)
    damping = wiener.damping(direction, gridding_errors(lines.spacing, FILLED_ERRORS))
    return Corrected(
        damped, Destriping(kernel_for(direction), forward, damping, lines.spacing, strength)
    )


def to_equator(field: Field[Any], direction: Direction, magnetization: Direction | None) -> Linear:
    if magnetization in (None, direction):
        return _over(field, direction, pole.to_equator)
    wiener = pole.Wiener(field, direction, magnetization)

    def kernel_for(local: Direction) -> Kernel:
        flat = Direction(0, local.declination)
        return wiener.kernel(local) * pole.from_pole(flat, flat)

    return _over(field, direction, kernel_for)


def to_vertical_component(field: Field[Any], direction: Direction) -> Linear:
    """From the total-field anomaly to its downward component, whatever the magnetization."""
    return _over(field, direction, pole.Wiener(field, direction, Direction(90, 0)).kernel)


def _over(
    field: Field[Any], direction: Direction, kernel_for: Callable[[Direction], Kernel]
) -> Kernel | Blend:
    if isinstance(direction, VaryingDirection):
        return following(field.source, direction, kernel_for)
    return kernel_for(direction)
