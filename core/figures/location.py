"""The location map of a report: where its lines and points lie on the survey."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..grid import Array, GridSource, Pair
from . import pictures
from .map_panel import Frame, Overlay, draw_grid, draw_overlay
from .stretch import Colours

_MOST_PIXELS = 500
#: More names than this would hide the map.
_MOST_NAMES = 60
_INCHES = 5.0


def location_map(
    grid: GridSource | None,
    lines: Mapping[str, Array] | None = None,
    points: Mapping[str, Pair] | None = None,
) -> bytes:
    """A PNG of the grid with named lines and points. An arrow shows which way each line runs.

    A line is an array of (x, y) rows. Coordinates are in the grid's CRS. Without a grid, x and y
    are drawn to one scale.
    """
    aspect = 0.7 if grid is None else float(np.clip(Frame(grid).aspect, 0.3, 1.5))
    figure = pictures.figure(_INCHES / aspect**0.5 + 1, _INCHES * aspect**0.5)
    draw_location(figure.add_subplot(), grid, lines, points)
    return pictures.png(figure, dpi=90, fitted=True)


def draw_location(
    axes: Any,
    grid: GridSource | None,
    lines: Mapping[str, Array] | None = None,
    points: Mapping[str, Pair] | None = None,
) -> None:
    """`location_map`, as one panel of a larger figure."""
    paths = {name: np.asarray(line) for name, line in (lines or {}).items() if len(line) > 1}
    places = dict(points or {})
    draw_overlay(axes, Overlay([np.array([at]) for at in places.values()], list(paths.values())))
    if grid is None:
        axes.autoscale()
        axes.set_aspect("equal", adjustable="datalim")
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7)
    else:
        frame = Frame(grid)
        bar = draw_grid(axes, grid, Colours.FIELD, frame, _MOST_PIXELS)
        bar.ax.set_title("" if grid.unit == "1" else pictures.literal(grid.unit), fontsize=7)
        frame.apply(axes)
    if len(paths) + len(places) > _MOST_NAMES:
        return
    for path in paths.values():
        head = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0, "lw": 0}
        axes.annotate("", path[-1], path[-1 - max(len(path) // 20, 1)], arrowprops=head)
    for name, at in [*((name, path[0]) for name, path in paths.items()), *places.items()]:
        label = axes.annotate(
            pictures.literal(name),
            at,
            xytext=(4, 5),
            textcoords="offset points",
            fontsize=8,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.8},
        )
        label.set_in_layout(False)
