"""Writing and reading test rasters with plain GDAL, apart from the product's own code."""

import numpy as np
from osgeo import gdal, gdal_array, osr

UTM = "EPSG:32639"


def centred(shape, cell=25.0, x=500_000.0, y=4_000_000.0):
    """A north-up geotransform about a point, by default on the central meridian."""
    width, height = np.broadcast_to(cell, 2).tolist()
    return x - shape[1] * width / 2, width, 0, y + shape[0] * height / 2, 0, -height


def write(
    path, values, geotransform=None, crs=UTM, nodata=None, scale=None, offset=None, mask=None
):
    bands = values.reshape(-1, *values.shape[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *bands.shape[:0:-1], len(bands), kind)
    dataset.SetGeoTransform(geotransform or centred(bands.shape[1:]))
    if crs:
        dataset.SetSpatialRef(reference(crs))
    for number, layer in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        band.WriteArray(layer)
        for setter, value in (
            (band.SetNoDataValue, nodata),
            (band.SetScale, scale),
            (band.SetOffset, offset),
        ):
            if value is not None:
                setter(value)
    if mask is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * mask.astype(np.uint8))
    dataset.FlushCache()
    return str(path)


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def reference(crs):
    result = osr.SpatialReference()
    result.SetFromUserInput(crs)
    result.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return result


def ground_positions(shape, geotransform, crs):
    """Each cell in metres east and true north of the centre, by PROJ's equidistant projection."""
    column, row = np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    x0, a, b, y0, c, d = geotransform
    x, y = x0 + a * column + b * row, y0 + c * column + d * row
    to_degrees = osr.CoordinateTransformation(reference(crs), reference("EPSG:4326"))
    longitude, latitude, _ = to_degrees.TransformPoint(float(x.mean()), float(y.mean()))
    local = reference(f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84")
    points = osr.CoordinateTransformation(reference(crs), local).TransformPoints(
        np.column_stack([x.ravel(), y.ravel()]).tolist()
    )
    return np.array(points)[:, :2].T.reshape(2, *shape)
