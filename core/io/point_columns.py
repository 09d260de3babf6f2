"""GeoPackage point layers in bulk, several times faster than through QGIS's features."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from .. import progress
from ..errors import InputError
from ..grid import Array
from . import atomic
from .crs import spatial_reference
from .gdal_access import GdalError, checked, opened

#: A little-endian 2-D point in well-known binary.
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_NUMERIC = (ogr.OFTReal, ogr.OFTInteger, ogr.OFTInteger64)
_FIELD_TYPES = {"f": ogr.OFTReal, "i": ogr.OFTInteger64, "O": ogr.OFTString}
_CELLS_PER_BATCH = 50_000
#: Before GDAL 3.8 an index takes longer than all the rest, and cannot be cancelled.
_MOST_INDEXED = 1_000_000 if int(gdal.VersionInfo()) >= 3_080_000 else 150_000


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


def write_point_columns(
    path: str | Path, x: Array, y: Array, crs: str, columns: Mapping[str, Array]
) -> None:
    """Write a GeoPackage, whole or not at all. NaN and None become NULL."""
    is_indexed = len(x) <= _MOST_INDEXED
    reference = spatial_reference(crs)
    is_custom_zone = reference.GetUTMZone() and not reference.GetAuthorityName(None)
    if is_custom_zone and reference.GetLinearUnits() != 1:
        raise InputError(
            "GDAL would label this custom UTM zone as the one in metres. Choose a CRS that has an "
            "EPSG code, or a temporary layer as the output."
        )
    with atomic.replacing_with_sidecars(path) as scratch:
        # The dataset is held in a list so that it can be closed, by `clear`, under the error check.
        held = []
        try:
            try:
                held.append(opened(ogr.GetDriverByName("GPKG").CreateDataSource, str(scratch)))
                options = [f"SPATIAL_INDEX={'YES' if is_indexed else 'NO'}"]
                layer = opened(
                    held[0].CreateLayer, Path(path).stem, reference, ogr.wkbPoint, options
                )
                checked(_write, layer, x, y, columns)
            finally:
                checked(held.clear)
        except GdalError as error:
            raise atomic.write_error(path, str(error)) from error
    if not is_indexed:
        progress.info("To pan quickly over so many points, run Create spatial index on the layer.")


def _write(layer: Any, x: Array, y: Array, columns: Mapping[str, Array]) -> None:
    for name, values in columns.items():
        checked(layer.CreateField, ogr.FieldDefn(name, _FIELD_TYPES[values.dtype.kind]))
    feature, point = ogr.Feature(layer.GetLayerDefn()), ogr.Geometry(ogr.wkbPoint)
    step = _CELLS_PER_BATCH // (len(columns) + 2)
    layer.StartTransaction()
    for start in progress.track(range(0, len(x), step)):
        batch = (values[start : start + step].tolist() for values in (x, y, *columns.values()))
        for east, north, *row in zip(*batch):
            point.SetPoint_2D(0, east, north)
            feature.SetGeometry(point)
            feature.SetFID(ogr.NullFID)
            for index, value in enumerate(row):
                if value is None or value != value:
                    feature.SetFieldNull(index)
                else:
                    feature.SetField(index, value)
            if layer.CreateFeature(feature):
                raise GdalError(gdal.GetLastErrorMsg())
    layer.CommitTransaction()
