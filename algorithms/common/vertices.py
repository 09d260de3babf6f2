"""The vertices of line and polygon layers as arrays, and the middle of any vector layer."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core import progress
from ...core.errors import InputError
from ...core.grid import Array
from ...core.io.crs import unwrapped
from ...core.io.strays import is_stray
from .layers import UNCHECKED_GEOMETRY


def line_parts(geometry: QgsGeometry, with_z: bool = False) -> list[Array]:
    """x, y, M and, if wanted, Z of each part. A part that starts where one ends continues it."""
    parts: list[Array] = []
    for part in [] if geometry.isEmpty() else geometry.constParts():
        if not hasattr(part, "curveToLine") or part.isEmpty():
            continue
        line = part.curveToLine()
        # Well-known binary: the byte order, the type and the count, then the vertices.
        vertices = np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(line.numPoints(), -1)
        readings = vertices[:, -1] if line.isMeasure() else np.full(len(vertices), np.nan)
        columns = np.array([vertices[:, 0], vertices[:, 1], readings])
        if with_z:
            heights = vertices[:, 2] if line.is3D() else np.full(len(vertices), np.nan)
            columns = np.vstack([columns, heights])
        if parts and np.array_equal(parts[-1][:2, -1], columns[:2, 0]):
            parts[-1] = np.hstack([parts[-1], columns])
        else:
            parts.append(columns)
    return parts


def layer_vertices(source: Any) -> Array:
    """x and y of every vertex of a layer of lines or polygons."""
    found = [np.empty((3, 0))]
    for feature in source.getFeatures(QgsFeatureRequest().setNoAttributes(), UNCHECKED_GEOMETRY):
        progress.check()
        geometry = feature.geometry()
        if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
            geometry = QgsGeometry(geometry.constGet().boundary())
        found += line_parts(geometry)
    return np.hstack(found)[:2]


def middle_of(x: Array, y: Array, crs: str) -> tuple[float, float]:
    """The centre of the points' extent, which neither strays nor the 180th meridian displace."""
    kept = np.isfinite(x + y) & ~is_stray(x, y, crs)
    if not kept.any():
        raise InputError("The layer is empty, so it has no centre. Choose another.")
    x, y = unwrapped(x[kept], crs), y[kept]
    return float(x.min() + x.max()) / 2, float(y.min() + y.max()) / 2
