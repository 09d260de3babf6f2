"""The picture of one interpreted profile."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..profiles.bodies import CONTACT, CYLINDER
from ..profiles.interpretation import Interpretation
from ..profiles.sources import Source
from ..terrain import PathHeights
from . import pictures
from .numbers import number

MODEL_COLOURS = {"contact": "#1b7837", "dike": "#b2182b", "cylinder": "#2166ac"}
_MODEL_NAMES = {
    "contact": "Top of a contact",
    "dike": "Top of a dike",
    "cylinder": "Axis of a cylinder",
}
_SIGNAL_COLOURS = ("#222222", "#e08214", "#8073ac")
_MOST_LABELS = 30
_MOST_DOTS = 4000


class SectionFigure(NamedTuple):
    """A PNG, and the vertical exaggeration of its section."""

    png: bytes
    exaggeration: float


class _Vertical:
    """The section's vertical axis: elevation if that is known, or else a depth."""

    def __init__(self, x: np.ndarray, heights: PathHeights) -> None:
        known = np.isfinite(heights.sensor)
        self.is_elevation = bool(known.any())
        self.x, self.down = x, -1 if self.is_elevation else 1
        if self.is_elevation:
            self.label, self.ground = "Elevation (m)", heights.ground
            self.sensor = np.interp(x, x[known], heights.sensor[known])
        elif np.isfinite(heights.clearance).all():
            self.label = "Depth below the ground (m)"
            self.sensor, self.ground = -heights.clearance, np.zeros(len(x))
        else:
            self.label = "Depth below the sensor (m)"
            self.sensor, self.ground = np.zeros(len(x)), np.full(len(x), np.nan)

    def of(self, distance: Any, depth: Any) -> Any:
        """Where on the axis a depth below the sensor lies."""
        return np.interp(distance, self.x, self.sensor) + self.down * np.asarray(depth)


def section_figure(
    result: Interpretation, heights: PathHeights, swept: str, distance_label: str
) -> SectionFigure:
    """Readings, analytic signals and cross-section on one distance axis, each with its key.

    `heights` are those at the profile's stations, and `swept` names what the direct method varied.
    """
    figure = pictures.figure(11, 8)
    grid = figure.add_gridspec(3, 2, width_ratios=(3.2, 1), height_ratios=(1, 0.8, 1.4))
    readings = figure.add_subplot(grid[0, 0])
    signals, section = (figure.add_subplot(grid[row, 0], sharex=readings) for row in (1, 2))
    _draw_readings(readings, result)
    _draw_signals(signals, result)
    _draw_section(section, result, _Vertical(result.signals.profile.distance, heights))
    _draw_sweep(figure.add_subplot(grid[1, 1]), result, swept)
    section.set_xlabel(distance_label)
    signals.legend(loc="upper right", ncol=3, fontsize=8, frameon=False, borderaxespad=0.1)
    for axes in (readings, signals):
        axes.tick_params(labelbottom=False)
    for row, axes in ((0, readings), (2, section)):
        key = figure.add_subplot(grid[row, 1])
        entries = dict(zip(*axes.get_legend_handles_labels()[::-1]))
        legend = key.legend(entries.values(), entries, loc="center left", frameon=False, fontsize=9)
        legend.set_in_layout(False)
        key.set_axis_off()
    title = section.set_title("Section", fontsize=9, loc="left")
    draw_title = title.draw

    def draw_with_scale(renderer: Any) -> None:
        """The panel's size is known only once the figure is laid out."""
        title.set_text(
            f"Section, with a vertical exaggeration of {number(_exaggeration(section), 2)}"
        )
        draw_title(renderer)

    title.draw = draw_with_scale
    return SectionFigure(pictures.png(figure, dpi=90), _exaggeration(section))


def _exaggeration(axes: Any) -> float:
    (left, bottom), (right, top) = axes.transData.transform([(0, 0), (1, 1)])
    return float(abs((top - bottom) / (right - left)))


def _draw_readings(axes: Any, result: Interpretation) -> None:
    profile = result.signals.profile
    every = 1 + len(profile) // _MOST_DOTS
    size = 6 if len(profile) < 150 else 3
    x, values = profile.distance, profile.values
    axes.plot(x[::every], values[::every], ".", ms=size, color="#555555", label="Readings")
    if result.fitted is not None:
        misfit = np.sqrt(np.mean((values - result.fitted) ** 2))
        # A break in the curve shows a gap in the readings.
        gaps = np.flatnonzero(np.diff(x) > 10 * profile.spacing) + 1
        curve = (np.insert(part, gaps, np.nan) for part in (x, result.fitted))
        axes.plot(
            *curve,
            color="#d6604d",
            lw=1.3,
            label=f"Fitted\n(RMS misfit {number(misfit, 2)} nT)",
        )
    if result.regional is not None:
        axes.plot(x, result.regional, color="#4393c3", lw=0.8, ls="--", label="Regional")
    if result.unexplained:
        places = [anomaly.distance for anomaly in result.unexplained]
        axes.plot(places, np.interp(places, x, values), "kx", ms=10, mew=2, label="No source")
    axes.set(ylabel="Field (nT)", xlim=(x[0], x[-1]))


def _draw_signals(axes: Any, result: Interpretation) -> None:
    signals = result.signals
    heights = [estimate.source.height or 0.0 for estimate in result.estimates]
    height = float(np.median(heights)) if heights else 2 * signals.step
    for order, colour in enumerate(_SIGNAL_COLOURS):
        amplitude = np.abs(signals.analytic(order, height))
        unit = "nT/m" + ("", "²", "³")[order]
        label = f"A{order}, peak {number(amplitude.max(), 2)} {unit}"
        axes.plot(signals.distance, amplitude / (amplitude.max() or 1), colour, lw=1, label=label)
    axes.set(
        ylabel=f"Analytic signals\n{number(height)} m up (scaled)",
        ylim=(0, 1.25),
        yticks=(0, 0.5, 1),
    )


def _draw_section(axes: Any, result: Interpretation, vertical: _Vertical) -> None:
    profile, sources, down = result.signals.profile, result.sources, vertical.down
    reaches = [(s.distance, max(s.depth + s.depth_err, 0.7 * (s.depth_raw or 0))) for s in sources]
    bottoms = [vertical.of(*reach) for reach in reaches or [(0, profile.length / 10)]]
    levels = down * np.concatenate([bottoms, vertical.sensor, vertical.ground])
    top, deepest = np.nanmin(levels), np.nanmax(levels)
    floor = down * (deepest + 0.5 * (deepest - top))
    axes.plot(vertical.x, vertical.sensor, color="#555555", lw=1, ls=":", label="Sensor")
    if np.isfinite(vertical.ground).any():
        axes.fill_between(vertical.x, vertical.ground, floor, color="#efe6d5", lw=0)
        axes.plot(vertical.x, vertical.ground, color="#7a5c2e", lw=1.2, label="Ground")
    for estimate in result.estimates:
        spots: Any = estimate.solutions or [estimate.source]
        x, depths = [s.distance for s in spots], [s.depth for s in spots]
        axes.plot(x, vertical.of(x, depths), "+", c="#888888", ms=5, label="Direct estimates")
    gaps = np.diff([source.distance for source in sources])
    is_roomy = bool(np.all(gaps > profile.length / 10))
    for count, source in enumerate(sources, 1):
        colour, level = MODEL_COLOURS[source.model], vertical.of(source.distance, source.depth)
        _draw_body(axes, source, level, floor, profile.length / 40)
        size = 11 if source.model == CYLINDER else 4
        axes.errorbar(
            source.distance, level, source.depth_err, fmt="o", c=colour, ms=size, capsize=3
        )
        axes.plot([], [], "o", c=colour, label=_MODEL_NAMES[source.model])
        if len(sources) <= _MOST_LABELS:
            depth = source.depth if source.depth_gnd is None else source.depth_gnd
            label = axes.annotate(
                f"{count}: {number(depth)} m" if is_roomy else f"{count}",
                (source.distance, level),
                xytext=(8, -9),
                textcoords="offset points",
                color=colour,
            )
            label.set_in_layout(False)
    _explain(axes, sources, is_roomy)
    axes.set(ylabel=vertical.label, ylim=(floor, down * (top - 0.06 * (deepest - top))))


def _explain(axes: Any, sources: list[Source], has_depths: bool) -> None:
    """Add the entries of the key that stand for no one line."""
    if not sources:
        axes.text(0.5, 0.3, "No source found", transform=axes.transAxes, ha="center")
        return
    axes.plot([], [], "|", c="#222222", ms=11, label="One standard deviation")
    for style, label in (("-", "Body at its dip"), ("--", "Body of unknown dip")):
        if any(s.model != CYLINDER and (s.dip is None) == (style == "--") for s in sources):
            axes.plot([], [], style, c="#222222", label=label)
    if any(s.model == CONTACT and s.strength is not None for s in sources):
        colour = MODEL_COLOURS[CONTACT]
        axes.plot([], [], c=colour, alpha=0.25, lw=8, label="More magnetic side")
    if has_depths:
        known = {source.depth_gnd is not None for source in sources}
        below = " or ".join("ground" if each else "sensor" for each in sorted(known, reverse=True))
        axes.plot([], [], " ", label=f"Labels: depth below\nthe {below}")


def _draw_body(axes: Any, source: Source, level: float, floor: float, shading: float) -> None:
    if source.model == CYLINDER:
        return
    colour = MODEL_COLOURS[source.model]
    dip = math.radians(90 if source.dip is None else min(max(source.dip, 1), 179))
    x = source.distance + np.array([0, abs(floor - level) / math.tan(dip)])
    z = level, floor
    style = {"color": colour, "ls": "--" if source.dip is None else "-"}
    if source.model == CONTACT:
        axes.plot(x, z, lw=1.5, **style)
        if source.strength is not None:
            side = math.copysign(shading, source.strength)
            axes.fill_betweenx(z, x, x + side, color=colour, alpha=0.25, lw=0)
    elif source.width:
        axes.fill_betweenx(z, x - source.width / 2, x + source.width / 2, alpha=0.35, **style)
    else:
        axes.plot(x, z, lw=2.5, **style)


def _draw_sweep(axes: Any, result: Interpretation, swept: str) -> None:
    for estimate in result.estimates:
        source = estimate.source
        colour = MODEL_COLOURS[source.model]
        axes.plot(estimate.swept, estimate.depths, "." if estimate.solutions else ".-", c=colour)
        axes.axhline(source.depth, color=colour, lw=0.6, ls=":")
    deepest = max((estimate.source.depth for estimate in result.estimates), default=1.0)
    axes.set_ylim(1.7 * max(deepest, 1.0), 0)
    axes.set_xlabel(swept, fontsize=8)
    axes.set_ylabel("Below the sensor (m)", fontsize=8)
    axes.tick_params(labelsize=8)
    axes.set_title("Direct estimates of depth", fontsize=9, loc="left")
