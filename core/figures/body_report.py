"""The report on fitted bodies: for each, maps of the data, model and residual, and a section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import progress
from ..bodies import BodyModel, FittedBody
from ..forward import Body
from ..geomagnetic import Direction
from ..geomagnetic.units import nanotesla_per
from ..grid import Array, Grid
from ..numerics.plane import fit_plane
from ..numerics.scipy_modules import ndimage
from ..terrain import Heights
from . import pictures
from .location import location_map
from .numbers import coordinates, with_error
from .report import Report

_MOST_PICTURES = 100
_MOST_CELLS = 160  # Along the side of a map.
_MARGIN = 4.0  # In depths, around a body.
_BODY, _NEIGHBOUR, _MODEL = "#8a5a3c", "#d8c8bc", "#d6402b"
_GROUND, _SENSOR = "#3f6b35", "#2166ac"
_COLUMNS = {
    "depth_gnd": "Below ground (m)",
    "elevation": "Elevation (m)",
    "dip": "Dip (°)",
    "dip_dir": "Dip direction (°)",
    "strike": "Strike (°)",
    "length": "Length (m)",
    "width": "Width (m)",
    "extent": "Depth extent (m)",
    "mag": "Magnetization (A/m)",
    "mag_inc": "Its inclination (°)",
    "mag_dec": "Its declination (°)",
    "amplitude": "Anomaly (nT)",
}


def body_report(
    grid: Grid, field: Direction, model: BodyModel, heights: Heights, name: str = "", crs: str = ""
) -> Report:
    report = Report(f"Fitted bodies: {name}" if name else "Fitted bodies")
    report.subject(grid=name, crs=crs, field=field)
    report.paragraph(
        "Depths are in metres to the top of each body, with one standard deviation. A dash marks "
        "what is not known, or what the data do not resolve. The model in each picture holds all "
        "the bodies, each with one magnetization, and a local plane."
    )
    numbered = list(enumerate(model.bodies, 1))
    report.table(
        ["Body", "x", "y", "Below sensor (m)", *_COLUMNS.values(), "Misfit"],
        (_row(grid, number, body) for number, body in numbered),
    )
    tops = np.reshape([(body.east, body.north) for body in model.bodies], (-1, 2))
    places = {str(number): at for number, at in enumerate(zip(*grid.to_map(*tops.T)), 1)}
    report.picture(location_map(grid, points=places), "Where the bodies lie")
    if len(model.unexplained):
        report.paragraph("The strongest anomalies that have no body are at these places.")
        left = zip(*grid.to_map(*model.unexplained.T))
        report.table(["x", "y"], ([f"{x:.8g}", f"{y:.8g}"] for x, y in left))
    data = grid.with_values(grid.values * nanotesla_per(grid.unit))
    for number, body in progress.track(numbered[:_MOST_PICTURES]):
        report.heading(f"Body {number}")
        if body.note:
            report.paragraph(body.note)
        if body.prism:
            picture = _picture(data, model, body, body.prism, heights)
            report.picture(picture, f"Data, model, residual and section of body {number}")
    if len(model.bodies) > _MOST_PICTURES:
        report.paragraph(f"Only the first {_MOST_PICTURES} bodies are drawn.")
    return report


def _row(grid: Grid, number: int, body: FittedBody) -> list[Any]:
    def text(value: float, fine: bool) -> str | None:
        return None if math.isnan(value) else f"{value:.2f}" if fine else str(round(value))

    return [
        number,
        *(f"{float(value):.8g}" for value in grid.to_map(body.east, body.north)),
        with_error(body.depth, body.depth_err),
        *(text(getattr(body, name), name == "mag") for name in _COLUMNS),
        None if math.isnan(body.misfit) else f"{body.misfit:.0%}",
    ]


def _picture(
    data: Grid, model: BodyModel, body: FittedBody, prism: Body, heights: Heights
) -> bytes:
    residual, prisms = model.residual, [each.prism for each in model.bodies if each.prism]
    centre = np.array([body.east, body.north])
    widest = max(data.shape) * data.cell_size / 2  # A body may reach far beyond the survey.
    ring = np.clip(prism.rings[0] - centre, -widest, widest)
    margin = _MARGIN * max(prism.top + data.state.height, data.cell_size)
    half = float(np.abs(ring).max()) + margin
    steps = np.linspace(-half, half, min(2 * round(half / data.cell_size) + 1, _MOST_CELLS))
    east, north = np.meshgrid(steps, steps)
    observed, left = (_sampled(grid, centre, east, north) for grid in (data, residual))
    known = np.isfinite(left)
    plane = fit_plane(north[known], east[known], left[known])
    left -= plane.at(north, east)
    observed -= plane.level

    azimuth = prism.dip_direction if math.isnan(body.strike) else body.strike + 90
    heading = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    reach = float(np.abs(ring @ heading).max()) + margin
    distance = np.linspace(-reach, reach, 400)
    x, y = np.outer(heading, distance)

    figure = pictures.figure(14, 4.2)
    cells = figure.add_gridspec(2, 4, height_ratios=[2, 3], width_ratios=[3, 3, 3, 4])
    maps = [figure.add_subplot(cells[:, column]) for column in range(3)]
    limit = float(np.nanmax(np.abs(observed)))
    for axes, title, values in zip(
        maps, ("Data", "Model", "Residual"), (observed, observed - left, left)
    ):
        shown = axes.imshow(
            values, cmap="RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=(-half, half) * 2
        )
        for other in prisms:
            axes.plot(*(other.rings[0] - centre).T, color="k", lw=1.2 if other is prism else 0.4)
        axes.set(title=title, xlabel="East (m)", xlim=(-half, half), ylim=(-half, half))
    maps[0].set_ylabel("North (m)")
    maps[1].plot(x, y, "k--", lw=0.8)
    figure.colorbar(shown, ax=maps, label="nT", shrink=0.8)

    profile, section = (figure.add_subplot(cells[row, 3]) for row in range(2))
    along = _sampled(data, centre, x, y) - plane.level
    profile.plot(distance, along, color="#555555", lw=2.5, alpha=0.5, label="Data")
    profile.plot(
        distance,
        along - _sampled(residual, centre, x, y) + plane.at(y, x),
        color=_MODEL,
        lw=1,
        label="Model",
    )
    ends = map(coordinates, *data.to_map(x[[0, -1]] + body.east, y[[0, -1]] + body.north))
    profile.set_title("Dashed line from {}\nto {}".format(*ends), fontsize=9)
    profile.set(ylabel="nT", xlim=(-reach, reach), xticklabels=[])
    profile.legend(fontsize=8, frameon=False)
    _draw_section(section, distance, (x + body.east, y + body.north), body, model.bodies, heights)
    section.set_xlabel(f"Distance towards {azimuth % 360:.0f}° (m)")
    return pictures.png(figure, dpi=80)


def _draw_section(
    axes: Any,
    distance: Array,
    line: tuple[Array, Array],
    body: FittedBody,
    bodies: Sequence[FittedBody],
    heights: Heights,
) -> None:
    """In elevations if they are known, or else in metres above the ground or the sensor."""
    if math.isfinite(body.elevation):
        label, shift = "Elevation (m)", 0.0
    else:
        shift = float(np.nan_to_num(body.depth - body.depth_gnd))
        label = f"Height above {'ground' if math.isfinite(body.depth_gnd) else 'sensor'} (m)"

    def top_of(each: FittedBody) -> float:
        return float(heights.sensor_for_fit(each.east, each.north)) + shift - each.depth

    sensor, top = heights.sensor_for_fit(*line) + shift, top_of(body)
    ceiling = sensor.max() + body.depth / 3
    floor = min(ceiling - np.ptp(distance) / 2, top - body.depth)
    for other in sorted(bodies, key=lambda each: each is body):
        if (prism := other.prism) is None or top_of(other) < floor:
            continue
        below = np.linspace(0, min(prism.bottom - prism.top, top_of(other) - floor), 60)
        inside = prism.contains(*np.broadcast_arrays(*line, prism.top + below[:, None]))
        colour, name = (_BODY, "This body") if other is body else (_NEIGHBOUR, "Other body")
        if inside.any():
            axes.contourf(distance, top_of(other) - below, inside * 1.0, [0.5, 1], colors=[colour])
            axes.fill([], [], color=colour, label=name)
    axes.plot(distance, sensor, color=_SENSOR, lw=1, ls=":", label="Sensor")
    if np.isfinite(ground := sensor - heights.above_ground(*line)).any():
        axes.plot(distance, ground, color=_GROUND, lw=1.5, label="Ground")
    axes.errorbar(0, top, 2 * body.depth_err, fmt=".", color="k", capsize=4, label="Top ± 2σ")
    axes.set(ylabel=label, xlim=distance[[0, -1]], ylim=(floor, ceiling), aspect="equal")
    axes.set_title("No vertical exaggeration", fontsize=9)
    key = dict(zip(*axes.get_legend_handles_labels()[::-1]))
    axes.legend(key.values(), key, fontsize=7, loc="lower right")


def _sampled(grid: Grid, centre: Array, east: Array, north: Array) -> Array:
    cells = grid.index(east + centre[0], north + centre[1])
    return ndimage.map_coordinates(grid.values, cells, float, order=1, cval=np.nan)
