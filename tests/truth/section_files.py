"""Grids and lines over the exact two-dimensional cases, in any CRS and direction."""

import numpy as np
from osgeo import gdal, ogr, osr

from maglens.tests.truth.rasters import reference
from maglens.tests.truth.sections import anomaly


def transformed(points, source, target):
    transform = osr.CoordinateTransformation(reference(source), reference(target))
    return np.array(transform.TransformPoints(np.asarray(points, float).tolist()))[:, :2]


class Site:
    """A case laid on the ground. Its profile starts at a given place, towards a true azimuth.

    Ground metres and true north come from an azimuthal equidistant projection centred there.
    """

    def __init__(self, case, azimuth=90.0, longitude=141.0, latitude=-22.0):
        self.case, self.azimuth = case, azimuth
        self.local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
        self._forward = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        self._right = np.array([self._forward[1], -self._forward[0]])

    def on_map(self, points, crs):
        """From (distance along the profile, distance to its right)."""
        return transformed(np.asarray(points) @ [self._forward, self._right], self.local, crs)

    def on_site(self, points, crs):
        return transformed(points, crs, self.local) @ np.array([self._forward, self._right]).T

    def field(self, along):
        case = self.case
        return anomaly(case.polygons, along, case.inclination, case.declination, self.azimuth)

    def grid(self, path, crs="EPSG:32754", cell=5.0, half_width=40.0, edit=None):
        """`cell` is in the units of `crs`. `edit(values, along, across)` may damage the values."""
        ends = (-half_width, self.case.length + half_width)
        corners = self.on_map([(a, b) for a in ends for b in (-half_width, half_width)], crs)
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        x, y = np.meshgrid(np.arange(west, east, cell), np.arange(north, south, -cell))
        along, across = self.on_site(np.column_stack([x.ravel(), y.ravel()]), crs).T
        values = self.field(along)
        if edit:
            values = edit(values, along, across)
        dataset = gdal.GetDriverByName("GTiff").Create(
            str(path), x.shape[1], x.shape[0], 1, gdal.GDT_Float32
        )
        dataset.SetGeoTransform((west - cell / 2, cell, 0, north + cell / 2, 0, -cell))
        dataset.SetProjection(reference(crs).ExportToWkt())
        dataset.GetRasterBand(1).WriteArray(values.reshape(x.shape))
        return str(path)

    def wkt(self, *parts, crs="EPSG:32754", measured=False):
        """A line from parts in site coordinates; `measured` gives it the exact field as M."""
        texts = []
        for part in parts or [[(0, 0), (self.case.length, 0)]]:
            rows = self.on_map(part, crs)
            if measured:
                rows = np.column_stack([rows, self.field(np.asarray(part, float)[:, 0])])
            texts.append("({})".format(",".join(" ".join(map(repr, r)) for r in rows.tolist())))
        return f"MULTILINESTRING{' M' * measured} ({','.join(texts)})"


def write_lines(path, lines, crs="EPSG:32754", names=None):
    """A GeoPackage from WKT (None for no geometry), with `names` in a text field called line."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    measured = any(" M " in line for line in lines if line)
    kind = ogr.wkbMultiLineStringM if measured else ogr.wkbMultiLineString
    layer = dataset.CreateLayer("lines", reference(crs), kind)
    if names:
        layer.CreateField(ogr.FieldDefn("line", ogr.OFTString))
    layer.StartTransaction()
    for number, line in enumerate(lines):
        feature = ogr.Feature(layer.GetLayerDefn())
        if line:
            feature.SetGeometry(ogr.CreateGeometryFromWkt(line))
        if names:
            feature["line"] = names[number]
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def read_rows(path):
    """Each feature's attributes, with its geometry's vertices under "points"."""
    dataset = ogr.Open(str(path))
    rows = []
    for feature in dataset.GetLayer(0):
        shape = feature.GetGeometryRef()
        points = [shape.GetPointZM(i) for i in range(shape.GetPointCount())]
        rows.append({**feature.items(), "points": np.array(points)})
    return rows
