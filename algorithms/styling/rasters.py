"""Raster styles."""

from __future__ import annotations

import enum
from typing import Any

from ...core.grid import Array


class Colours(enum.Enum):
    FIELD = enum.auto()
    """A magnetic field, whose zero means nothing."""
    SIGNED = enum.auto()
    """Diverging about zero."""
    RIDGES = enum.auto()
    """High values mark edges."""


class Look(enum.IntEnum):
    COLOUR = 0
    SHADED = 1
    EDGES = 2


def present(
    context: Any, path: str, title: str, colours: Colours, sample: Array, grid: Any, look: Look
) -> None:
    pass
