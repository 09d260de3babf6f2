"""What processing has made of a grid, as typed state that later steps can check."""

from __future__ import annotations

import datetime
import enum
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace


class Quantity(enum.Enum):
    """What a grid's values are. The names in quotes are stored in files: never change one."""

    FIELD = "field"
    """The total field or its anomaly, also after continuation, reduction or a band pass."""
    DERIVATIVE = "derivative"
    """A vertical derivative."""
    HORIZONTAL_DERIVATIVE = "horizontal_derivative"
    HILBERT_TRANSFORM = "hilbert_transform"
    PSEUDOGRAVITY = "pseudogravity"
    GRADIENT_AMPLITUDE = "gradient_amplitude"
    """The horizontal gradient or the analytic signal. It is shaped like a field, but is not one."""
    FILTER_MAP = "filter_map"
    """The result of any other nonlinear filter, such as the tilt. It is not a potential field."""


# How far each quantity is from the field. No step brings a grid nearer again.
_REMOTENESS = {
    Quantity.FIELD: 0,
    Quantity.DERIVATIVE: 1,
    Quantity.PSEUDOGRAVITY: 1,
    Quantity.HORIZONTAL_DERIVATIVE: 2,
    Quantity.HILBERT_TRANSFORM: 2,
    Quantity.GRADIENT_AMPLITUDE: 3,
    Quantity.FILTER_MAP: 4,
}


class Reduction(enum.Enum):
    """The field direction to which a grid was reduced. Stored like `Quantity`."""

    NONE = "none"
    POLE = "pole"
    EQUATOR = "equator"


@dataclass(frozen=True)
class State:
    """What a grid holds. The default is a survey as it was measured.

    `height` is in metres above the surface on which the survey was observed. `date`, `inclination`
    and `declination` (degrees) are the survey's own, even after a reduction, and None if unknown.
    `main_field_removed` is set once the IGRF, a trend or the longest wavelengths are taken out, and
    `band_limited` once any wavelengths or strikes are.

    The surface from which `height` and all depths count is level at `elevation`, or is draped
    `clearance` above the ground, in metres. Both are None if it is not known. Continuation by a
    constant height changes neither.

    `line_spacing` is that of the survey in metres, on a grid that is too smooth to show its lines.
    """

    quantity: Quantity = Quantity.FIELD
    reduction: Reduction = Reduction.NONE
    height: float = 0.0
    date: datetime.date | None = None
    inclination: float | None = None
    declination: float | None = None
    main_field_removed: bool = False
    band_limited: bool = False
    elevation: float | None = None
    clearance: float | None = None
    line_spacing: float | None = None

    def holding(self, quantity: Quantity) -> State:
        """After a step that makes `quantity`. No step turns a filter's map back into a field."""
        if self.quantity is Quantity.GRADIENT_AMPLITUDE:
            return replace(self, quantity=Quantity.FILTER_MAP)
        return replace(self, quantity=max(quantity, self.quantity, key=_REMOTENESS.__getitem__))

    def as_anomaly(self) -> State:
        """After a step that takes out the main field, or that makes a grid without one."""
        return replace(self, main_field_removed=True)

    def band_passed(self, keeps_level: bool) -> State:
        """After a filter that takes out some wavelengths or strikes."""
        return replace(self if keeps_level else self.as_anomaly(), band_limited=True)

    def dated(self, date: datetime.date | None) -> State:
        """With the survey's date, if one is given."""
        return replace(self, date=date or self.date)

    def continued(self, upward: float) -> State:
        """After continuation by `upward` metres, which is negative for downward."""
        return replace(self, height=self.height + upward)

    def on_surface(self, elevation: float | None = None, clearance: float | None = None) -> State:
        """After a step that puts the grid on a level, on a drape, or (given neither) elsewhere."""
        return replace(self, height=0.0, elevation=elevation, clearance=clearance)

    def surveyed_in(self, inclination: float, declination: float) -> State:
        """With the survey's field direction. A reduced grid's own direction is not the survey's."""
        if self.reduction is not Reduction.NONE:
            return self
        return replace(self, inclination=float(inclination), declination=float(declination))

    def reduced(self, reduction: Reduction, inclination: float, declination: float) -> State:
        """After a reduction from this field direction."""
        return replace(self.surveyed_in(inclination, declination), reduction=reduction)


# The wording of release 1.0, whose files have a history but no state. It is fixed for good.
_CONTINUED = re.compile(r"continued (up|down) ([\d.]+(?:e[+-]\d+)?) m")
_DIRECTED = re.compile(
    r"(reduced to the pole|reduced to the equator|pseudogravity|forward model)"
    r"(?: \(I = (-?\d+\.\d)°, D = (-?\d+\.\d)°)?"
)
_DATED = re.compile(r"IGRF-14 removed: (\d{4}-\d\d-\d\d)")
_BAND_PASSED = re.compile(r"wavelengths (over|under) |strike \S+° (kept|removed) ")
_LEVEL_REMOVED = re.compile(
    r"IGRF-14 removed|forward model|trend of order \d removed|wavelengths .*under |strike \S+° kept"
)
_MADE = {
    Quantity.DERIVATIVE: ("derivative down",),
    Quantity.HORIZONTAL_DERIVATIVE: ("derivative east", "derivative north", "derivative to"),
    Quantity.HILBERT_TRANSFORM: ("Hilbert transform",),
    Quantity.PSEUDOGRAVITY: ("pseudogravity",),
    Quantity.GRADIENT_AMPLITUDE: ("horizontal gradient", "analytic signal"),
    Quantity.FILTER_MAP: (
        *("tilt", "hyperbolic tilt", "theta", "TDX"),
        *("STM", "ILP", "largest eigenvalue", "smallest eigenvalue", "curvature determinant"),
        *("normalized ", "automatic gain control"),
    ),
}
_REDUCED = {
    "reduced to the pole": Reduction.POLE,
    "reduced to the equator": Reduction.EQUATOR,
    "pseudogravity": Reduction.POLE,
}


def state_from_history(steps: Iterable[str]) -> State:
    """Migrate a history of raster metadata version 1. Steps that it never had change nothing."""
    state = State()
    for step in steps:
        if found := _CONTINUED.match(step):
            state = state.continued(float(found[2]) * (1 if found[1] == "up" else -1))
        elif found := _DATED.match(step):
            state = state.dated(datetime.date.fromisoformat(found[1]))
        elif found := _DIRECTED.match(step):
            if found[2]:
                state = state.surveyed_in(float(found[2]), float(found[3]))
            state = replace(state, reduction=_REDUCED.get(found[1], state.reduction))
        elif _BAND_PASSED.match(step):
            state = state.band_passed(keeps_level=True)
        if _LEVEL_REMOVED.match(step):
            state = state.as_anomaly()
        for quantity, beginnings in _MADE.items():
            if step.startswith(beginnings):
                state = state.holding(quantity)
    return state
