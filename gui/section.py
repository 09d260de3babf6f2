"""A line over a grid, and what is known along it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)

from ..algorithms.common import layers
from ..core.errors import InputError
from ..core.grid import Array
from ..core.io.crs import unwrapped
from ..core.io.lines import densified, ground_track, sample_raster
from ..core.io.raster import Raster
from ..core.profiles.track import Track

#: A line that is straight on the screen bends in another CRS. So many pieces follow the bend.
_PIECES = 16


class Curve(NamedTuple):
    """Values against the distance along the line, in metres."""

    distance: Array
    values: Array


class Section(NamedTuple):
    """What the dock draws. `sources` are rows of the algorithm's output, with None for NULL.

    `sensor` and `ground` are elevations. Without `sensor`, `ground` is a depth below the sensor.
    """

    readings: Curve
    unit: str
    fitted: Sequence[Curve] = ()
    sources: Sequence[Mapping[str, Any]] = ()
    ground: Curve | None = None
    sensor: Curve | None = None


class DrawnLine(NamedTuple):
    """Its vertices, and their QGIS CRS."""

    points: Sequence[Any]
    crs: Any

    def in_crs(self, crs: Any) -> DrawnLine:
        """Where the map shows it in a layer of that CRS, with the project's datum shifts."""
        if crs == self.crs or not (crs.isValid() and self.crs.isValid()):
            return DrawnLine(self.points, crs)
        transform = QgsCoordinateTransform(self.crs, crs, QgsProject.instance())
        points = self.geometry().densifyByCount(_PIECES - 1).asPolyline()
        try:
            return DrawnLine([transform.transform(point) for point in points], crs)
        except QgsCsException:
            raise InputError("The line lies far off the grid. Draw it over the grid.") from None

    def crosses(self, layer: Any) -> bool:
        try:
            return bool(self.in_crs(layer.crs()).geometry().intersects(layer.extent()))
        except InputError:
            return False

    def geometry(self) -> Any:
        return QgsGeometry.fromPolylineXY(list(self.points))

    def layer(self, name: str, number: int) -> Any:
        """A temporary layer with this line, as the profile algorithms take it."""
        layer = QgsVectorLayer("LineString?field=line:integer", name, "memory")
        layer.setCrs(self.crs)
        feature = QgsFeature(layer.fields())
        feature.setGeometry(self.geometry())
        feature.setAttributes([number])
        layer.dataProvider().addFeatures([feature])
        layer.updateExtents()
        return layer


class SampledGrid(NamedTuple):
    """A raster layer, opened for sampling."""

    raster: Raster
    crs: Any
    band: int

    @classmethod
    def of(cls, layer: Any) -> SampledGrid:
        """The band that the layer shows."""
        shown = list(layer.renderer().usesBands()) if layer.renderer() is not None else []
        band = max(shown[0], 1) if len(shown) == 1 else 1
        return cls(layers.open_raster(layer, band), layer.crs(), band)

    def track(self, line: DrawnLine) -> Track:
        x, y = np.array([(point.x(), point.y()) for point in line.in_crs(self.crs).points]).T
        wkt = self.raster.georeference.crs
        return ground_track(*densified(unwrapped(x, wkt), y), wkt)

    def section(self, track: Track) -> Section:
        """The readings alone."""
        distance, values, _ = sample_raster(self.raster, track, self.raster.georeference.crs)
        return Section(Curve(distance, values), self.raster.unit)


def points_along(track: Track, distances: Sequence[float]) -> Any:
    places = np.atleast_1d(track.map_point(np.array(distances, dtype=float)))
    return QgsGeometry.fromMultiPointXY([QgsPointXY(at.real, at.imag) for at in places])
