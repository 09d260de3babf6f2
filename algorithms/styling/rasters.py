"""Raster styles. They are built as documents, so no layer is opened just to save one."""

from __future__ import annotations

import contextlib
import enum
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    Qgis,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsHillshadeRenderer,
    QgsMultiBandColorRenderer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...core import progress
from ...core.errors import InputError
from ...core.figures import relief, stretch
from ...core.figures.relief import Sun
from ...core.figures.stretch import Colours, Stop
from ...core.grid import Array, Pair
from ...core.io import views
from ...core.io.raster import Raster
from ..common.text import tr
from . import Group, Level, load_raster, style_on_load
from .style_files import save_style

SHADING_SUFFIX = ".shading.vrt"
_MULTIPLY = 6  # The blend mode's number in a style file.


class Look(enum.IntEnum):
    COLOUR = 0
    SHADED = 1
    EDGES = 2


class Picture(NamedTuple):
    colours: Colours
    look: Look
    sample: Array
    unit: str

    def stops(self) -> list[Stop]:
        if self.look is Look.EDGES:
            return stretch.edge_scale(self.sample, self.colours)
        is_shaded = self.look is Look.SHADED
        return stretch.colour_scale(self.sample, Colours.FIELD if is_shaded else self.colours)


def present(
    context: Any,
    path: str,
    title: str,
    picture: Picture,
    group: Group | None = None,
    level: Level = Level.GRID,
) -> None:
    """Give an output its colours, and its sun shading if the picture has one."""
    colours = colour_style(picture.stops(), picture.sample, picture.unit)
    offer_style(context, path, title, colours, level, group)
    shading = path + SHADING_SUFFIX
    if picture.look is not Look.SHADED:
        remove_shading(path)
        return
    # QGIS draws colour or relief but not both, so the relief is a second view of the same file.
    try:
        with progress.silenced():
            raster = Raster(path)
            style = relief_style(raster, Sun())
        views.write_view(raster, shading)
    except InputError as error:
        progress.warn(f"The result was written, but its sun shading was not. {error}")
        return
    if context.willLoadLayerOnCompletion(path):
        load_raster(context, shading, context.layerToLoadOnCompletionDetails(path).project)
    offer_style(context, shading, shading_title(title), style, level, group, part_of=path)


def offer_style(
    context: Any,
    path: str,
    title: str,
    style: QDomDocument,
    level: Level = Level.GRID,
    group: Group | None = None,
    part_of: str = "",
) -> None:
    """Save a style beside a raster, and apply it if QGIS loads the raster."""
    save_style(style, path)
    style_on_load(
        context, path, title, lambda layer: layer.importNamedStyle(style), level, group, part_of
    )


def shading_title(title: str) -> str:
    return tr("Sun shading: {}").format(title)


def remove_shading(path: str) -> None:
    """Delete the files of an earlier shading, which no longer belongs to the raster's style."""
    shading = Path(path + SHADING_SUFFIX)
    for stale in (shading, shading.with_suffix(".qml")):
        with contextlib.suppress(OSError):
            stale.unlink()


def colour_style(
    stops: Sequence[Stop], sample: Array, unit: str, band: int = 1, hidden: Sequence[Pair] = ()
) -> QDomDocument:
    """`hidden` are ranges of values that stand for gaps, which the file does not declare."""
    low, high = stops[0].value, stops[-1].value
    items = []
    for stop, label in zip(stops, stretch.scale_labels(stops, sample, unit)):
        colour = QColor(stop.colour)
        colour.setAlphaF(stop.opacity)
        items.append(QgsColorRampShader.ColorRampItem(stop.value, colour, label))
    ramp = QgsColorRampShader(low, high, QgsGradientColorRamp(items[0].color, items[-1].color))
    ramp.setColorRampItemList(items)
    ramp.setSourceColorRamp(ramp.createColorRamp())
    # QGIS's continuous bar is linear in value, which squeezes most colours into a line. But a
    # layout draws its list of colours opaque, so a scale of ink and clear keeps the bar.
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(any(stop.opacity < 1 for stop in stops))
    legend.setMinimumLabel(items[0].label)
    legend.setMaximumLabel(items[-1].label)
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(None, band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    # Interpolation would mix those values into the cells beside a gap.
    document = _document(renderer, interpolated=not hidden)
    clear = "".join(
        f'<pixelListEntry min="{low!r}" max="{high!r}" percentTransparent="100"/>'
        for low, high in hidden
    )
    part = _parsed(
        f"<rasterTransparency><singleValuePixelList>{clear}</singleValuePixelList></rasterTransparency>"
    )
    element = (
        document.documentElement().firstChildElement("pipe").firstChildElement("rasterrenderer")
    )
    element.removeChild(element.firstChildElement("rasterTransparency"))
    element.appendChild(document.importNode(part.documentElement(), True))
    return document


def picture_style(has_alpha: bool = False) -> QDomDocument:
    """For a raster of red, green and blue, which QGIS might otherwise stretch."""
    renderer = QgsMultiBandColorRenderer(None, 1, 2, 3)
    if has_alpha:
        renderer.setAlphaBand(4)
    return _document(renderer, interpolated=False)


def relief_style(raster: Raster, sun: Sun) -> QDomDocument:
    """Shadows that darken the layer below."""
    _, a, b, _, c, d = raster.georeference.geotransform
    to_map = np.array([[a, b], [c, d]]) @ np.linalg.inv(raster.layout.matrix)
    east, north = to_map @ sun.heading()
    azimuth = math.degrees(math.atan2(east, north)) % 360
    renderer = QgsHillshadeRenderer(None, raster.band, azimuth, relief.DRAWN_ELEVATION)
    renderer.setOpacity(relief.SHADOW_OPACITY)
    metres = raster.unit_factor * relief.metres_per_value(raster, sun)
    renderer.setZFactor(math.hypot(east, north) * metres)
    # Level ground is raised to white, and so keeps its colour.
    brightness = math.ceil(255 * (1 - relief.LEVEL_LIGHT))
    return _document(renderer, brightness, _MULTIPLY)


def _document(
    renderer: Any, brightness: int = 0, blend: int = 0, interpolated: bool = True
) -> QDomDocument:
    # The provider interpolates the values. A filter of the picture shows the edge of every cell
    # when the project has another CRS.
    is_enabled, stage = ("true", "provider") if interpolated else ("false", "resamplingFilter")
    document = _parsed(
        f'<qgis version="{Qgis.version()}" styleCategories="Symbology"><pipe>'
        f'<provider><resampling enabled="{is_enabled}" maxOversampling="2" '
        'zoomedInResamplingMethod="cubic" zoomedOutResamplingMethod="bilinear"/></provider>'
        f'<brightnesscontrast brightness="{brightness}" contrast="0" gamma="1"/>'
        '<rasterresampler maxOversampling="2" zoomedInResampler="bilinear"/>'
        f"<resamplingStage>{stage}</resamplingStage></pipe><blendMode>{blend}</blendMode></qgis>"
    )
    renderer.writeXml(document, document.documentElement().firstChildElement("pipe"))
    return document


def _parsed(text: str) -> QDomDocument:
    document = QDomDocument()
    document.setContent(text)
    return document
