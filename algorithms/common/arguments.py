"""Reading the values that an algorithm was given."""

from __future__ import annotations

import datetime
from typing import Any

from qgis.core import QgsProcessingParameters
from qgis.PyQt.QtCore import QDate, Qt

from ...core import geomagnetic, progress
from ...core.errors import InputError
from ...core.filters import guards
from ...core.geomagnetic import Direction
from ...core.grid import GridSource
from ...core.history import State
from ...core.io import crs
from ...core.io.readings.numbers import read_numbers
from . import values
from .parameters import DATE, DECLINATION, INCLINATION, INPUT

#: The parameters that may hold the magnetic grid.
_GRIDS = (INPUT, "GRID")


class Arguments:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self.algorithm, self.context = algorithm, context
        self.parameters = values.readable(algorithm, parameters, context)

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """Any other kind of parameter: get("Crs", name) calls `parameterAsCrs`."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context, *more)

    def given(self, name: str) -> bool:
        """Whether an optional parameter or output has a value."""
        return not values.is_blank(self._raw(name))

    def number(self, name: str) -> float:
        if not self.given(name):
            raise InputError(f"{name} is missing. Give a number.")
        return float(self._raw(name))

    def numbers(self, name: str) -> list[float]:
        """A text parameter that lists numbers, such as "100, 200" or "37,5; 112,5"."""
        value = self._raw(name) if self.given(name) else ""
        text = "; ".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
        definition = self.algorithm.parameterDefinition(name)
        return read_numbers(values.without_unit(text, definition), name)

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return round(self.number(name))

    def choice(self, name: str) -> int:
        return int(self.get("Enum", name))

    def flag(self, name: str) -> bool:
        return bool(self.get("Boolean", name))

    def date(self) -> datetime.date:
        value = self._raw(DATE)
        # QGIS would read 01/02/1990 in an order of its own choosing.
        day = (
            QDate.fromString(value.strip()[:10], Qt.DateFormat.ISODate)
            if isinstance(value, str)
            else QgsProcessingParameters.parameterAsDate(
                self.algorithm.parameterDefinition(DATE), value, self.context
            )
        )
        if not day.isValid():
            raise InputError(f"The date '{value}' cannot be read. Write it as 1990-07-01.")
        return datetime.date(day.year(), day.month(), day.day())

    def given_angles(self) -> Direction | None:
        """The direction from `INCLINATION` and `DECLINATION`; None if neither is given."""
        return self.angles(INCLINATION, DECLINATION, "field", "neither and the survey DATE")

    def angles(
        self, inclination: str, declination: str, of: str, instead: str = "neither"
    ) -> Direction | None:
        """The direction `of` something from two optional parameters; None if neither is given."""
        down, around = map(self.optional_number, (inclination, declination))
        if down is None and around is None:
            return None
        if down is None or around is None:
            raise InputError(
                f"Only one of the {of}'s angles is given. Give both {inclination} and "
                f"{declination}, or {instead}."
            )
        return Direction(down, around)

    def direction_at(self, x: float, y: float, wkt: str) -> Direction | None:
        """The field's direction from the two angles, or from the date at a point; else None.

        The date may be the one that the input grid records. Angles that it records come before
        that date: `guards.admit` supplies them.
        """
        if direction := self.given_angles():
            if self.given(DATE):
                progress.info("The angles that were given are used, and the date is not.")
            return direction
        if self.given(DATE):
            return _igrf_direction(x, y, wkt, self.date())
        state = self.recorded()
        if state.date and crs.is_on_earth(wkt) and not guards.direction_in_effect(state, None):
            progress.info("The survey date that the grid records is used.")
            return _igrf_direction(x, y, wkt, state.date)
        return None

    def direction(self, grid: GridSource) -> Direction:
        """The field's direction at a grid's centre. It must be given, or recorded in the grid."""
        place, (rows, columns) = grid.georeference, grid.shape
        x, y = crs.map_point(place, rows / 2, columns / 2) if place else (0.0, 0.0)
        direction = self.direction_at(x, y, place.crs if place else "")
        if direction is None and (direction := guards.direction_in_effect(grid.state, None)):
            progress.info(f"The grid records its field's direction: {direction}.")
        if direction is None and grid.state.date:
            raise InputError(
                "The grid has no CRS, so the field's direction cannot be found from its date. "
                "Assign it a CRS, or give both INCLINATION and DECLINATION."
            )
        return required_direction(direction)

    def recorded(self) -> State:
        """What the magnetic grid among the inputs records. Without one, nothing is known."""
        for name in _GRIDS:
            definition = self.algorithm.parameterDefinition(name)
            if definition is not None and definition.type() == "raster" and self.given(name):
                return self.raster(name).state
        return State()

    def survey_date(self) -> datetime.date | None:
        """The date that is given, or else the one that the input grid records."""
        return self.date() if self.given(DATE) else self.recorded().date

    def raster(self, name: str = INPUT) -> GridSource:
        """A raster parameter, which only a `Job` can open."""
        raise NotImplementedError

    def _raw(self, name: str) -> Any:
        value = values.evaluated(self.parameters.get(name), name, self.context)
        if value is None:
            return self.algorithm.parameterDefinition(name).defaultValue()
        return value


def _igrf_direction(x: float, y: float, wkt: str, date: datetime.date) -> Direction:
    direction = geomagnetic.igrf(*crs.longitude_latitude(x, y, wkt), date).direction()
    progress.info(f"IGRF-14 on {date}: {direction}.")
    return direction


def required_direction(direction: Direction | None) -> Direction:
    if direction is None:
        raise InputError(
            "The direction of the Earth's field is missing. Give the survey DATE, or both "
            "INCLINATION and DECLINATION."
        )
    return direction
