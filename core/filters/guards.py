"""Which steps may follow which, judged from a grid's typed state.

`_NEEDS` is the one table of what each kind of step takes. Every step calls `admit` before it works.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from .. import progress
from ..errors import InputError
from ..fourier.field import Field
from ..geomagnetic.direction import Direction
from ..grid import Grid, GridSource
from ..history import Quantity, Reduction, State
from ..numerics.stripe_warning import stripe_warning


class Step(enum.Enum):
    """A kind of step, by the name that messages give it.

    Steps that treat a grid as a plain image need no entry: band passes, horizontal derivatives,
    trend removal, gain control, gap filling and micro-levelling are right on any grid.
    """

    MAIN_FIELD_REMOVAL = "Removal of the IGRF"
    CONTINUATION = "Continuation"
    REDUCTION = "Reduction to the pole or the equator"
    PSEUDOGRAVITY = "Pseudogravity"
    VERTICAL_DERIVATIVE = "A vertical derivative"
    TILT = "The tilt"
    EDGE_FILTER = "This edge filter"
    ANALYTIC_SIGNAL = "The analytic signal"
    SOURCE_STRENGTH = "The source strength"
    OUTLINES = "Drawing outlines and edges"
    DEPTH = "Depth estimation"
    DEPTH_AT_POLE = "Tilt-depth"
    MODELLING = "Fitting or subtracting a model"


class Conditions(NamedTuple):
    """What a step must know of the grid that it was given."""

    direction: Direction | None
    """Of the field in which the grid's anomalies now appear; None if that is unknown."""
    height: float
    """Metres to subtract from a depth below the grid, for the depth below the sensor."""


class _Needs(NamedTuple):
    quantities: frozenset[Quantity]
    centred: bool = False
    """Whether it takes a high to lie over each body, as at the pole."""
    interprets: bool = False
    """Whether it returns bodies or depths. What only misleads on a map is then refused."""
    whole_spectrum: bool = False
    """Whether it reads depths from the shape of anomalies."""
    unreduced: bool = False
    """Whether it needs the main field as it was measured."""
    levelled: bool = False
    """Whether it shows the errors of unlevelled lines as clearly as geology."""


_FIELD = frozenset({Quantity.FIELD})
_PHASE_SHIFTED = frozenset({Quantity.HORIZONTAL_DERIVATIVE, Quantity.HILBERT_TRANSFORM})
_SYMMETRIC = _FIELD | {Quantity.DERIVATIVE, Quantity.PSEUDOGRAVITY}
# These obey Laplace's equation, which is what gives a Fourier filter the third dimension.
_HARMONIC = _SYMMETRIC | _PHASE_SHIFTED
# The tilt of the horizontal gradient, and that of the analytic signal, are published edge filters.
_SHARPENED = _HARMONIC | {Quantity.GRADIENT_AMPLITUDE}
_DEPTH = _Needs(_FIELD, interprets=True, whole_spectrum=True, levelled=True)

_NEEDS = {
    Step.MAIN_FIELD_REMOVAL: _Needs(_FIELD, unreduced=True),
    Step.CONTINUATION: _Needs(_HARMONIC),
    Step.REDUCTION: _Needs(_HARMONIC),
    Step.PSEUDOGRAVITY: _Needs(_FIELD),
    Step.VERTICAL_DERIVATIVE: _Needs(_SHARPENED),
    Step.TILT: _Needs(_SHARPENED, centred=True, levelled=True),
    Step.EDGE_FILTER: _Needs(_HARMONIC, centred=True, levelled=True),
    Step.ANALYTIC_SIGNAL: _Needs(_HARMONIC, levelled=True),
    Step.SOURCE_STRENGTH: _Needs(_HARMONIC, levelled=True),
    Step.OUTLINES: _Needs(_SYMMETRIC, centred=True, interprets=True, levelled=True),
    Step.DEPTH: _DEPTH,
    Step.DEPTH_AT_POLE: _DEPTH._replace(centred=True),
    Step.MODELLING: _Needs(_FIELD, interprets=True),
}

_DESCRIPTIONS = {
    Quantity.DERIVATIVE: "a vertical derivative",
    Quantity.HORIZONTAL_DERIVATIVE: "a horizontal derivative",
    Quantity.HILBERT_TRANSFORM: "a Hilbert transform",
    Quantity.PSEUDOGRAVITY: "pseudogravity",
    Quantity.GRADIENT_AMPLITUDE: "the amplitude of a gradient",
    Quantity.FILTER_MAP: "a filtered map, such as a tilt",
}
# Degrees. In a flatter field, anomalies lie over a quarter of their depth from their sources.
_STEEP_ENOUGH = 70
# A larger file is not searched for stripes by a step that reads only a little of it.
_MOST_CELLS_READ = 2**23
_SMOOTHING = " To smooth this map, use the band pass."
_USE_THE_POLE = "Reduce the grid as surveyed to the pole, and use that result."


def admit(
    grid: GridSource | Field[Any], step: Step, direction: Direction | None = None
) -> Conditions:
    """Refuse a grid on which `step` would be wrong, and warn where it could mislead.

    `direction` is the survey's field direction, if the user gave one. The direction returned is
    vertical on a pole-reduced grid and horizontal on an equator-reduced one, whatever was given.
    On any other grid it is the one given, or else the one that the grid records.
    """
    state, needs = grid.state, _NEEDS[step]
    if state.quantity not in needs.quantities:
        raise InputError(
            f"{step.value} would be wrong on this grid, which is {_DESCRIPTIONS[state.quantity]}. "
            "Choose the grid of the field itself, in nT."
            + (_SMOOTHING if step is Step.CONTINUATION else "")
        )
    if needs.centred and needs.interprets and state.reduction is Reduction.EQUATOR:
        raise InputError(
            f"{step.value} would be wrong on this grid, which is reduced to the equator: there "
            f"each body is a low between two highs. {_USE_THE_POLE}"
        )
    if needs.unreduced and state.reduction is not Reduction.NONE and not state.main_field_removed:
        raise InputError(
            f"This grid is reduced to the {state.reduction.value}, which also changes the slope "
            "of the main field. Remove the IGRF from the grid as surveyed, and then reduce it."
        )
    for text in _cautions(state, needs):
        _warn(grid, text)
    if needs.levelled:
        warn_of_stripes(grid)
    return Conditions(direction_in_effect(state, direction), state.height)


def warn_of_stripes(grid: GridSource | Field[Any]) -> None:
    """Warn if a grid of the field shows unlevelled lines or ties."""
    if grid.state.quantity is not Quantity.FIELD:
        return
    if isinstance(grid, Field):
        text = grid.stripes
    else:
        is_at_hand = isinstance(grid, Grid) or math.prod(grid.shape) <= _MOST_CELLS_READ
        text = stripe_warning(grid) if is_at_hand else None
    if text:
        _warn(grid, text)


def _warn(grid: GridSource | Field[Any], text: str) -> None:
    (grid.warn_once if isinstance(grid, Field) else progress.warn)(text)


def direction_in_effect(state: State, given: Direction | None) -> Direction | None:
    """The direction of the field in which a grid's anomalies appear: see `admit`."""
    recorded = None
    if state.inclination is not None and state.declination is not None:
        recorded = Direction(state.inclination, state.declination)
    if state.reduction is Reduction.NONE:
        return given or recorded
    survey = recorded or given
    if state.reduction is Reduction.POLE:
        return Direction(90, survey.declination if survey else 0)
    return Direction(0, survey.declination) if survey else None


def _cautions(state: State, needs: _Needs) -> Iterator[str]:
    if needs.centred and state.reduction is Reduction.EQUATOR:
        yield (
            "This grid is reduced to the equator. Bodies are lows on it, so signs are reversed, "
            f"and edges that strike along the declination do not show. {_USE_THE_POLE}"
        )
    inclined = state.inclination is not None and abs(state.inclination) < _STEEP_ENOUGH
    if needs.centred and not needs.interprets and inclined and state.reduction is Reduction.NONE:
        yield (
            f"This grid is not reduced to the pole, and its field has an inclination of "
            f"{state.inclination:.0f}°, so edges will be out of place. {_USE_THE_POLE}"
        )
    if needs.centred and state.quantity in _PHASE_SHIFTED:
        yield (
            f"This grid is {_DESCRIPTIONS[state.quantity]}, so this map does not mark the edges "
            "of bodies as its help describes. For that, choose the grid of the field itself."
        )
    if needs.whole_spectrum and state.band_limited:
        yield (
            "Some wavelengths or strikes were filtered out of this grid. That changes the shape of "
            "anomalies, and so their depths: a low pass makes them too deep, and a high pass too "
            "shallow. For depths that can be trusted, choose the unfiltered grid."
        )
