"""Writing coloured maps: as a GeoTIFF on the grid's own cells, and as a KMZ for Google Earth."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ... import progress
from ...errors import InputError
from ...grid import Array, Georeference
from .. import atomic, crs
from ..gdal_access import GdalError, checked, opened

#: Pixels along a side. Google Earth draws a larger overlay blurred, or not at all.
_LARGEST_OVERLAY = 8192
#: A smaller grid gets several pixels for each cell, so that turning it to north moves none of them.
_SMOOTH_OVERLAY, _MOST_PIXELS_PER_CELL = 2048, 4
_EDGE_POINTS = 33


def write_geotiff(
    path: str | Path,
    colours: Array,
    place: Georeference,
    items: Mapping[str, str],
    titles: Sequence[str] = (),
) -> None:
    """`colours` are bands of bytes: red, green, blue and alpha. Without alpha, 0 is no data."""
    with atomic.replacing(path) as scratch:
        try:
            source = _in_memory(colours, place)
            source.SetMetadata(dict(items))
            for number, title in enumerate(titles, 1):
                source.GetRasterBand(number).SetDescription(title)
            options = ["PHOTOMETRIC=RGB", "COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]
            _copy(source, scratch, "GTiff", options + ["ALPHA=YES"] * (len(colours) == 4))
        except GdalError as error:
            raise atomic.write_error(path, str(error)) from error
        progress.check()


def write_kmz(
    path: str | Path,
    colours: Array,
    place: Georeference,
    title: str,
    key: Sequence[tuple[str, str]] = (),
) -> None:
    """`colours` as for `write_geotiff`, with alpha. `key` is the colour bar: colours and labels."""
    west, south, east, north = box = _degrees_around(place, colours.shape[1:])
    width, height = _overlay_size(place, colours.shape[1:], box)
    # GDAL looks a geographic source up by the very longitudes that it is asked for.
    shift = 360 * math.floor((west + 180) / 360)
    rows = "".join(
        f'<tr><td bgcolor="{colour}" width="24"></td><td>{escape(label)}</td></tr>'
        for colour, label in reversed(key)
    )
    document = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><GroundOverlay>
<name>{escape("".join(filter(str.isprintable, title)))}</name>
<description>{escape(f'<table cellspacing="0">{rows}</table>')}</description>
<Icon><href>map.png</href></Icon>
<LatLonBox><north>{north!r}</north><south>{south!r}</south>
<east>{east - shift!r}</east><west>{west - shift!r}</west></LatLonBox>
</GroundOverlay></kml>
"""
    with atomic.replacing(path) as scratch, atomic.scratch_folder(Path(path)) as folder:
        try:
            warped = opened(
                gdal.Warp,
                "",
                _in_memory(colours, place),
                format="MEM",
                dstSRS="EPSG:4326",
                outputBounds=box,
                width=width,
                height=height,
                resampleAlg="bilinear",
            )
            progress.check()
            _copy(warped, folder / "map.png", "PNG", [])
        except GdalError as error:
            raise atomic.write_error(path, str(error)) from error
        with zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr("doc.kml", document)
            archive.write(folder / "map.png", "map.png")
        progress.check()


def read_picture(path: str, most_cells: int) -> tuple[Array, Georeference] | None:
    """The red, green, blue and alpha of a georeferenced colour picture; None for other rasters."""
    try:
        dataset = opened(gdal.OpenEx, path, gdal.OF_RASTER)
        geotransform = dataset.GetGeoTransform(can_return_null=True)
        is_rgb = (
            dataset.RasterCount in (3, 4) and dataset.GetRasterBand(1).DataType == gdal.GDT_Byte
        )
        if not (is_rgb and geotransform):
            return None
        if dataset.RasterXSize * dataset.RasterYSize > most_cells:
            raise InputError(f"{path} has more than {most_cells:,} pixels. Clip it first.")
        bands = [dataset.GetRasterBand(number) for number in (1, 2, 3)]
        alpha = np.max([opened(band.GetMaskBand().ReadAsArray) for band in bands], axis=0)
        colours = np.array([*(opened(band.ReadAsArray) for band in bands), alpha])
    except GdalError as error:
        raise InputError(f"{path} cannot be read ({error}). Copy or export it again.") from error
    return colours, Georeference(geotransform, crs.stated_crs(dataset.GetProjection()))


def _in_memory(colours: Array, place: Georeference) -> gdal.Dataset:
    count, rows, columns = colours.shape
    dataset = opened(gdal.GetDriverByName("MEM").Create, "", columns, rows, count, gdal.GDT_Byte)
    dataset.SetGeoTransform(place.geotransform)
    if place.crs:
        dataset.SetSpatialRef(crs.spatial_reference(place.crs))
    for number, values in enumerate(colours):
        band = dataset.GetRasterBand(number + 1)
        band.SetColorInterpretation(gdal.GCI_RedBand + number)
        checked(band.WriteArray, values)
        if count == 3:
            band.SetNoDataValue(0)
    return dataset


def _copy(source: gdal.Dataset, path: Path, driver: str, options: list[str]) -> None:
    """Write the picture, and read it back."""
    held = [opened(gdal.GetDriverByName(driver).CreateCopy, str(path), source, options=options)]
    checked(held.clear)
    held.append(opened(gdal.OpenEx, str(path), gdal.OF_RASTER, [driver]))
    try:
        if checked(held[0].GetRasterBand(1).Checksum) != source.GetRasterBand(1).Checksum():
            raise GdalError("the file came out incomplete")
    finally:
        held.clear()


def _degrees_around(place: Georeference, shape: tuple[int, ...]) -> tuple[float, ...]:
    """West, south, east and north on WGS 84, with no jump at the 180th meridian."""
    if not crs.is_on_earth(place.crs):
        raise InputError("The grid has no CRS that places it on the Earth. Assign its CRS.")
    shares = np.linspace(0, 1, _EDGE_POINTS)
    lattice: list[Any] = np.meshgrid(shares * shape[0], shares * shape[1])
    x, y = crs.map_point(place, *lattice)
    longitude, latitude = crs.reproject(x, y, place.crs, "EPSG:4326")
    middle = _EDGE_POINTS // 2
    centre = np.mean(x) if crs.is_geographic(place.crs) else longitude[middle, middle]
    longitude = crs.beside(longitude, centre, "EPSG:4326")
    edge = np.concatenate([longitude[0], longitude[:, -1], longitude[-1, ::-1], longitude[::-1, 0]])
    if not np.isfinite(longitude).all() or np.abs(np.diff(edge)).max() > 180:
        raise InputError(
            "The grid surrounds a pole or reaches off the Earth, so it has no box of longitudes "
            "and latitudes. Check its CRS, or clip it, or export a coloured GeoTIFF."
        )
    return tuple(map(float, (longitude.min(), latitude.min(), longitude.max(), latitude.max())))


def _overlay_size(
    place: Georeference, shape: tuple[int, ...], box: tuple[float, ...]
) -> tuple[int, int]:
    west, south, east, north = box
    with progress.silenced():
        cell = min(crs.ground_layout(place, (shape[0], shape[1])).spacing)
    per_degree = crs.ground_matrix((west + east) / 2, (south + north) / 2, "EPSG:4326").diagonal()
    cells = per_degree * (east - west, north - south) / cell
    if cells.max() > _LARGEST_OVERLAY:
        progress.warn(
            f"The picture is reduced to {_LARGEST_OVERLAY:,} pixels along its longer side, for "
            "Google Earth. To keep every cell, export the grid in parts."
        )
    wanted = np.clip(_SMOOTH_OVERLAY / cells.max(), 1, _MOST_PIXELS_PER_CELL)
    width, height = np.ceil(cells * min(wanted, _LARGEST_OVERLAY / cells.max()) - 1e-6)
    return int(width), int(height)
