"""What the algorithms that turn a grid into points, lines and polygons share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPoint, QgsPolygon, QgsWkbTypes

from ...core import progress, scale_space
from ...core.depth.points import Points, extended
from ...core.errors import InputError
from ...core.filters import guards, transforms
from ...core.fourier.spectrum import Spectrum
from ...core.grid import Array, Grid
from ...core.history import Reduction
from ...core.io import crs
from ...core.terrain import Heights, Placed, under_drape
from ..styling import Style, interpretation
from . import layers, parameters, terrain
from .features import Column, Feature
from .field_variation import followed
from .grid_filter import with_input_name
from .job import Job
from .text import tr

AREAS = "AREAS"
SIGNIFICANCE = "SIGNIFICANCE"
SMOOTHING = "SMOOTHING"
STRUCTURAL_INDEX = "STRUCTURAL_INDEX"
POINT = QgsWkbTypes.Type.Point
LINE = QgsWkbTypes.Type.LineString
POLYGON = QgsWkbTypes.Type.Polygon

MOST_AREAS = 1000
LIMITS = f"Up to {scale_space.MAX_CELLS:,} cells, within the memory budget. It does not tile."
NOTHING_FOUND = (
    "No {} was found, so the layer is empty. Unless a message above names an anomaly, nothing "
    "stands out from the noise: to look for fainter anomalies, lower the significance."
)
DEPTH_FIELDS = {
    "depth": "Metres straight below the sensor.",
    "depth_err": "One standard deviation of depth, depth_gnd and elevation.",
    **terrain.FIELDS,
}
EDGE_FIELDS = {
    **DEPTH_FIELDS,
    "depth_raw": "The published direct estimate, which holds for the assumed shape alone.",
    "si": "The structural index of the shape that fits best.",
    "si_raw": "The structural index from Euler's equation alone.",
    "strike": "The direction of a long source, from 0 to 180° clockwise from true north.",
    "height": "The upward continuation at which depth_raw was read, in metres.",
    "note": "Whether the source has another shape than is assumed, or lies above the ground.",
}
ON_HILLS = """For depths below the ground, give the sensor's height above it. In hills, give a DEM
too: each point is then corrected for the slope, and gets an elevation."""
_BYTES_PER_CELL = 250


def significance() -> Any:
    hint = "How many times the curvature of noise and quiet ground an anomaly must reach."
    title, default = "Significance", scale_space.SIGNIFICANCE
    return parameters.advanced(
        parameters.number(SIGNIFICANCE, title, default, minimum=1, hint=hint)
    )


def automatic_height() -> Any:
    hint = """If left empty, each place gets the lowest height that its noise allows. The depths are
    corrected for it."""
    title = "First continue upward by (m)"
    return parameters.advanced(
        parameters.number(parameters.HEIGHT, title, minimum=0, optional=True, hint=hint)
    )


def smoothing() -> Any:
    hint = "Standard deviation of a Gaussian blur. If left empty, it is chosen from the noise."
    return parameters.advanced(
        parameters.number(SMOOTHING, "Smoothing (m)", minimum=0, optional=True, hint=hint)
    )


def pole_reduced_input() -> list[Any]:
    """A grid, and a field direction to give only if the grid is not yet reduced to the pole."""
    date, *angles = parameters.field_direction()
    date.setDescription(tr("Survey date, to reduce to the pole first"))
    return [*parameters.grid_input("Magnetic grid, reduced to the pole"), date, *angles]


def whole_grid(job: Job) -> Grid:
    return job.grid(bytes_per_cell=_BYTES_PER_CELL, most_cells=scale_space.MAX_CELLS)


def grid_for_depths(job: Job) -> Grid:
    """The depth methods of the core refuse a grid that is not of the field itself."""
    grid = whole_grid(job)
    if height := grid.state.height:
        progress.info(
            f"This grid was continued {'up' if height > 0 else 'down'} {abs(height):g} m. That is "
            "allowed for, so the depths are below the sensor."
        )
    return grid


def reduced_to_pole(job: Job, grid: Grid, step: guards.Step) -> Grid:
    """The grid, reduced to the pole for `step` if its field direction is given or recorded."""
    scale_space.check_size(grid.shape)
    x, y = grid.to_map(0.0, 0.0)
    direction = job.direction_at(float(x), float(y), crs_of(grid))
    if grid.state.reduction is Reduction.POLE:
        if direction is not None:
            progress.warn(
                "The grid is reduced to the pole already, so the field's direction is not used."
            )
        return grid
    with progress.silenced():  # The step itself gives its warnings.
        direction = guards.admit(grid, step, direction).direction
    if direction is None:
        progress.info(
            "The grid is taken to be reduced to the pole. If it is not, give the survey date."
        )
        return grid
    with progress.stage(0, 0.5):
        spectrum = Spectrum(grid)
    with progress.stage(0.5, 1):
        return transforms.reduce_to_pole(spectrum, followed(job, grid, direction))


def crs_of(grid: Grid) -> str:
    return grid.georeference.crs if grid.georeference else ""


def point(grid: Grid, east: float, north: float) -> QgsGeometry:
    x, y = grid.to_map(east, north)
    return QgsGeometry(QgsPoint(float(x), float(y)))


def line(grid: Grid, points: Array) -> QgsGeometry:
    return QgsGeometry(_line_string(grid, points))


def polygon(grid: Grid, rings: Sequence[Array]) -> QgsGeometry:
    shape = QgsPolygon()
    shape.setExteriorRing(_line_string(grid, rings[0]))
    for hole in rings[1:]:
        shape.addInteriorRing(_line_string(grid, hole))
    geometry = QgsGeometry(shape)
    if geometry.isGeosValid():
        return geometry
    # Rounding the corners can pinch a neck that was under a cell wide.
    return max(geometry.buffer(0, 1).asGeometryCollection(), key=QgsGeometry.area)


def _line_string(grid: Grid, points: Array) -> QgsLineString:
    x, y = grid.to_map(*points.T)
    return QgsLineString(x.tolist(), y.tolist())


def polygon_parts(geometry: QgsGeometry, source_crs: str, target_crs: str) -> list[list[Array]]:
    """The rings of each polygon of a geometry, as map coordinates in the target CRS."""
    if geometry.isEmpty() or geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return []
    straight = QgsGeometry(geometry.constGet().segmentize())
    straight.convertToMultiType()
    parts = [
        [np.array([(p.x(), p.y()) for p in ring]) for ring in part]
        for part in straight.asMultiPolygon()
    ]
    if (
        not (crs.is_on_earth(source_crs) and crs.is_on_earth(target_crs))
        or source_crs == target_crs
    ):
        return parts
    return [
        [
            np.column_stack(crs.reproject(ring[:, 0], ring[:, 1], source_crs, target_crs))
            for ring in part
        ]
        for part in parts
    ]


def on_ground(grid: Grid, rings: Iterable[Array]) -> list[Array]:
    place = grid.georeference
    return [
        np.column_stack(grid.from_map(crs.beside_grid(x, place, grid.shape) if place else x, y))
        for x, y in (ring.T for ring in rings)
    ]


def read_areas(job: Job, grid: Grid) -> dict[int, list[Array]]:
    """The rings of each polygon of `AREAS`, in the grid's ground metres, by feature id."""
    source = job.source(AREAS)
    if source.featureCount() > MOST_AREAS:
        raise InputError(f"There are more than {MOST_AREAS:,} areas. Select fewer at a time.")
    systems = layers.wkt(source.sourceCrs()), crs_of(grid)
    areas = {}
    for feature in source.getFeatures():
        progress.check()
        rings = [ring for part in polygon_parts(feature.geometry(), *systems) for ring in part]
        if rings and all(np.isfinite(ring).all() for ring in rings):
            areas[feature.id()] = on_ground(grid, rings)
    if not areas:
        raise InputError("The layer of areas holds no polygon. Draw one, or leave the areas out.")
    return areas


def on_terrain(points: Points, heights: Heights) -> Points:
    """Corrected for the sensor's drape, and with `depth_gnd` and `elevation`."""
    names = points.dtype.names or ()
    found = Placed(points.east, points.north, points.depth, points.depth_err)
    placed = under_drape(heights, found, points.strike if "strike" in names else None)
    columns = heights.columns(*placed, points.note if "note" in names else "")
    return extended(points, **placed._asdict(), **columns)


def write_points(
    job: Job,
    name: str,
    grid: Grid,
    points: Points,
    fields: Mapping[str, type],
    title: str,
    style: Style,
) -> None:
    """Write the named columns of a table of depths."""
    columns: list[Column] = list(fields.items())

    def rows() -> Iterator[Feature]:
        x, y = grid.to_map(points.east, points.north)
        values = zip(*(points[field].tolist() for field in fields))
        for east, north, attributes in zip(x.tolist(), y.tolist(), values):
            yield (
                QgsGeometry(QgsPoint(east, north)),
                [None if value == "" else value for value in attributes],
            )

    job.write_features(
        name, columns, POINT, crs_of(grid), rows(), with_input_name(job, title), style
    )


def write_edge_depths(job: Job, grid: Grid, points: Points, heights: Heights, title: str) -> None:
    measures = ("depth", "depth_err", "strike", "height", "si_raw")
    added = (*terrain.FIELDS, "depth_raw", "si")
    fields = {**dict.fromkeys(measures, float), "note": str, **dict.fromkeys(added, float)}
    failed, points = np.count_nonzero(points.failed), on_terrain(points, heights)
    summarize(points.depth, "edge")
    if failed:
        progress.warn(
            f"At {failed:,} of {len(points):,} points the source does not have the assumed shape, "
            "and the note says which way depth_raw is wrong."
        )
    write_points(
        job,
        parameters.OUTPUT,
        grid,
        points,
        fields,
        title,
        interpretation.edge_depths(points.depth),
    )


def summarize(depths: Array, sought: str) -> None:
    depths = depths[np.isfinite(depths)]
    if not depths.size:
        progress.warn(NOTHING_FOUND.format(sought))
    else:
        progress.info(
            f"Depths found: {depths.size:,}, from {depths.min():,.1f} to {depths.max():,.1f} m "
            f"below the sensor (median {np.median(depths):,.1f} m)."
        )


def report_count(count: int, sought: str, done: str) -> None:
    if count:
        progress.info(f"{done}: {count:,}.")
    else:
        progress.warn(NOTHING_FOUND.format(sought))
