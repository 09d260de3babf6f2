"""The sheet that papers print: maps side by side on one extent, with colour bars and a scale."""

from __future__ import annotations

import math
import string
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..grid import GridSource
from . import pictures
from .map_panel import Frame, Overlay, draw_grid, draw_overlay
from .stretch import Colours

_PANEL_INCHES = 3.6


class Panel(NamedTuple):
    title: str
    grid: GridSource
    colours: Colours


def sheet(
    panels: Sequence[Panel], overlay: Overlay, title: str = "", notes: Sequence[str] = ()
) -> Any:
    """A Matplotlib figure, with `notes` under its title. The grids must share their cells."""
    frame = Frame(panels[0].grid)
    aspect = float(np.clip(frame.aspect, 0.25, 2))
    columns = min(len(panels), max(2, round(math.sqrt(1.3 * len(panels) * aspect))), 4)
    rows = math.ceil(len(panels) / columns)
    width, heading = _PANEL_INCHES / math.sqrt(aspect), 0.5 + 0.2 * len(notes)
    figure = pictures.figure(columns * (width + 1.2), rows * (width * aspect + 0.5) + heading)
    figure.suptitle("\n".join(map(pictures.literal, [title, *notes])), fontsize=11)
    for place, panel in enumerate(progress.track(panels)):
        axes = figure.add_subplot(rows, columns, place + 1)
        unit = f" ({pictures.literal(name)})" if (name := unit_name(panel.grid.unit)) else ""
        axes.set_title(
            f"{string.ascii_lowercase[place]}) {panel.title}{unit}", loc="left", fontsize=10
        )
        draw_grid(axes, panel.grid, panel.colours, frame)
        draw_overlay(axes, overlay)
        frame.apply(axes, label_x=place >= len(panels) - columns, label_y=place % columns == 0)
    return figure


def unit_name(unit: str) -> str:
    """A grid's unit as it is printed: nT/m² for nT/m^2, and nothing for a plain number."""
    return "" if unit == "1" else unit.replace("^2", "²").replace("^3", "³")
