"""One field of a GeoPackage point layer in bulk: many times faster than feature by feature."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal, ogr

from .. import progress
from ..grid import Array
from .gdal_access import GdalError, checked, opened

#: A little-endian 2-D point in well-known binary.
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_NUMERIC = (ogr.OFTReal, ogr.OFTInteger, ogr.OFTInteger64)


def read_point_columns(path: str, layer_name: str | None, field: str) -> list[Array] | None:
    """x, y and the field, with NaN for NULL; None if this GDAL or this layer does not allow it."""
    if not hasattr(ogr.Layer, "GetArrowStreamAsNumPy"):
        return None
    try:
        dataset = opened(gdal.OpenEx, path, gdal.OF_VECTOR, ["GPKG"])
        if not layer_name and dataset.GetLayerCount() != 1:
            return None
        layer = opened(dataset.GetLayerByName, layer_name) if layer_name else dataset.GetLayer(0)
        kinds = {definition.GetName(): definition.GetType() for definition in layer.schema}
        if layer.GetGeomType() != ogr.wkbPoint or kinds.get(field) not in _NUMERIC:
            return None
        checked(layer.SetIgnoredFields, [name for name in kinds if name != field])
        return checked(_read, layer, field)
    except GdalError:
        return None


def _read(layer: Any, field: str) -> list[Array] | None:
    batches = [np.empty((3, 0))]
    for batch in layer.GetArrowStreamAsNumPy(["INCLUDE_FID=NO"]):
        progress.check()
        shapes = batch[layer.GetGeometryColumn()]
        if np.ma.is_masked(shapes):
            return None
        packed = b"".join(np.asarray(shapes))
        if len(packed) != len(shapes) * _POINT.itemsize:
            return None
        points = np.frombuffer(packed, _POINT)
        if np.any(points["order"] != 1) or np.any(points["kind"] != ogr.wkbPoint):
            return None
        values = np.ma.filled(batch[field].astype(float), np.nan)
        batches.append(np.array([points["x"], points["y"], values]))
    return list(np.concatenate(batches, axis=1))
