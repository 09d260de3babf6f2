"""HTML reports on fitted plates and on the radial spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .. import progress
from ..depth.hilbert import PlateSource
from ..depth.plate import Plate
from ..depth.radial import RadialSpectrum
from ..geomagnetic import Direction
from ..grid import Array, Grid, Pair
from ..numerics.plane import fit_plane
from . import pictures
from .location import location_map
from .numbers import coordinates, number, with_error
from .report import Report

_MOST_PICTURES = 12
_PICTURE_CELLS = 100
_LAYER_COLOURS = ("#2a0a8c", "#d1335b", "#e08a00")
_PLATE_COLUMNS = {
    "depth_raw": "Direct depth (m)",
    "depth_top": "Top (m)",
    "thickness": "Thickness (m)",
    "length": "Length (m)",
    "width": "Width (m)",
    "strike": "Strike (°)",
    "misfit": "Misfit",
    "note": "Note",
}


def plate_report(
    grid: Grid,
    field: Direction,
    sources: Sequence[PlateSource],
    columns: Mapping[str, Array],
    name: str,
    crs: str = "",
) -> Report:
    """`columns` holds the sources' `depth_gnd` and `elevation`, and `crs` is the name of a CRS."""
    report = Report(f"Plate depths: {name}")
    report.subject(grid=name, crs=crs, field=field, more=_extent(grid))
    places = {str(n): _on_map(grid, s.east, s.north) for n, s in enumerate(sources, 1)}
    report.picture(location_map(grid, points=places), "The grid, with the numbered sources")
    if not sources:
        report.paragraph("No anomaly stands out from the noise.")
        return report
    report.paragraph(
        "Depths are to the middle of each plate. They are below the sensor unless the heading says "
        "otherwise. Errors are one standard deviation. The misfit is the share of the anomaly that "
        "the plate does not explain. A dash is a value that the data do not resolve."
    )
    table: dict[str, Sequence[object]] = {
        "Source": list(places),
        "x, y": [coordinates(*place) for place in places.values()],
        "Depth (m)": [with_error(source.depth, source.depth_err) for source in sources],
        **_ground_columns(columns),
        **{title: [getattr(s, key) for s in sources] for key, title in _PLATE_COLUMNS.items()},
    }
    report.table(list(table), zip(*table.values()))
    plates = {count: source.plate for count, source in enumerate(sources, 1) if source.plate}
    report.paragraph(
        "The maps below are centred on each plate, and the dashed line is its outline as it was "
        "fitted. A good fit leaves little in the third map."
    )
    if len(plates) > _MOST_PICTURES:
        report.paragraph(f"The first {_MOST_PICTURES} are drawn.")
    for count, plate in list(plates.items())[:_MOST_PICTURES]:
        progress.check()
        report.heading(f"Source {count}")
        picture = _plate_picture(grid, field, plate, list(plates.values()))
        report.picture(
            picture, "The observed field, the fitted plates' field, and their difference"
        )
    return report


def _plate_picture(grid: Grid, field: Direction, plate: Plate, plates: list[Plate]) -> bytes:
    cells = (plate.radius + 2.5 * plate.depth) / min(grid.layout.spacing)
    window = tuple(
        slice(max(int(at - cells), 0), int(at + cells) + 2, math.ceil(2 * cells / _PICTURE_CELLS))
        for at in grid.index(plate.east, plate.north)
    )
    rows, columns = (np.arange(size)[part] for size, part in zip(grid.shape, window))
    east, north = (part.ravel() for part in grid.position(rows[:, None], columns))
    observed = grid.values[window].ravel()
    valid = np.isfinite(observed)
    # The grid may have been continued upward, and the plates' depths are below the sensor.
    lowered = [replace(each, depth=each.depth + grid.state.height) for each in plates]
    model = sum(each.anomaly(east, north, np.array(field.vector)) for each in lowered)
    x, y = east - plate.east, north - plate.north
    observed = observed - fit_plane(y[valid], x[valid], (observed - model)[valid]).at(y, x)
    limit = np.abs(observed[valid]).max()

    figure = pictures.figure(11, 3.7)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    maps = {
        "Observed, less a plane": observed,
        "Fitted plates": model,
        "Difference": observed - model,
    }
    for axes, (title, values) in zip(panels, maps.items()):
        shown = (part.reshape(len(rows), -1) for part in (x, y, np.where(valid, values, np.nan)))
        mesh = axes.pcolormesh(*shown, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="nearest")
        axes.plot(*(plate.footprint() - (plate.east, plate.north)).T, "k--", linewidth=1)
        axes.set(title=title, aspect="equal", xlabel="East of the plate (m)")
    panels[0].set_ylabel("North of the plate (m)")
    figure.colorbar(mesh, ax=panels, label="nT")
    return pictures.png(figure)


def spectrum_report(
    grid: Grid, spectrum: RadialSpectrum, columns: Mapping[str, Array], name: str, crs: str = ""
) -> Report:
    """`columns` holds the layers' `depth_gnd`, `elevation` and `note`."""
    report, state = Report(f"Radial spectrum: {name}"), grid.state
    is_known = state.inclination is not None and state.declination is not None
    field = Direction(state.inclination or 0, state.declination or 0) if is_known else None
    unneeded = [] if field else [("Earth's field", "not needed by this method")]
    report.subject(grid=name, crs=crs, field=field, more=[*unneeded, *_extent(grid)])
    report.picture(location_map(grid), "The grid whose spectrum is shown")
    report.picture(_spectrum_picture(spectrum), "The logarithm of the power against wavenumber")
    if not spectrum.layers:
        report.paragraph("No stretch of the spectrum slopes clear of the noise.")
        return report
    layers = spectrum.layers
    wavelengths = [2 * np.pi / spectrum.wavenumber[layer.rings] for layer in layers]
    table: dict[str, Sequence[object]] = {
        "Layer": range(1, len(layers) + 1),
        "Depth below the sensor (m)": [with_error(each.depth, each.depth_err) for each in layers],
        **_ground_columns(columns),
        "Wavelengths (m)": [f"{number(each[-1])} to {number(each[0])}" for each in wavelengths],
        **({"Note": columns["note"].tolist()} if any(columns["note"]) else {}),
    }
    report.table(list(table), zip(*table.values()))
    report.paragraph(
        "The errors are those of the fit. Broad or correlated sources steepen the slopes, and make "
        "the depths too great by more than that."
    )
    return report


def _spectrum_picture(spectrum: RadialSpectrum) -> bytes:
    figure = pictures.figure(9, 5)
    axes = figure.subplots()
    per_km = 1000 * spectrum.wavenumber
    axes.plot(per_km, spectrum.log_power, ".", color="#777777", markersize=4, label="Observed")
    axes.plot(per_km, spectrum.fitted, color="black", linewidth=0.8, label="Fitted, with noise")
    for layer, colour in zip(spectrum.layers, _LAYER_COLOURS):
        label = f"Layer at {with_error(layer.depth, layer.depth_err)} m"
        axes.plot(
            per_km[layer.rings],
            spectrum.fitted[layer.rings],
            color=colour,
            linewidth=2.5,
            label=label,
        )
    axes.set(xlabel="Wavenumber (radians per km)", ylabel="ln power (nT² m²)", xlim=(0, None))
    ticks = axes.get_xticks()[1:-1]
    top = axes.twiny()
    top.set_xticks(ticks)
    top.set_xticklabels([number(2000 * np.pi / tick) for tick in ticks])
    top.set_xlim(axes.get_xlim())
    top.set_xlabel("Wavelength (m)")
    axes.grid(alpha=0.3)
    axes.legend()
    return pictures.png(figure)


def _ground_columns(columns: Mapping[str, Array]) -> dict[str, Sequence[object]]:
    titles = {"depth_gnd": "Below the ground (m)", "elevation": "Elevation (m)"}
    known = [key for key in titles if np.isfinite(columns[key]).any()]
    return {titles[key]: columns[key].tolist() for key in known}


def _extent(grid: Grid) -> list[tuple[str, object]]:
    (rows, columns), size = grid.shape, number(grid.cell_size)
    return [
        ("Centre (x, y)", coordinates(*_on_map(grid, 0, 0))),
        ("Cells", f"{columns} × {rows}, of {size} m"),
    ]


def _on_map(grid: Grid, east: float, north: float) -> Pair:
    x, y = grid.to_map(east, north)
    return float(x), float(y)
