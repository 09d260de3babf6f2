"""One run of an algorithm: the layers that it opens and the outputs that it writes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core.errors import InputError
from ...core.figures.report import Report
from ...core.grid import Array, Grid
from ...core.io import atomic, geotiff, vector_files
from ...core.io.raster import Raster
from .. import styling
from ..styling import rasters
from . import features, layers, settings
from .arguments import Arguments
from .features import Column, Feature
from .outputs import Outputs
from .parameters import BAND, INPUT, OUTPUT, REPORT, STYLE

#: The name of the survey on which a workflow is running; empty outside a workflow.
WORKFLOW_SURVEY = ContextVar("maglens_survey", default="")
_COLUMN_TYPES = {"f": float, "i": int, "O": str}


class Job(Arguments):
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        super().__init__(algorithm, parameters, context)
        self.results: dict[str, Any] = {}
        self._outputs = Outputs(algorithm, self.parameters, context)
        self._rasters: dict[str, Raster] = {}

    # Inputs

    def raster_layer(self, name: str = INPUT) -> Any:
        layer = self.get("RasterLayer", name)
        if layer is None:
            raise InputError(self.algorithm.invalidRasterError(self.parameters, name))
        return layer

    def raster(self, name: str = INPUT) -> Raster:
        """A raster parameter, opened but not read."""
        if name in self._rasters:
            return self._rasters[name]
        layer = self.raster_layer(name)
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
        """A layer's name. In a workflow, `INPUT` has the survey's, and not a temporary file's."""
        if name == INPUT and WORKFLOW_SURVEY.get():
            return WORKFLOW_SURVEY.get()
        layer = self.get("Layer", name)
        return layer.name() if layer is not None else ""

    # Outputs

    def path(self, name: str) -> str:
        """Where an output goes: empty if it is not wanted, or not in a file."""
        layer = self._outputs.layers.get(name)
        return str(layer.path) if layer else self._outputs.paths.get(name, "")

    def check_outputs(self) -> None:
        """Refuse, before any work, outputs that cannot be written or would replace an input."""
        for definition in self.algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if self.given(name) and kind == "sink":
                self._outputs.add(definition, self._raw(name))
            elif self.given(name):
                path = self.get(
                    "OutputLayer" if kind == "rasterDestination" else "FileOutput", name
                )
                if path:
                    self._outputs.add(definition, self._raw(name), path)
        self._outputs.check()

    def reserve(self, paths: Iterable[str | Path]) -> None:
        """Like `check_outputs`, for files that the algorithm names itself, as in a folder."""
        self._outputs.reserve(paths)

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse if an output is one of these files."""
        self._outputs.protect(inputs)

    def write_grid(
        self, name: str, grid: Grid | geotiff.BlockGrid, title: str, colours: rasters.Colours
    ) -> None:
        """Write a raster output with its style beside it, and load it styled under `title`."""
        path = self.path(name)
        sample = geotiff.write_grid(grid, path)
        self.results[name] = path
        look = self.choice(STYLE) if self.algorithm.parameterDefinition(STYLE) else 0
        picture = rasters.Picture(colours, rasters.Look(look), sample, grid.unit)
        level = styling.Level.GRID if name == OUTPUT else styling.Level.SECOND_GRID
        rasters.present(self.context, path, _with_survey(title), picture, level=level)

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
        file = self._outputs.layers.get(name)
        if file is None:
            sink = features.write_sink(lambda: self.get("Sink", name, *shape), shape[0], rows)
            self.results[name] = sink
            styling.present_vector(self.context, sink, _with_survey(title), style, geometry_type)
        elif file.remapping:
            features.append_to_file(
                file.path, file.table, file.remapping, shape[0], rows, self.context
            )
            self.results[name] = file.source()
        else:
            features.write_file(file.path, *shape, rows, self.context, file.table)
            self._present(name, title, style, geometry_type)

    def write_points(
        self,
        name: str,
        x: Array,
        y: Array,
        crs: str,
        columns: Mapping[str, Array],
        title: str,
        style: styling.Style | None = None,
    ) -> None:
        """Like `write_features`, and faster, for arrays of floats, integers or text objects."""
        arrays = list(columns.values())

        def write(path: Path, table: str) -> None:
            named = dict(zip(features.distinct_names(list(columns)), arrays))
            vector_files.write_points(path, table, x, y, crs or layers.LOCAL_METRES, named)

        if not self.write_geopackage(name, write, title, style):
            kinds = [(key, _COLUMN_TYPES[values.dtype.kind]) for key, values in columns.items()]
            rows = features.point_rows(x, y, arrays)
            self.write_features(name, kinds, QgsWkbTypes.Type.Point, crs, rows, title, style)

    def write_geopackage(
        self, name: str, write: Callable[[Path, str], None], title: str, style: styling.Style | None
    ) -> bool:
        """Have `write(path, table)` make an output of points in a GeoPackage; else False."""
        file = self._outputs.layers.get(name)
        if not file or file.path.suffix.lower() != ".gpkg" or file.remapping:
            return False
        write(file.path, file.table)
        self._present(name, title, style, QgsWkbTypes.Type.Point)
        return True

    def write_report(self, report: Report) -> None:
        atomic.write_text(self.path(REPORT), report.html())
        self.results[REPORT] = self.path(REPORT)

    def forget_unwritten(self) -> None:
        """Keep QGIS from loading, as if it were new, an output that this run did not write."""
        unwritten = {path for name, path in self._outputs.paths.items() if name not in self.results}
        styling.cancel_load(self.context, unwritten)

    def _present(
        self, name: str, title: str, style: styling.Style | None, geometry_type: Any
    ) -> None:
        source = self.results[name] = self._outputs.layers[name].source()
        project = getattr(self._raw(name), "destinationProject", None)
        styling.load_vector(self.context, source, project, name)
        styling.present_vector(self.context, source, _with_survey(title), style, geometry_type)


def _with_survey(title: str) -> str:
    survey = WORKFLOW_SURVEY.get()
    is_named = title == survey or title.startswith(f"{survey} ") or title.endswith(f" {survey}")
    return f"{title} – {survey}" if survey and not is_named else title
