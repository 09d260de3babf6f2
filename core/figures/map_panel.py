"""One map in a figure: a grid in its map coordinates, with a scale, a colour bar and overlays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..grid import Array, GridSource
from .numbers import number
from .stretch import Colours, colour_scale

_MOST_PIXELS = 900


class Overlay(NamedTuple):
    """Points and lines, as arrays of (x, y) rows in the grids' CRS."""

    points: Sequence[Array] = ()
    lines: Sequence[Array] = ()


class Frame:
    """The extent in map coordinates, drawn true to ground distance."""

    def __init__(self, grid: GridSource) -> None:
        (a, b), (c, d) = grid.layout.matrix
        x0, a, b, y0, c, d = (
            grid.georeference.geotransform if grid.georeference else (0, a, b, 0, c, d)
        )
        self.to_map = np.array([[a, b, x0], [c, d, y0], [0, 0, 1]])
        rows, columns = grid.shape
        x, y, _ = self.to_map @ [[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]]
        self._x, self._y = (x.min(), x.max()), (y.min(), y.max())
        ground = grid.layout.matrix @ np.linalg.inv(self.to_map[:2, :2])
        self._metres = np.linalg.norm(ground, axis=0)
        self._width, height = self._metres * (np.ptp(x), np.ptp(y))
        self.aspect = height / self._width

    def apply(self, axes: Any, label_x: bool = True, label_y: bool = True) -> None:
        from matplotlib.ticker import MaxNLocator
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        axes.set(xlim=self._x, ylim=self._y, aspect=self._metres[1] / self._metres[0])
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(3))
        axes.tick_params(labelsize=7, labelbottom=label_x, labelleft=label_y)
        for label in axes.get_yticklabels():
            label.set(rotation=90, verticalalignment="center")
        decade = 10 ** math.floor(math.log10(self._width / 4))
        length = max(n * decade for n in (1, 2, 5) if n * decade <= self._width / 4)
        text = f"{number(length / 1000)} km" if length >= 1000 else f"{number(length)} m"
        thickness = (self._y[1] - self._y[0]) / 150
        size = length / self._metres[0]
        bar = AnchoredSizeBar(
            axes.transData,
            size,
            text,
            "lower left",
            0.25,
            0.3,
            size_vertical=thickness,
            fontproperties={"size": 8},
        )
        axes.add_artist(bar)


def draw_grid(
    axes: Any,
    grid: GridSource,
    colours: Colours,
    frame: Frame,
    most_pixels: int = _MOST_PIXELS,
    levels: Sequence[float] | None = None,
) -> Any:
    """Draw at most that many cells along a side, and return the colour bar.

    `levels` are the values of the colour stops, for maps that share a scale.
    """
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.transforms import Affine2D

    step = math.ceil(max(grid.shape) / most_pixels)
    values = grid.read(slice(step // 2, None, step), slice(step // 2, None, step)).astype(float)
    stops = colour_scale(values[np.isfinite(values)], colours)
    levels = [stop.value for stop in stops] if levels is None else levels
    shares = np.linspace(0, 1, len(stops))
    image = axes.imshow(
        np.interp(values, levels, shares),
        cmap=LinearSegmentedColormap.from_list("", [stop.colour for stop in stops]),
        vmin=0,
        vmax=1,
        extent=(0, step * values.shape[1], step * values.shape[0], 0),
        transform=Affine2D(frame.to_map) + axes.transData,
    )
    ticks = slice(None, None, len(stops) // 2)
    bar = axes.figure.colorbar(
        image, cax=axes.inset_axes((1.03, 0.05, 0.04, 0.9)), ticks=shares[ticks]
    )
    labels = [number(level) for level in levels[ticks]]
    if (values < levels[0]).any():
        labels[0] = f"≤ {labels[0]}"
    if (values > levels[-1]).any():
        labels[-1] = f"≥ {labels[-1]}"
    bar.set_ticklabels(labels)
    bar.ax.tick_params(labelsize=7)
    return bar


def draw_overlay(axes: Any, overlay: Overlay) -> None:
    from matplotlib.collections import LineCollection

    # Black on white shows over every colour.
    for colour, width in (("white", 2.0), ("black", 0.9)):
        axes.add_collection(LineCollection(overlay.lines, colors=colour, linewidths=width))
    if len(overlay.points):
        axes.scatter(*np.vstack(overlay.points).T, s=18, c="black", edgecolors="white", zorder=3)
