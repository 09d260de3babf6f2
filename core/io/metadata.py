"""The unit, history and state of a grid, as the metadata items of a raster file."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Mapping

from ..errors import InputError
from ..history import Quantity, Reduction, State, state_from_history

# Raise this, and keep reading the older forms, if the meaning of an item ever changes.
METADATA_VERSION = 2
FORMAT_KEY = "MAGLENS_FORMAT"
UNIT_KEY = "MAGLENS_UNIT"
HISTORY_KEY = "MAGLENS_HISTORY"
STATE_KEY = "MAGLENS_STATE"


def metadata_items(unit: str, history: tuple[str, ...], state: State) -> dict[str, str]:
    stored = {
        "quantity": state.quantity.value,
        "reduction": state.reduction.value,
        "height": float(state.height),
        "date": state.date.isoformat() if state.date else None,
        "inclination": state.inclination,
        "declination": state.declination,
        "main_field_removed": state.main_field_removed,
        "band_limited": state.band_limited,
        "elevation": _finite_or_none(state.elevation),
        "clearance": _finite_or_none(state.clearance),
        "line_spacing": _finite_or_none(state.line_spacing),
    }
    return {
        FORMAT_KEY: str(METADATA_VERSION),
        UNIT_KEY: unit,
        HISTORY_KEY: json.dumps(history, ensure_ascii=False),
        STATE_KEY: json.dumps(stored),
    }


def read_history(items: Mapping[str, str]) -> tuple[str, ...]:
    text = items.get(HISTORY_KEY) or "[]"
    try:
        steps = json.loads(text)
    except ValueError:
        steps = None
    return tuple(map(str, steps)) if isinstance(steps, list) else (text,)


def read_state(items: Mapping[str, str], name: str) -> State:
    """The state of the file `name`. Version 1 stored none, and its history gives it."""
    try:
        if STATE_KEY not in items:
            return state_from_history(read_history(items))
        stored = json.loads(items[STATE_KEY])
        date = stored.get("date")
        return State(
            Quantity(stored["quantity"]),
            Reduction(stored["reduction"]),
            _finite(stored["height"]),
            None if date is None else datetime.date.fromisoformat(date),
            _finite_or_none(stored.get("inclination")),
            _finite_or_none(stored.get("declination")),
            stored.get("main_field_removed") is True,
            stored.get("band_limited") is True,
            _finite_or_none(stored.get("elevation")),
            _finite_or_none(stored.get("clearance")),
            _finite_or_none(stored.get("line_spacing")),
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The MagLens metadata of {name} are damaged, or come from a later release ({error}). "
            "Update MagLens, or make the grid again from the survey."
        ) from error


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)


def _finite_or_none(value: float | None) -> float | None:
    return None if value is None else _finite(value)
