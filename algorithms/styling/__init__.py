"""Outputs that load styled and named, and keep their style when they are opened again."""

from __future__ import annotations

from collections import deque
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProcessingUtils, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...core import progress
from ...core.errors import InputError
from ...core.io import atomic

Style = Callable[[Any], None]
"""Sets the renderer, labels and so on of the layer that it is given."""

# A post-processor with no Python reference silently loses its override.
_waiting: deque[_Styler] = deque(maxlen=1000)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()


def style_on_load(context: Any, destination: str, title: str, style: Style | None) -> None:
    """Name and style an output, if QGIS is going to load it."""
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    details.name, details.forceName = title, True
    if style is not None:
        _waiting.append(_Styler(style))
        details.setPostProcessor(_waiting[-1])


def save_style(document: QDomDocument, path: str | Path) -> None:
    """Write the .qml file that QGIS looks for beside `path`."""
    try:
        atomic.write_text(Path(path).with_suffix(".qml"), document.toString())
    except InputError as error:
        progress.warn(f"The result was written, but its style was not. {error}")


def present_vector(context: Any, destination: str, title: str, style: Style | None) -> None:
    style_on_load(context, destination, title, style)
    if style is None:
        return
    layer = QgsProcessingUtils.mapLayerFromString(destination, context, False)
    if layer is not None and layer.providerType() == "memory":
        style(layer)
    elif Path(destination).is_file():
        layer = QgsVectorLayer(destination, title, "ogr")
        if layer.isValid() and layer.isSpatial():
            style(layer)
            document = QDomDocument()
            layer.exportNamedStyle(document)
            save_style(document, destination)
