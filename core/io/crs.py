"""From map coordinates in any CRS to ground metres, true north, and longitude and latitude."""

from __future__ import annotations

import functools
import math
import re
from typing import Any

import numpy as np
from osgeo import osr

from .. import progress
from ..errors import InputError
from ..grid import Array, Georeference, Layout
from .gdal_access import GdalError, checked, opened

# Within this much of true scale (UTM and national grids), map lengths are taken as ground lengths,
# so that distances agree with what the user measures on the map.
_TRUE_SCALE = 0.002
#: In metres. No survey on the ground has finer cells.
_SMALLEST_CELL = 0.05
_POOR_SCALE = 0.02
_POOR_NORTH_DEGREES = 2.0
_POINTS_PER_CALL = 200_000
_CYLINDRICAL = re.compile("Mercator|Popular_Vis|Equirectangular|Miller|Cylindrical_Equal_Area")


def spatial_reference(crs: str) -> osr.SpatialReference:
    """Parse WKT or "EPSG:n", with x first whatever order the authority prefers."""
    reference = osr.SpatialReference()
    try:
        # GDAL would fetch an address, and this text may come from a file that the user was sent.
        if crs.lstrip().lower().startswith(("http", "/vsi")) or checked(
            # GDAL hands out bytes that are not UTF-8, and does not take them back.
            reference.SetFromUserInput,
            crs.encode(errors="replace").decode(),
        ):
            raise GdalError("not recognised")
    except GdalError as error:
        raise InputError(f"The CRS could not be read ({error}). Assign a standard one.") from error
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


@functools.lru_cache(maxsize=32)
def is_on_earth(crs: str) -> bool:
    """False for no CRS and for a local (engineering) one, which have no longitude or true north."""
    if not crs:
        return False
    reference = spatial_reference(crs)
    return bool(reference.IsProjected() or reference.IsGeographic())


def is_geographic(crs: str) -> bool:
    return bool(crs) and bool(spatial_reference(crs).IsGeographic())


def stated_crs(crs: str) -> str:
    """Empty for the "degrees" in which a GeoPackage returns what was saved with no CRS."""
    return "" if "undefined geographic srs" in crs[:60].lower() else crs


@functools.lru_cache(maxsize=32)
def world_width(crs: str) -> float:
    """The step in x that goes once round the Earth: 360 for degrees. Infinite if x has none."""
    if not is_on_earth(crs):
        return math.inf
    reference = spatial_reference(crs)
    if reference.IsGeographic():
        return round(2 * math.pi / reference.GetAngularUnits(), 6)
    if not _CYLINDRICAL.match(reference.GetAttrValue("PROJECTION") or ""):
        return math.inf
    geographic = reference.CloneGeogCS().ExportToWkt()
    x, _ = reproject(np.arange(4), 0, geographic, crs)
    return world_width(geographic) * float(np.median(np.diff(x)))


def beside(x: Any, middle: Any, crs: str) -> Array:
    """Each x moved by whole turns round the Earth to lie nearest to `middle`: -160° as 200°."""
    width, x = world_width(crs), np.asarray(x, dtype=float)
    return x - width * np.round((x - middle) / width) if math.isfinite(width) else x


def beside_grid(x: Any, place: Georeference, shape: tuple[int, int]) -> Array:
    """Each x, in the grid's CRS, in the grid's own range of longitudes."""
    return beside(x, map_point(place, shape[0] / 2, shape[1] / 2)[0], place.crs)


def unwrapped(x: Array, crs: str) -> Array:
    """x without the jump that a survey makes at the 180th meridian, or from 360° to 0°."""
    width, known = world_width(crs), x[np.isfinite(x)]
    if not (known.size and width / 2 < np.ptp(known) <= 1.5 * width):
        return x
    # The cut goes through the widest stretch of longitudes that holds no point.
    east = np.sort(known % width)
    gaps = np.diff(east, append=east[0] + width)
    middle = east[gaps.argmax()] + (gaps.max() + width) / 2
    return beside(x, beside(middle, known[0], crs), crs)


def placed_on_earth(crs: str, cure: str = "Assign its CRS.") -> str:
    """The CRS itself; refused if the IGRF cannot be looked up in it."""
    if not is_on_earth(crs):
        raise InputError(
            "The layer has no CRS that places it on the Earth, so the IGRF cannot be looked up. "
            + cure
        )
    return crs


def reproject(x: Any, y: Any, source: str, target: str) -> tuple[Array, Array]:
    """Transform coordinates; points that the target cannot hold come back NaN."""
    x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    try:
        transform = opened(
            osr.CreateCoordinateTransformation, spatial_reference(source), spatial_reference(target)
        )
    except GdalError as error:
        raise InputError(
            f"There is no transformation between the two CRSs ({error}). Check the layers' CRSs."
        ) from error
    points = np.column_stack([x.ravel(), y.ravel()])
    for start in range(0, len(points), _POINTS_PER_CALL):
        progress.check()
        block = points[start : start + _POINTS_PER_CALL]
        block[:] = _transformed(transform, block)
    points[~np.isfinite(points).all(axis=1)] = np.nan
    return points[:, 0].reshape(x.shape), points[:, 1].reshape(x.shape)


def _transformed(transform: osr.CoordinateTransformation, points: Array) -> Array:
    try:
        return np.array(checked(transform.TransformPoints, points.tolist()))[:, :2]
    except GdalError:
        # One bad point fails the whole call, so halve until it stands alone.
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_transformed(transform, half) for half in np.array_split(points, 2)])


def longitude_latitude(x: Any, y: Any, crs: str) -> tuple[Array, Array]:
    """Degrees east of Greenwich and north, on the CRS's own datum."""
    placed_on_earth(crs, "Assign its CRS, or give the inclination and declination.")
    geographic = spatial_reference(crs).CloneGeogCS()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    longitude, latitude = reproject(x, y, crs, geographic.ExportToWkt())
    to_degrees = math.degrees(geographic.GetAngularUnits())
    meridian = float(geographic.GetAttrValue("PRIMEM", 1) or 0)
    return longitude * to_degrees + meridian, latitude * to_degrees


def ground_matrix(x: float, y: float, crs: str) -> Array:
    """The matrix that takes a small map step at (x, y) to ground metres (east, true north)."""
    return _ground_matrix(float(x), float(y), crs).copy()


@functools.lru_cache(maxsize=256)
def _ground_matrix(x: float, y: float, crs: str) -> Array:
    if not crs:
        return np.eye(2)
    reference = spatial_reference(crs)
    if not is_on_earth(crs):
        return np.eye(2) * reference.GetLinearUnits()
    unit = reference.GetLinearUnits() if reference.IsProjected() else None
    step = 10 / unit if unit else 1e-4
    longitude, latitude = np.radians(
        longitude_latitude(
            x + step * np.array([1, -1, 0, 0, 0]), y + step * np.array([0, 0, 1, -1, 0]), crs
        )
    )
    if not np.all(np.abs(latitude) <= np.pi / 2):
        raise InputError(
            f"The point ({x:g}, {y:g}) is not on the Earth in the CRS {reference.GetName()}. "
            "The layer probably has the wrong CRS: assign the right one."
        )
    major, minor = reference.GetSemiMajor(), reference.GetSemiMinor()
    # Differences of Earth-centred positions stay regular at the poles and the date line.
    prime_vertical = major**2 / np.hypot(major * np.cos(latitude), minor * np.sin(latitude))
    position = prime_vertical * np.array(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude) * (minor / major) ** 2,
        ]
    )
    steps = (position[:, [0, 2]] - position[:, [1, 3]]) / (2 * step)
    lon, lat = longitude[-1], latitude[-1]
    east = [-np.sin(lon), np.cos(lon), 0.0]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    matrix = np.array([east, north]) @ steps
    if unit:
        left, scales, right = np.linalg.svd(matrix / unit)
        if np.all(np.abs(scales - 1) < _TRUE_SCALE):
            return unit * left @ right
    return matrix


def map_point(georeference: Georeference, row: float, column: float) -> tuple[float, float]:
    """Map coordinates of a point, counted in cells from the grid's outer corner."""
    x0, a, b, y0, c, d = georeference.geotransform
    return x0 + a * column + b * row, y0 + c * column + d * row


def ground_layout(georeference: Georeference, shape: tuple[int, int]) -> Layout:
    """The cells' size and direction on the ground at the grid's centre, with due warnings."""
    rows, columns = shape
    _, a, b, _, c, d = georeference.geotransform
    if not (np.all(np.isfinite(georeference.geotransform)) and a * d != b * c):
        raise InputError("The raster's cells have no size. Georeference it again.")
    if not is_on_earth(georeference.crs):
        warn_of_local_grid("raster has", georeference.crs)
        x, y = map_point(georeference, rows / 2, columns / 2)
        if math.hypot(a, c) < _SMALLEST_CELL and abs(x) <= 360 and abs(y) <= 90:
            progress.warn(
                f"The cells are only {math.hypot(a, c):.3g} wide, so the coordinates are probably "
                "degrees, and then every length is wrong. If so, assign a CRS such as EPSG:4326."
            )
    centre = ground_matrix(*map_point(georeference, rows / 2, columns / 2), georeference.crs)
    if is_on_earth(georeference.crs):
        _warn_of_distortion(georeference, shape, centre)
    (column_east, row_east), (column_north, row_north) = (centre @ [[a, b], [c, d]]).tolist()
    return Layout((column_east, column_north), (row_east, row_north))


def warn_of_local_grid(subject: str, crs: str) -> None:
    """Say what is assumed of coordinates that are not on the Earth. `subject`: "raster has"."""
    unit = spatial_reference(crs).GetLinearUnits() if crs else 1
    progress.warn(
        f"The {subject} no CRS{' but a local one' if crs else ''}: the map units are taken as "
        f"{'metres' if unit == 1 else f'{unit:g} m'}, and the y axis as true north."
    )


def _warn_of_distortion(georeference: Georeference, shape: tuple[int, int], centre: Array) -> None:
    rows, columns = shape
    scale = turn = 0.0
    for row in (0.5, rows - 0.5):
        for column in (0.5, columns - 0.5):
            try:
                corner = ground_matrix(*map_point(georeference, row, column), georeference.crs)
            except InputError:
                scale = math.inf
                continue
            left, scales, right = np.linalg.svd(corner @ np.linalg.inv(centre))
            rotation = left @ right
            scale = max(scale, float(np.abs(scales - 1).max()))
            turn = max(turn, abs(math.degrees(math.atan2(rotation[1, 0], rotation[0, 0]))))
    if scale > _POOR_SCALE:
        progress.warn(
            f"The cells' ground size differs from the centre's by up to {scale:.0%}, "
            "and lengths and derivatives are off by as much. Reproject the grid to a local "
            "projected CRS such as UTM, with cubic resampling."
        )
    if turn > _POOR_NORTH_DEGREES:
        progress.warn(
            f"True north turns by up to {turn:.1f}° over this extent. Strikes and azimuths count "
            "from north at the grid's centre. Cut the grid into smaller parts where they matter."
        )
