"""Fourier transforms of a magnetic field."""

from __future__ import annotations

from . import kernels, pole
from .field import Field, Map
from .geomagnetic import Direction


def upward_continuation(field: Field[Map], height: float) -> Map:
    """The field `height` metres higher up. The base level is kept."""
    return field.filtered(kernels.upward(height), field.unit, f"continued up {height:g} m")


def reduce_to_pole(
    field: Field[Map], direction: Direction, magnetization: Direction | None = None
) -> Map:
    """The anomaly that the same bodies would give at the magnetic pole. The base level is kept."""
    kernel = pole.plain(direction, magnetization or direction)
    return field.filtered(kernel, field.unit, f"reduced to the pole ({direction})")
