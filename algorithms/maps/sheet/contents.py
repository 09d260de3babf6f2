"""The layers of a sheet. A layout can show only layers of its project, so others are copied in."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ....core import progress
from ....core.figures.relief import Sun
from ....core.io import views
from ...common import layers
from ...styling import existing_grids, rasters


class Contents:
    def __init__(self, project: Any, reserve_view: Callable[[], str]) -> None:
        """`reserve_view` names a file for a grid that QGIS draws well only as a virtual raster."""
        self._project, self._reserve_view = project, reserve_view
        #: The layers that were added to the project for the sheet.
        self.added: list[Any] = []

    def grid(self, layer: Any) -> list[Any]:
        """The grid under its sun shading. One that is still plain grey gets MagLens's colours."""
        if layer.renderer().type() == "singlebandgray":
            return self._coloured(layer)
        if layer.project() is self._project:
            return [*self._wanted_shadings(layer)[:1], layer]
        view, copy = layer.source() + rasters.SHADING_SUFFIX, self._add(layer.clone())
        shading = os.path.isfile(view) and QgsRasterLayer(view, rasters.shading_title(copy.name()))
        if shading and shading.isValid() and shading.renderer().type() == "hillshade":
            shading.setCrs(copy.crs())
            return [self._add(shading), copy]
        return [copy]

    def overlays(self, given: Sequence[Any]) -> list[Any]:
        """Topmost first: points, lines, polygons and then rasters, each in the order given."""
        found = []
        for layer in {layer.id(): layer for layer in given}.values():
            if not layer.isSpatial():
                progress.warn(f"{layer.name()} has no geometry, so it is left off the map.")
            elif layer.project() is self._project:
                found.append(layer)
            else:
                found.append(self._add(layer.clone()))
        return sorted(found, key=_depth_in_stack)

    def show_in_tree(self, name: str) -> None:
        """List the added layers in a group, which is switched off so that the canvas stays."""
        if self.added:
            group = self._project.layerTreeRoot().addGroup(name)
            for layer in sorted(self.added, key=_depth_in_stack):
                group.addLayer(layer)
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)

    def discard(self) -> None:
        self._project.removeMapLayers([layer.id() for layer in self.added])

    def _coloured(self, layer: Any) -> list[Any]:
        raster = layers.open_raster(layer, layer.renderer().usesBands()[0])
        style, source = existing_grids.grid_style(layer, raster, Sun()), layer.source()
        if style.hidden or views.is_rotated(raster):
            source = self._reserve_view()
            views.write_view(raster, source, style.dummy)
        copy = self._add(QgsRasterLayer(source, layer.name(), "gdal"))
        copy.setCrs(layer.crs())
        copy.importNamedStyle(style.colours)
        return [self._add(style.shading_layer(copy)), copy]

    def _wanted_shadings(self, layer: Any) -> list[Any]:
        """All but those that are switched off while the grid is shown."""
        nodes = self._project.layerTreeRoot().findLayers()
        off = {node.layerId() for node in nodes if not node.itemVisibilityChecked()}
        shadings = existing_grids.shadings_of(layer)
        return [each for each in shadings if each.id() not in off or layer.id() in off]

    def _add(self, layer: Any) -> Any:
        self._project.addMapLayer(layer, False)
        self.added.append(layer)
        return layer


def _depth_in_stack(layer: Any) -> int:
    kinds = QgsWkbTypes.GeometryType
    order = [kinds.PointGeometry, kinds.LineGeometry, kinds.PolygonGeometry]
    if isinstance(layer, QgsVectorLayer) and layer.geometryType() in order:
        return order.index(layer.geometryType())
    is_shading = isinstance(layer, QgsRasterLayer) and layer.renderer().type() == "hillshade"
    return len(order) + (not is_shading)
