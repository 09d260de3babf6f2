"""The Earth's main field: its direction, the IGRF, and its removal from a survey."""

from .direction import Direction
from .main_field import remove_igrf_from_readings
from .reference_field import FIRST_DATE, LAST_DATE, MainField, igrf
from .varying import direction_over

__all__ = [
    "FIRST_DATE",
    "LAST_DATE",
    "Direction",
    "MainField",
    "direction_over",
    "igrf",
    "remove_igrf_from_readings",
]
