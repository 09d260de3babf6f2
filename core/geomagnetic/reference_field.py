"""The International Geomagnetic Reference Field (IGRF-14).

The coefficients in IGRF14.shc are those of the International Association of Geomagnetism
and Aeronomy (IAGA), https://doi.org/10.5281/zenodo.14012302.
"""

from __future__ import annotations

import datetime
import math
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..grid import Array
from .direction import Direction

FIRST_DATE, LAST_DATE = datetime.date(1900, 1, 1), datetime.date(2030, 1, 1)
_REFERENCE_RADIUS = 6_371_200.0
WGS84_MAJOR, _WGS84_MINOR = 6_378_137.0, 6_356_752.314245
ECCENTRICITY_SQUARED = 1 - (_WGS84_MINOR / WGS84_MAJOR) ** 2


class MainField(NamedTuple):
    """The Earth's field in nT, at one point or many."""

    east: Array
    north: Array
    down: Array

    @property
    def intensity(self) -> Array:
        return np.sqrt(self.east**2 + self.north**2 + self.down**2)

    @property
    def inclination(self) -> Array:
        return np.degrees(np.arctan2(self.down, np.hypot(self.east, self.north)))

    @property
    def declination(self) -> Array:
        return np.degrees(np.arctan2(self.east, self.north))

    def direction(self) -> Direction:
        """The direction of the field at a single point."""
        return Direction(float(self.inclination), float(self.declination))


def igrf(longitude: Any, latitude: Any, date: datetime.date, height: Any = 0.0) -> MainField:
    """The main field by IGRF-14, the International Geomagnetic Reference Field.

    Parameters
    ----------
    longitude, latitude : float or array
        Geodetic degrees, on WGS 84.
    date : datetime.date
        From 1900 to 2030.
    height : float or array
        Metres above the ellipsoid.

    Returns
    -------
    MainField
        The east, north and downward components in nT.

    Examples
    --------
    >>> print(igrf(140.57, -22.09, datetime.date(1990, 7, 1)).direction())
    I = -53.4°, D = 6.7°
    """
    if np.any(np.abs(latitude) > 90):
        raise InputError("A latitude lies beyond ±90°. Check the CRS and the order of x and y.")
    coefficients = _coefficients(date)
    # The east component is 0/0 at a pole itself.
    lat = np.radians(np.clip(np.asarray(latitude, dtype=float), -90 + 1e-7, 90 - 1e-7))
    lon = np.radians(np.asarray(longitude, dtype=float))
    prime_vertical = WGS84_MAJOR**2 / np.hypot(
        WGS84_MAJOR * np.cos(lat), _WGS84_MINOR * np.sin(lat)
    )
    from_axis = (prime_vertical + height) * np.cos(lat)
    from_equator = (prime_vertical * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(lat)
    geocentric = np.arctan2(from_equator, from_axis)
    east, north, down = _synthesis(coefficients, np.hypot(from_axis, from_equator), geocentric, lon)
    lean = lat - geocentric
    return MainField(
        east, north * np.cos(lean) + down * np.sin(lean), down * np.cos(lean) - north * np.sin(lean)
    )


def _synthesis(
    coefficients: dict[tuple[int, int], float], radius: Array, latitude: Array, longitude: Array
) -> tuple[Array, Array, Array]:
    """Sum the harmonics, with Schmidt's semi-normalized Legendre functions by recurrence."""
    top = max(degree for degree, _ in coefficients)
    cos, sin = np.sin(latitude), np.cos(latitude)  # of the colatitude
    falloff = [(_REFERENCE_RADIUS / radius) ** (degree + 2) for degree in range(top + 1)]
    east, north, down = (np.zeros(np.broadcast(radius, longitude).shape) for _ in range(3))
    diagonal, diagonal_slope = np.ones_like(sin), np.zeros_like(sin)
    for order in range(top + 1):
        if order:
            norm = math.sqrt(1 - 1 / (2 * order)) if order > 1 else 1.0
            diagonal_slope = norm * (sin * diagonal_slope + cos * diagonal)
            diagonal = norm * sin * diagonal
        wave_cos, wave_sin = np.cos(order * longitude), np.sin(order * longitude)
        value, slope = diagonal, diagonal_slope
        previous = previous_slope = np.zeros_like(sin)
        for degree in range(order, top + 1):
            if degree > order:
                a = (2 * degree - 1) / math.sqrt(degree**2 - order**2)
                b = math.sqrt(((degree - 1) ** 2 - order**2) / (degree**2 - order**2))
                slope, previous_slope = a * (cos * slope - sin * value) - b * previous_slope, slope
                value, previous = a * cos * value - b * previous, value
            if degree:
                g = coefficients[degree, order]
                h = coefficients[degree, -order] if order else 0.0
                in_phase = falloff[degree] * (g * wave_cos + h * wave_sin)
                north += in_phase * slope
                down -= (degree + 1) * in_phase * value
                east += order * falloff[degree] * (g * wave_sin - h * wave_cos) * value / sin
    return east, north, down


def _coefficients(date: datetime.date) -> dict[tuple[int, int], float]:
    """Gauss coefficients by (degree, order); a negative order holds h."""
    if not FIRST_DATE.toordinal() <= date.toordinal() <= LAST_DATE.toordinal():
        raise InputError(
            f"IGRF-14 covers {FIRST_DATE} to {LAST_DATE}, and the date is {date.isoformat()}. "
            "Correct the survey date, or give the inclination and declination."
        )
    start, end = (datetime.date(year, 1, 1).toordinal() for year in (date.year, date.year + 1))
    year = date.year + (date.toordinal() - start) / (end - start)
    epochs, table = _table()
    if year < 2000:
        # Earlier models end at degree 10. Like NOAA, do not phase the higher terms in after 1995.
        table = table[table[:, 0] <= 10]
    return {(int(row[0]), int(row[1])): float(np.interp(year, epochs, row[2:])) for row in table}


@lru_cache(maxsize=1)
def _table() -> tuple[Array, Array]:
    text = (Path(__file__).parent / "IGRF14.shc").read_text(encoding="ascii")
    _, epochs, *rows = (line.split() for line in text.splitlines() if line.strip()[:1] not in "#")
    return np.array(epochs, dtype=float), np.array(rows, dtype=float)
