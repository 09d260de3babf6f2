"""The length and the true azimuth of steps between map coordinates in any CRS."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..grid import Array
from .crs import ground_matrix, is_on_earth, longitude_latitude, spatial_reference


def ground_steps(x: Array, y: Array, crs: str) -> Array:
    """From each point to the next: metres east + 1j * metres true north, at the step's middle."""
    if not is_on_earth(crs):
        return np.diff(x + 1j * y) * ground_matrix(0, 0, crs)[0, 0]
    reference = spatial_reference(crs)
    longitude, latitude = np.radians(longitude_latitude(x, y, crs))
    if not np.all(np.abs(latitude) <= np.pi / 2):
        raise InputError(
            f"Some vertices are not on the Earth in the CRS {reference.GetName()}. The layer "
            "probably has the wrong CRS: assign the right one."
        )
    # Earth-centred positions stay regular at the poles and the date line. Their part in the plane
    # of the equator is a complex number.
    major, minor = reference.GetSemiMajor(), reference.GetSemiMinor()
    outward, upward = np.cos(latitude) * np.exp(1j * longitude), np.sin(latitude)
    prime_vertical = major**2 / np.hypot(major * np.cos(latitude), minor * upward)
    level = np.diff(prime_vertical * outward)
    axial = np.diff(prime_vertical * upward) * (minor / major) ** 2
    middle = outward[1:] + outward[:-1]
    middle_latitude = np.arctan2(upward[1:] + upward[:-1], np.abs(middle))
    turned = level * np.exp(-1j * np.angle(middle))
    north = axial * np.cos(middle_latitude) - turned.real * np.sin(middle_latitude)
    return turned.imag + 1j * north
