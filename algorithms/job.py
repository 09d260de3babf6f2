"""One run of an algorithm: reading its parameters and writing its outputs."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameters, QgsProperty
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QVariant

from ..core import geomagnetic, pictures, progress
from ..core.errors import InputError
from ..core.geomagnetic import Direction
from ..core.grid import Grid, Source
from ..core.io import atomic, crs, geotiff
from ..core.io.raster import Raster
from ..core.report import Report
from . import features, layers, settings, styling
from .features import Column, Feature
from .parameters import BAND, DATE, DECLINATION, INCLINATION, INPUT, REPORT, STYLE
from .styling import rasters


class FeedbackListener(progress.Listener):
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._percent = -1
        self._warned: set[str] = set()

    def progress(self, fraction: float) -> None:
        if self._feedback is not None and int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self._feedback.setProgress(self._percent)

    def info(self, text: str) -> None:
        if self._feedback is not None:
            self._feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if self._feedback is not None and text not in self._warned:
            self._warned.add(text)
            self._feedback.pushWarning(text)

    def cancelled(self) -> bool:
        return self._feedback is not None and self._feedback.isCanceled()


class Job:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.results: dict[str, Any] = {}
        self._paths: dict[str, str] = {}
        self._rasters: dict[str, Raster] = {}

    # Parameters

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """Any other kind of parameter: get("Crs", name) calls `parameterAsCrs`."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context, *more)

    def given(self, name: str) -> bool:
        """Whether an optional parameter or output has a value."""
        value = self._raw(name)
        if isinstance(value, (QVariant, QDate, QDateTime)):
            return not value.isNull()
        return value is not None and not (isinstance(value, str) and not value.strip())

    def number(self, name: str) -> float:
        value = self.get("Double", name)
        if not math.isfinite(value):
            raise InputError(f"{name} is {value}. Give a finite number.")
        return float(value)

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return int(self.get("Int", name))

    def choice(self, name: str) -> int:
        return int(self.get("Enum", name))

    def flag(self, name: str) -> bool:
        return bool(self.get("Boolean", name))

    def date(self) -> datetime.date:
        value = self._raw(DATE)
        # QGIS would read 01/02/1990 in an order of its own choosing.
        day = (
            QDate.fromString(value.strip()[:10], Qt.DateFormat.ISODate)
            if isinstance(value, str)
            else QgsProcessingParameters.parameterAsDate(
                self.algorithm.parameterDefinition(DATE), value, self.context
            )
        )
        if not day.isValid():
            raise InputError(f"The date '{value}' cannot be read. Write it as 1990-07-01.")
        return datetime.date(day.year(), day.month(), day.day())

    def direction_at(self, x: float, y: float, wkt: str) -> Direction | None:
        """The field's direction from the two angles, or from the date at a point; else None."""
        angles = [self.optional_number(name) for name in (INCLINATION, DECLINATION)]
        inclination, declination = angles
        if inclination is not None and declination is not None:
            if self.given(DATE):
                progress.info("The angles that were given are used, and the date is not.")
            return Direction(inclination, declination)
        if angles != [None, None]:
            raise InputError(
                "Only one of the field's angles is given. Give both INCLINATION and DECLINATION, "
                "or neither and the survey DATE."
            )
        if not self.given(DATE):
            return None
        direction = geomagnetic.igrf(*crs.longitude_latitude(x, y, wkt), self.date()).direction()
        progress.info(f"IGRF-14 on {self.date()}: {direction}.")
        return direction

    def direction(self, grid: Source) -> Direction:
        """The field's direction at a grid's centre. It must be given."""
        place, (rows, columns) = grid.georeference, grid.shape
        x, y = crs.map_point(place, rows / 2, columns / 2) if place else (0.0, 0.0)
        return required_direction(self.direction_at(x, y, place.crs if place else ""))

    # Inputs

    def raster(self, name: str = INPUT) -> Raster:
        """A raster parameter, opened but not read."""
        if name in self._rasters:
            return self._rasters[name]
        layer = self.get("RasterLayer", name)
        if layer is None:
            raise InputError(self.algorithm.invalidRasterError(self.parameters, name))
        has_band = name == INPUT and self.algorithm.parameterDefinition(BAND) and self.given(BAND)
        raster = layers.open_raster(layer, self.integer(BAND) if has_band else 1)
        self.protect(raster.files)
        self._rasters[name] = raster
        return raster

    def grid(
        self, name: str = INPUT, *, bytes_per_cell: int, most_cells: int | None = None
    ) -> Grid:
        """A raster parameter, loaded; refused at once past `most_cells` or the memory budget."""
        raster = self.raster(name)
        layers.require_fit(raster.shape, settings.memory_budget() // bytes_per_cell, most_cells)
        return raster.load()

    def source(self, name: str) -> Any:
        """A feature source parameter, which honours "selected features only"."""
        source = self.get("Source", name)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def input_name(self, name: str = INPUT) -> str:
        layer = self.get("Layer", name)
        return layer.name() if layer is not None else ""

    # Outputs

    def path(self, name: str) -> str:
        """Where an output goes: empty if it is not wanted, or not a plain file."""
        if name not in self._paths:
            kind = self.algorithm.parameterDefinition(name).type()
            if not self.given(name):
                path = ""
            elif kind == "sink":
                is_file = features.is_plain_file(self._raw(name))
                path = self.get("OutputLayer", name) if is_file else ""
            else:
                path = self.get(
                    "OutputLayer" if kind == "rasterDestination" else "FileOutput", name
                )
            self._paths[name] = path
        return self._paths[name]

    def check_outputs(self) -> None:
        """Refuse, before any work, outputs that cannot be written or would replace an input."""
        for output in self.algorithm.destinationParameterDefinitions():
            path = self.path(output.name())
            if path and output.type() == "rasterDestination":
                geotiff.require_geotiff(path)
            if path and output.name() == REPORT:
                pictures.require_matplotlib()
        paths = [Path(path).resolve() for path in self._paths.values() if path]
        if len(set(paths)) < len(paths):
            raise InputError("Two outputs have the same file name. Give each its own.")
        for definition in self.algorithm.parameterDefinitions():
            if not definition.isDestination() and self.given(definition.name()):
                self.protect(
                    layers.files_of(definition, self._raw(definition.name()), self.context)
                )

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse if an output is one of these files."""
        for source in inputs:
            for output in filter(None, self._paths.values()):
                atomic.refuse_overwriting(source, output)

    def write_grid(
        self, name: str, grid: Grid | geotiff.BlockGrid, title: str, colours: rasters.Colours
    ) -> None:
        """Write a raster output with its style beside it, and load it styled under `title`."""
        path = self.path(name)
        sample = geotiff.write_grid(grid, path)
        self.results[name] = path
        look = self.choice(STYLE) if self.algorithm.parameterDefinition(STYLE) else 0
        rasters.present(
            self.context,
            path,
            title,
            rasters.Picture(colours, rasters.Look(look), sample, grid.unit),
        )

    def write_features(
        self,
        name: str,
        columns: Sequence[Column],
        geometry_type: Any,
        layer_crs: QgsCoordinateReferenceSystem | str,
        rows: Iterable[Feature],
        title: str,
        style: styling.Style | None = None,
    ) -> None:
        """Write a vector output, if it is wanted. A row is (QgsGeometry or None, attributes)."""
        if not self.given(name):
            return
        if isinstance(layer_crs, str):
            layer_crs = layers.qgis_crs(layer_crs)
        if not layer_crs.isValid():
            layer_crs = layers.qgis_crs(layers.LOCAL_METRES)
        shape = features.fields(columns), geometry_type, layer_crs
        if destination := self.path(name):
            features.write_file(destination, *shape, rows, self.context)
        else:
            destination = features.write_sink(
                lambda: self.get("Sink", name, *shape), shape[0], rows
            )
        self.results[name] = destination
        styling.present_vector(self.context, destination, title, style)

    def write_report(self, report: Report) -> None:
        atomic.write_text(self.path(REPORT), report.html())
        self.results[REPORT] = self.path(REPORT)

    def forget_unwritten(self) -> None:
        """Keep QGIS from loading, as if it were new, an output that this run did not write."""
        unwritten = {path for name, path in self._paths.items() if name not in self.results}
        pending = self.context.layersToLoadOnCompletion()
        if unwritten & set(pending):
            self.context.setLayersToLoadOnCompletion(
                {key: details for key, details in pending.items() if key not in unwritten}
            )

    def _raw(self, name: str) -> Any:
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value, _ = value.value(self.context.expressionContext())
        if value is None:
            return self.algorithm.parameterDefinition(name).defaultValue()
        return value


def required_direction(direction: Direction | None) -> Direction:
    if direction is None:
        raise InputError(
            "The direction of the Earth's field is missing. Give the survey DATE, or both "
            "INCLINATION and DECLINATION."
        )
    return direction
