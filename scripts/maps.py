"""Drawing layers to pictures with QGIS's own renderer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QSize


def render(layers: Sequence[Any], width: int = 800, extent: Any = None) -> Any:
    """A QImage of the layers, topmost first, over the extent of the bottom one."""
    extent = extent or layers[-1].extent()
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(width, round(width * extent.height() / extent.width())))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()
