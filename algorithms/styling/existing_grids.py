"""Colours and sun shading for a raster layer that is no output of the run."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import QgsRasterLayer, QgsRasterRange
from qgis.PyQt.QtXml import QDomDocument

from ...core import progress
from ...core.figures import stretch
from ...core.figures.relief import Sun
from ...core.figures.stretch import Stop
from ...core.grid import Array, Pair
from ...core.io import views
from ...core.io.raster import Raster
from . import rasters

#: The property in which a shading that has no file of its own names the layer that it shades.
_SHADES = "maglens/shades"
#: Single precision may round a dummy by this share.
_ROUNDING = 1e-7
#: Open ends of a range of values.
_LARGEST = float(np.finfo(np.float32).max)


class GridStyle(NamedTuple):
    colours: QDomDocument
    #: None without sun shading.
    relief: QDomDocument | None
    #: Ranges of values that stand for gaps, though the file does not declare them.
    hidden: list[Pair]
    #: One of those values, which a virtual raster can declare.
    dummy: float | None

    def shading_layer(self, layer: Any, view: str = "") -> Any:
        """A new layer that shades `layer`, from the virtual raster `view` or else the same file."""
        title = rasters.shading_title(layer.name())
        shading = QgsRasterLayer(view or layer.source(), title, "gdal")
        shading.setCrs(layer.crs())
        if not view:
            shading.setCustomProperty(_SHADES, layer.id())
        self.shade(shading)
        return shading

    def shade(self, shading: Any) -> None:
        shading.importNamedStyle(self.relief)
        ranges = [QgsRasterRange(*span) for span in self.hidden]
        shading.dataProvider().setUserNoDataValue(shading.renderer().usesBands()[0], ranges)
        shading.triggerRepaint()


def grid_style(
    layer: Any,
    raster: Raster,
    sun: Sun | None,
    scale: Callable[[Array], list[Stop]] = lambda sample: stretch.colour_scale(
        sample, stretch.Colours.FIELD
    ),
    unit: str = "",
) -> GridStyle:
    """Reads the raster, and only looks at the layer, so it may run off the main thread."""
    shown = views.shown_values(raster)
    if not (unit or raster.stated_unit):
        progress.info(f"{layer.name()} states no unit, so its colour bar says nT.")
    chosen = [
        (np.fmax(span.min(), -_LARGEST), np.fmin(span.max(), _LARGEST))
        for span in layer.dataProvider().userNoDataValues(raster.band)
    ]
    spans = [*((value, value) for value in shown.dummies), *chosen]
    dummy = next((float(low) for low, high in spans if low == high), None)
    if views.is_rotated(raster) and not layer.dataProvider().sourceHasNoDataValue(raster.band):
        spans.append((0.0, 0.0))  # QGIS fills the corners around such a grid with zeros.
    hidden = [
        (float(low - _ROUNDING * abs(low)), float(high + _ROUNDING * abs(high)))
        for low, high in spans
    ]
    stops = scale(shown.sample)
    return GridStyle(
        rasters.colour_style(stops, shown.sample, unit or shown.unit, raster.band, hidden),
        sun and rasters.relief_style(raster, sun),
        hidden,
        dummy,
    )


def shadings_of(layer: Any) -> list[Any]:
    """The layers of its project that shade a layer."""
    others = layer.project().mapLayers().values() if layer.project() else ()
    view = layer.source() + rasters.SHADING_SUFFIX
    return [
        other
        for other in others
        if other.source() == view or other.customProperty(_SHADES) == layer.id()
    ]
