"""HTML reports on levelling and micro-levelling: before, after, and what was removed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..corrections import Levelling, Merging, Microlevelling
from ..errors import InputError
from ..filters.transforms import derivative
from ..fourier.spectrum import Spectrum
from ..grid import Array, Georeference, Grid, Pair
from ..gridding import grid_readings
from ..numerics.curvature import block_means
from ..numerics.sampling import SMALLEST_SIDE
from ..numerics.scipy_modules import ndimage
from . import pictures
from .location import location_map
from .map_panel import Frame, draw_grid
from .numbers import number
from .report import Report
from .stretch import Colours, colour_scale

_MOST_PIXELS = 1000
#: The readings are gridded for the report in at most about this many cells.
_REPORT_CELLS = 250_000
_MOST_ROWS = 400
#: Of the lines of one kind, at most about this many are named on the map.
_MOST_NAMES = 12
_KINDS = ((False, "#2166ac", "Traverses"), (True, "#d6402b", "Ties"))
_MAPS = "The field and its vertical derivative before and after, and what was removed"


def levelling_report(
    result: Levelling,
    x: Array,
    y: Array,
    values: Array,
    names: Sequence[object],
    survey: str = "",
    crs: str = "",
    field: str = "",
) -> Report:
    """`x`, `y` and `values` are what `level_lines` was given, and `names` are its lines' names.

    `survey`, `crs` and `field` name the readings, the CRS of `x` and `y`, and the `values`.
    """
    report = Report(f"Levelling: {survey}" if survey else "Levelling")
    report.subject(crs=crs, more=[("Survey", survey), ("Field", field)])
    for sentence in result.summary():
        report.paragraph(sentence)
    if not result.lines:
        return report
    if grids := _grids(result, x, y, values):
        report.heading("Before and after")
        report.paragraph(
            "What was removed should be stripes and spots. If a lag was removed, it also shows "
            "each anomaly as a herringbone pattern. It should show no other geology."
        )
        report.picture(before_and_after(grids[0], grids[1]), _MAPS)
    report.heading("Lines")
    report.picture(_lines_map(result, x, y, names), "Where the lines and the spikes are")
    report.picture(_errors_picture(result, values), "The error of each line, and the spikes")
    by_size = sorted(range(len(names)), key=lambda n: -abs(result.lines[n].offset))
    if len(names) > _MOST_ROWS:
        report.paragraph(f"The {_MOST_ROWS} lines with the largest offsets are listed.")
    report.table(
        ("Line", "Kind", "Readings", "Azimuth (°)", "Offset (nT)", "Drift (nT)", "Spikes"),
        [
            (
                names[n],
                "tie" if line.is_tie else "traverse",
                len(line.rows),
                round(line.azimuth) % 360,
                f"{line.offset:.2f}",
                f"{line.drift:.2f}",
                np.count_nonzero(result.is_spike[line.rows]),
            )
            for n in sorted(by_size[:_MOST_ROWS])
            for line in [result.lines[n]]
        ],
    )
    return report


def microlevelling_report(
    before: Grid, result: Microlevelling, name: str = "", crs: str = ""
) -> Report:
    report = Report(f"Micro-levelling: {name}" if name else "Micro-levelling")
    report.subject(grid=name, crs=crs)
    for sentence in result.summary():
        report.paragraph(sentence)
    report.paragraph("What was removed should be stripes, and should show no geology.")
    report.picture(before_and_after(before, result.grid), _MAPS)
    return report


def merging_report(
    result: Merging,
    grids: Sequence[Grid],
    names: Sequence[str],
    cell_sizes: Sequence[float],
    crs: str = "",
) -> Report:
    """`grids` are what `merge_grids` was given, with their `names` and their own `cell_sizes`."""
    report, unit = Report("Merged grids"), result.grid.unit
    report.subject(crs=crs, more=[("Cell size", f"{number(result.grid.cell_size)} m")])
    report.paragraph(
        "Each grid was shifted to the level of the first. The misfit is the RMS that was then left "
        "along its seam with finer or earlier grids, and was spread smoothly to both sides. "
        "Before is the plain mosaic of the shifted grids."
    )
    report.table(
        ("Grid", "Cell size (m)", f"Shift ({unit})", f"Misfit ({unit})"),
        [
            (name, size, f"{shift:+.2f}", None if math.isnan(misfit) else f"{misfit:.2f}")
            for name, size, (shift, misfit) in zip(names, cell_sizes, result.joins)
        ],
    )
    places = dict(zip(names, map(_centre, grids)))
    report.picture(location_map(result.grid, points=places), "Where each grid lies")
    report.picture(before_and_after(result.mosaic, result.grid), _MAPS)
    return report


def _centre(grid: Grid) -> Pair:
    """The middle of a grid's data, on the map."""
    row, column = ndimage.center_of_mass(grid.valid)
    x, y, _ = Frame(grid).to_map @ [column + 0.5, row + 0.5, 1]
    return x, y


def before_and_after(before: Grid, after: Grid) -> bytes:
    """Two rows of maps: the field, and its vertical derivative, which shows stripes and seams.

    The grids must share their cells. Before and after share their colours.
    """
    maps = [_reduced(before), _reduced(after)]
    maps.append(maps[0].with_values(maps[0].values - maps[1].values))
    with progress.stage(1, 1), progress.silenced():
        slopes = [derivative(Spectrum(one)) for one in maps]
    frame = Frame(maps[0])
    aspect = float(np.clip(frame.aspect, 0.3, 1.8))
    # Wide maps go one above the other, so that they stay large.
    is_wide = aspect < 0.6
    figure = pictures.figure(14, 17 * aspect + 1.2 if is_wide else 8 * aspect + 1)
    panels = figure.subplots(3, 2).T if is_wide else figure.subplots(2, 3)
    unit = pictures.literal(before.unit)
    for column, title in enumerate(("Before", "After", "Removed")):
        like, colours = (maps[2], Colours.SIGNED) if column == 2 else (maps[1], Colours.FIELD)
        for axes, grid, scale, text in (
            (panels[0, column], maps[column], (like, colours), f" ({unit})"),
            (
                panels[1, column],
                slopes[column],
                (slopes[1], Colours.SIGNED),
                f": vertical derivative ({unit}/m)",
            ),
        ):
            progress.check()
            draw_grid(axes, grid, scale[1], frame, _MOST_PIXELS, _levels(*scale))
            frame.apply(axes)
            axes.set_title(title + text, fontsize=10)
    return pictures.png(figure)


def _reduced(grid: Grid) -> Grid:
    """A plain image of at most `_MOST_PIXELS` on a side."""
    values, step = grid.values, 1
    while max(values.shape) > _MOST_PIXELS and min(values.shape) >= 2 * SMALLEST_SIDE:
        values, step = block_means(values), 2 * step
    if place := grid.georeference:
        x, a, b, y, c, d = place.geotransform
        place = Georeference((x, step * a, step * b, y, step * c, step * d), place.crs)
    return Grid(values.astype(float), grid.layout.scaled(step), georeference=place)


def _levels(grid: Grid, colours: Colours) -> list[float]:
    """The values of the colour stops."""
    known = grid.values[grid.valid]
    levels = [stop.value for stop in colour_scale(known, colours)]
    if colours is not Colours.SIGNED or not known.any():
        return levels
    # Stripes show on quiet ground, so that gets as much of the scale as the anomalies.
    sizes = np.quantile(np.abs(known[known != 0]), np.linspace(0, 0.98, len(levels) // 2 + 1)[1:])
    # But rounding must not look like a stripe.
    sizes = np.maximum(sizes, sizes[-1] * np.geomspace(0.01, 1, len(sizes)))
    return [*-sizes[::-1], 0.0, *sizes]


def _grids(result: Levelling, x: Array, y: Array, values: Array) -> list[Grid]:
    """Plain grids of the readings before and after; none if the readings cover no area."""
    kept = np.isfinite(result.levelled)
    x, y = x[kept], y[kept]
    cell = max(result.spacing / 3, math.sqrt(np.ptp(x) * np.ptp(y) / _REPORT_CELLS))
    try:
        with progress.stage(0, 0.8), progress.silenced():
            grids = [
                grid_readings(x, y, column[kept], cell, follow_strike=False, keep_all_ties=True)
                for column in (values, result.levelled)
            ]
    except InputError:
        return []
    return (
        grids if grids[0].shape == grids[1].shape and min(grids[0].shape) >= SMALLEST_SIDE else []
    )


def _lines_map(result: Levelling, x: Array, y: Array, names: Sequence[object]) -> bytes:
    from matplotlib.collections import LineCollection

    figure = pictures.figure(8, 7)
    axes, places = figure.add_subplot(), np.column_stack([x, y])
    for is_tie, colour, label in _KINDS:
        own = [n for n, line in enumerate(result.lines) if line.is_tie == is_tie]
        tracks = [places[_thinned(result.lines[n].rows)] for n in own]
        if tracks:
            axes.add_collection(LineCollection(tracks, colors=colour, linewidths=0.6, label=label))
        for n, track in list(zip(own, tracks))[:: 1 + len(own) // _MOST_NAMES]:
            axes.annotate(pictures.literal(str(names[n])), track[0], fontsize=7, color=colour)
    if result.is_spike.any():
        axes.plot(*places[result.is_spike].T, "x", color="#333", markersize=4, label="Spikes")
    axes.autoscale()
    axes.set(aspect="equal", xlabel="Easting (m)", ylabel="Northing (m)")
    axes.locator_params(nbins=5)
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return pictures.png(figure, fitted=True)


def _thinned(rows: Array) -> Array:
    return np.append(rows[:: 1 + len(rows) // 50], rows[-1])


def _errors_picture(result: Levelling, values: Array) -> bytes:
    from matplotlib.collections import LineCollection

    figure = pictures.figure(12, 5.5)
    errors, spikes = figure.subplots(2, 1, sharex=True)
    for is_tie, colour, label in _KINDS:
        curves = [
            np.column_stack([n + np.linspace(0.6, 1.4, len(rows)), result.line_error[rows]])
            for n, line in enumerate(result.lines)
            for rows in [_thinned(line.rows)]
            if line.is_tie == is_tie
        ]
        if curves:
            errors.add_collection(LineCollection(curves, colors=colour, label=label))
    errors.autoscale()
    errors.legend(fontsize=8)
    errors.set_ylabel("Error along each line (nT)")
    place = np.zeros(len(values))
    for n, line in enumerate(result.lines):
        place[line.rows] = n + np.linspace(0.6, 1.4, len(line.rows))
    sizes = (values - result.line_error - result.levelled)[result.is_spike]
    spikes.vlines(place[result.is_spike], 0, sizes, color="#333")
    spikes.axhline(0, color="#999", linewidth=0.5)
    spikes.set(xlabel="Lines, in their order in the layer", ylabel="Spikes (nT)")
    return pictures.png(figure)
