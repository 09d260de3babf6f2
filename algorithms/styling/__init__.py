"""Outputs that load styled and named, and keep their style when they are opened again."""

from __future__ import annotations

import enum
import itertools
import os
from collections import deque
from collections.abc import Collection
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from . import layer_tree, symbols
from .layer_tree import Group
from .style_files import save_vector_style

Style = Callable[[Any], None]
"""Sets the renderer, labels and so on of the layer that it is given."""

# A post-processor with no Python reference silently loses its override.
_waiting: deque[_Styler] = deque(maxlen=1000)
_written = itertools.count()


class Level(enum.IntEnum):
    """The outputs of a run stack in this order from the bottom, and then as they were written."""

    SECOND_GRID = enum.auto()
    GRID = enum.auto()
    POLYGONS = enum.auto()
    LINES = enum.auto()
    POINTS = enum.auto()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer that QGIS has loaded, and stacks it among the others of its run."""

    def __init__(self, output: str, style: Style | None, level: Level, group: Group | None) -> None:
        super().__init__()
        self._output, self._style, self._group = output, style, group
        self._rank, self._layer_id = (level, next(_written)), ""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self._style:
            self._style(layer)
            layer.triggerRepaint()
        node = layer.project() and layer.project().layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        self._layer_id = layer.id()
        node = self._group.adopt(node) if self._group else layer_tree.leave_closed_group(node)
        run = context.layersToLoadOnCompletion()
        stylers = [details.postProcessor() for details in run.values()]
        placed = [each for each in stylers if isinstance(each, _Styler) and each._layer_id]
        layer_tree.stack(
            node,
            under=[each._layer_id for each in placed if each._order(run) > self._order(run)],
            over=[each._layer_id for each in placed if each._order(run) < self._order(run)],
        )

    def _order(self, run: dict[str, Any]) -> tuple[int, ...]:
        # From QGIS 3.32, a user's model may state the order of its outputs.
        return getattr(run.get(self._output), "layerSortKey", 0), *self._rank


def with_saved_style(layer: Any, context: Any) -> Any:
    """The layer, with its file's style if Processing opened it, which it does without one.

    Polygons that have no style are left unfilled, so that they do not hide a grid.
    """
    is_opened = context.temporaryLayerStore().mapLayer(layer.id()) is not None
    if is_opened and layer.providerType() != "memory" and not layer.loadDefaultStyle()[1]:
        polygons = QgsWkbTypes.GeometryType.PolygonGeometry
        if isinstance(layer, QgsVectorLayer) and layer.geometryType() == polygons:
            layer.setRenderer(QgsSingleSymbolRenderer(symbols.outline(symbols.INK, 0.3)))
    return layer


def load_raster(context: Any, path: str, project: Any) -> None:
    """Have QGIS load a raster that is no output parameter."""
    _load(context, path, project, "", QgsProcessingUtils.LayerHint.Raster)


def load_vector(context: Any, source: str, project: Any, output: str) -> None:
    """Have QGIS load the layer that was written for the parameter `output`."""
    _load(context, source, project, output, QgsProcessingUtils.LayerHint.Vector)


def cancel_load(context: Any, sources: Collection[str]) -> None:
    """Keep QGIS from loading these outputs."""
    pending = context.layersToLoadOnCompletion()
    if any(source in pending for source in sources):
        context.setLayersToLoadOnCompletion(
            {source: details for source, details in pending.items() if source not in sources}
        )


def _load(context: Any, source: str, project: Any, output: str, hint: Any) -> None:
    if project is not None:
        details = QgsProcessingContext.LayerDetails("", project, output, hint)
        context.addLayerToLoadOnCompletion(source, details)


def style_on_load(
    context: Any,
    destination: str,
    title: str,
    style: Style | None,
    level: Level,
    group: Group | None = None,
    part_of: str = "",
) -> None:
    """Name, style and stack an output, if QGIS will load it. It stays with the output `part_of`."""
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    details.name, details.forceName = title, True
    _waiting.append(_Styler(part_of or destination, style, level, group))
    details.setPostProcessor(_waiting[-1])


def present_vector(
    context: Any, destination: str, title: str, style: Style | None, geometry_type: Any
) -> None:
    """Save the style with a vector output, and apply it if QGIS loads the layer."""
    kinds = QgsWkbTypes.GeometryType
    levels = {kinds.PointGeometry: Level.POINTS, kinds.LineGeometry: Level.LINES}
    level = levels.get(QgsWkbTypes.geometryType(geometry_type), Level.POLYGONS)
    style_on_load(context, destination, title, style, level)
    if style is None:
        return
    layer = QgsProcessingUtils.mapLayerFromString(destination, context, False)
    if layer is not None and layer.providerType() == "memory":
        style(layer)
        return
    path, _, table = destination.partition("|layername=")
    if os.path.isfile(path):
        layer = QgsVectorLayer(destination, title, "ogr", QgsVectorLayer.LayerOptions(False))
        if layer.isValid() and layer.isSpatial():
            style(layer)
            document = QDomDocument()
            layer.exportNamedStyle(document)
            # QGIS would keep the file open for the next reader, and Windows would lock it.
            layer.dataProvider().reloadData()
            del layer
            save_vector_style(document, Path(path), table)
