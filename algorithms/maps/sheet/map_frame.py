"""The map of a sheet, true to scale, with the grid's own coordinates around it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutMeasurement,
    QgsRectangle,
)

from ....core.figures.page import Box, round_step
from ....core.grid import Pair
from ....core.io import crs
from ...common import layers
from ...common.text import tr
from . import items

#: Polar and national CRSs stay within the first of these. Degrees and Web Mercator do not.
_MOST_SCALE_ERROR, _NOTED_SCALE_ERROR = 0.05, 0.005
#: Around the grid, as a share of its longer side.
_BORDER = 0.01
#: In mm: coordinates stand at least this far apart.
_LEAST_SPACING = 18
_EDGE_POINTS = 17


class View(NamedTuple):
    """What the map shows, in the CRS `drawn_in`. The coordinates are in `labelled_in`."""

    drawn_in: Any
    labelled_in: Any
    extent: QgsRectangle
    metres_per_unit: float
    #: Of `labelled_in`, along x and y.
    labelled_metres: Pair
    #: The share by which `drawn_in` makes lengths too long.
    scale_error: float = 0.0

    @property
    def is_on_earth(self) -> bool:
        return crs.is_on_earth(layers.wkt(self.drawn_in))

    @property
    def metres(self) -> Pair:
        width, height = self.extent.width(), self.extent.height()
        return width * self.metres_per_unit, height * self.metres_per_unit

    def notes(self) -> Iterator[str]:
        if not self.is_on_earth:
            yield tr("Coordinates: a local grid. The arrow points along its y axis.")
            return
        system = self.labelled_in
        name = system.description() or tr("a custom CRS")
        code = f" ({system.authid()})" if system.authid().startswith("EPSG") else ""
        drawn = "" if self.drawn_in == system else tr(", drawn in a local transverse Mercator")
        yield tr("Coordinates: {}.").format(name + code + drawn)
        if abs(self.scale_error) > _NOTED_SCALE_ERROR:
            way = tr("long") if self.scale_error > 0 else tr("short")
            yield tr("Here this CRS makes lengths {:.1%} too {}.").format(
                abs(self.scale_error), way
            )
        yield tr("The arrow points to true north.")


def view(system: Any, extent: QgsRectangle) -> View:
    """In the grid's own CRS if that is near true scale, and else in one that is centred on it."""
    wkt, x, y = layers.wkt(system), extent.center().x(), extent.center().y()
    if not wkt:
        system = layers.qgis_crs(layers.LOCAL_METRES)
    unit = crs.spatial_reference(wkt).GetLinearUnits() if wkt else 1.0
    error = max((unit / metres - 1 for metres in _metres_along_axes(x, y, wkt)), key=abs)
    if abs(error) <= _MOST_SCALE_ERROR:
        return View(system, system, _with_border(extent), unit, (unit, unit), error)
    longitude, latitude = map(float, crs.longitude_latitude(x, y, wkt))
    # With +over, a grid whose longitudes run past 180° is found at those longitudes.
    local = f"+proj=tmerc +lon_0={longitude:.4f} +lat_0={latitude:.4f} +datum=WGS84 +over"
    east = np.linspace(extent.xMinimum(), extent.xMaximum(), _EDGE_POINTS)
    north = np.linspace(extent.yMinimum(), extent.yMaximum(), _EDGE_POINTS)
    east, north = crs.reproject(east[None, :], north[:, None], wkt, local)
    return View(
        QgsCoordinateReferenceSystem.fromProj(local),
        system if system.isGeographic() else layers.qgis_crs("EPSG:4326"),
        _with_border(
            QgsRectangle(*np.nanmin([east, north], (1, 2)), *np.nanmax([east, north], (1, 2)))
        ),
        1.0,
        _metres_along_axes(longitude, latitude, "EPSG:4326"),
    )


def _metres_along_axes(x: float, y: float, wkt: str) -> Pair:
    along_x, along_y = np.linalg.norm(crs.ground_matrix(x, y, wkt), axis=0).tolist()
    return along_x, along_y


def _with_border(extent: QgsRectangle) -> QgsRectangle:
    return extent.buffered(_BORDER * max(extent.width(), extent.height()))


def add_map(layout: Any, shown: View, drawn: Sequence[Any]) -> Any:
    item = items.add(layout, QgsLayoutItemMap(layout), "Map")
    item.setCrs(shown.drawn_in)
    item.setLayers(list(drawn))
    item.setKeepLayerSet(True)
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
    layout.setReferenceMap(item)
    return item


def frame(item: Any, shown: View, box: Box, scale: float) -> None:
    """Place the map, and put ticks and coordinates around it."""
    items.place(item, box)
    item.zoomToExtent(shown.extent)
    grid = QgsLayoutItemMapGrid("Coordinates", item)
    item.grids().addGrid(grid)
    if shown.drawn_in != shown.labelled_in:
        grid.setCrs(shown.labelled_in)
    # A round step is more than 0.4 of the most that it may be.
    spacing = min(_LEAST_SPACING / 0.4, max(box.width, box.height) / 2) * scale / 1000
    steps = [round_step(spacing / metres) for metres in shown.labelled_metres]
    grid.setIntervalX(steps[0])
    grid.setIntervalY(steps[1])
    kinds = QgsLayoutItemMapGrid
    grid.setStyle(kinds.GridStyle.FrameAnnotationsOnly)
    grid.setFrameStyle(kinds.FrameStyle.ExteriorTicks)
    grid.setFrameWidth(1)
    grid.setFramePenSize(0.2)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(items.text_format(items.SMALL))
    grid.setAnnotationFrameDistance(0.7)
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(min(steps)))))
    if shown.labelled_in.isGeographic():
        grid.setAnnotationFormat(kinds.AnnotationFormat.DecimalWithSuffix)
    sides, modes = kinds.BorderSide, kinds.DisplayMode
    for side in (sides.Left, sides.Right, sides.Top, sides.Bottom):
        is_upright = side in (sides.Left, sides.Right)
        mode = modes.LatitudeOnly if is_upright else modes.LongitudeOnly
        grid.setAnnotationDisplay(mode, side)
        grid.setFrameDivisions(mode, side)
        if is_upright:
            grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, side)
    item.updateBoundingRect()
