"""What QGIS draws, as arrays."""

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage


def pixels(image):
    """Red, green, blue and alpha of a QImage or of a picture's file."""
    image = QImage(image if isinstance(image, QImage) else str(image))
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4).astype(int)


def drawn(layers, crs=None, zoom=1, side=120):
    """The colours of the layers, topmost first, about the centre of the bottom one."""
    settings, bottom = QgsMapSettings(), layers[-1]
    target = QgsCoordinateReferenceSystem(crs) if crs else bottom.crs()
    transform = QgsCoordinateTransform(bottom.crs(), target, QgsProject.instance())
    extent = transform.transformBoundingBox(bottom.extent())
    extent.scale(1 / zoom)
    settings.setLayers(layers)
    settings.setDestinationCrs(target)
    settings.setOutputSize(QSize(side, side))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return pixels(job.renderedImage())[..., :3]


def legend(layer):
    """The texts of a layer's legend."""
    renderer = layer.renderer()
    if hasattr(renderer, "legendSymbolItems"):
        return [item.label() for item in renderer.legendSymbolItems()]
    return [label for label, _ in renderer.legendSymbologyItems()]
