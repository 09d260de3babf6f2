from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsWkbTypes

from ...core import progress
from ...core.depth import radial, radial_spectrum
from ...core.figures import depth_reports as reports
from ...core.terrain.drape import layers_under_drape
from ..common import grid_features, terrain
from ..common.base import Algorithm
from ..common.features import Column
from ..common.job import Job
from ..common.parameters import (
    INPUT,
    OUTPUT,
    REPORT,
    TABLE,
    advanced,
    grid_input,
    number,
    report_output,
    vector_output,
)
from ..common.text import Help, tr

LAYERS = "LAYERS"
FRACTAL_EXPONENT = "FRACTAL_EXPONENT"
DEPTH = "DEPTH"
SHALLOW_DEPTH = "SHALLOW_DEPTH"

_COLUMNS: list[Column] = [
    *((name, float) for name in ("wavenumber", "wavelength", "log_power", "fitted")),
    ("count", int),
    ("layer", int),
    ("depth", float),
    ("depth_err", float),
    *((name, float) for name in terrain.FIELDS),
    ("note", str),
]


class RadialSpectrum(Algorithm):
    ID = "radial_spectrum"
    TITLE = "Radial power spectrum"
    TAGS = ("spector", "grant", "spectral depth", "slope", "basement", "regional", "noise")
    HELP = Help(
        shows="""This plots the grid's power against wavenumber. Its slopes give the mean depths of
        up to three layers of sources. The method assumes that each layer holds many unrelated
        sources, which are narrow for their depth and reach far down. The logarithm of the power
        then falls in a straight line.""",
        reading="""Each row is a ring of wavenumbers. The steepest stretch of the plot is the
        deepest layer. The wavelengths at which two stretches meet are good cut-offs for a band-pass
        filter. With the sensor's height or a DEM, each layer gets a mean depth below the ground
        and a mean elevation.""",
        misleads="""Broad bodies make the slopes steeper and the depths too great. So does
        magnetization that is correlated from place to place: for the crust, try a fractal exponent
        of 2 to 3. The grid must be about 20 times as wide as a layer is deep, and its middle has
        the most weight. Wavelengths under twice the line spacing show the gridding, not the
        ground.""",
        fields={
            "wavenumber": "The ring's wavenumber, in radians per metre.",
            "wavelength": "The ring's wavelength, in metres.",
            "log_power": "The natural logarithm of the power density, in nT² m².",
            "fitted": "The same for the fitted layers and the noise.",
            "count": "The number of Fourier coefficients in the ring.",
            "layer": "The layer that dominates the ring. It is empty where noise does.",
            **grid_features.DEPTH_FIELDS,
            "note": "Whether the layer lies above the ground.",
        },
        limits=grid_features.LIMITS,
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_input()
        hint = "If left empty, as many are fitted as the spectrum needs."
        yield number(
            LAYERS,
            "Number of layers",
            minimum=1,
            maximum=radial.MAX_LAYERS,
            optional=True,
            whole=True,
            hint=hint,
        )
        hint = "The sources' power falls as this power of the wavenumber. Thin layers have -2."
        yield advanced(
            number(FRACTAL_EXPONENT, "Fractal exponent", 0, minimum=-2, maximum=5, hint=hint)
        )
        yield from terrain.height_parameters()
        yield vector_output("Radial spectrum", TABLE)
        yield report_output("Plot and depths")
        yield QgsProcessingOutputNumber(DEPTH, tr("Depth of the deepest layer (m)"))
        yield QgsProcessingOutputNumber(SHALLOW_DEPTH, tr("Depth of the shallowest layer (m)"))

    def perform(self, job: Job) -> None:
        grid = grid_features.grid_for_depths(job)
        heights = terrain.grid_heights(job, grid)
        with progress.stage(0, 0.9):
            spectrum = radial_spectrum(
                grid,
                layers=job.integer(LAYERS) if job.given(LAYERS) else None,
                fractal_exponent=job.number(FRACTAL_EXPONENT),
            )
        found = [(layer.depth, layer.depth_err) for layer in spectrum.layers]
        columns = layers_under_drape(heights, grid, found)
        layers = zip(spectrum.layers, columns["depth"].tolist(), columns["depth_err"].tolist())
        spectrum = replace(
            spectrum, layers=[replace(a, depth=d, depth_err=e) for a, d, e in layers]
        )
        report = None
        if job.given(REPORT):
            names = job.input_name(), job.get("RasterLayer", INPUT).crs().authid()
            report = reports.spectrum_report(grid, spectrum, columns, *names)
        for layer in spectrum.layers:
            progress.info(
                f"A layer at {layer.depth:,.1f} ± {layer.depth_err:,.1f} m below the sensor."
            )
        if not spectrum.layers:
            progress.warn(
                "No stretch of the spectrum slopes clear of the noise, so it gives no depth."
            )
        added = zip(*(columns[name].tolist() for name in (*terrain.FIELDS, "note")))
        by_layer: dict[Any, list[Any]] = {
            number: [*values, note or None] for number, (*values, note) in enumerate(added, 1)
        }
        rows = [(None, [*row, *by_layer.get(row[5], [None] * 3)]) for row in spectrum.rows()]
        # A shapefile with no kind of geometry would be written as a bare .dbf.
        is_shapefile = job.path(OUTPUT).lower().endswith(".shp")
        kind = grid_features.POINT if is_shapefile else QgsWkbTypes.Type.NoGeometry
        job.write_features(OUTPUT, _COLUMNS, kind, "", rows, "Radial spectrum")
        depths = [layer.depth for layer in spectrum.layers]
        job.results.update(
            {DEPTH: max(depths, default=None), SHALLOW_DEPTH: min(depths, default=None)}
        )
        if report is not None:
            job.write_report(report)
