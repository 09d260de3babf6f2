from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ...core import progress
from ...core.errors import InputError
from ...core.figures import pictures
from ...core.figures.numbers import number
from ...core.figures.rose import rose
from ...core.grid import Array
from ...core.io import atomic, crs
from ...core.io.bearings import ground_steps
from ...core.numerics.strikes import strikes
from ..common import layers
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.job import Job
from ..common.text import Help, tr
from ..common.vertices import line_parts
from .shared_parameters import TITLE, text

SECTOR = "SECTOR"
TABLE = "TABLE"
STRIKE = "STRIKE"
MEAN_STRIKE = "MEAN_STRIKE"
LENGTH = "LENGTH"

_MOST_VERTICES = 20_000_000
#: Lines that are less aligned than this have no mean strike worth giving.
_LEAST_ALIGNMENT = 0.05


class RoseDiagram(Algorithm):
    ID = "rose_diagram"
    TITLE = "Rose diagram"
    TAGS = ("strike", "lineament", "azimuth", "direction", "fabric", "trend", "structure")
    HELP = Help(
        shows="""This draws a rose diagram of the strikes of lines, or of the boundaries of
        polygons. Each straight piece is weighted by its length on the ground. Strikes are measured
        from true north, in any CRS.""",
        reading="""The area of a petal is in proportion to the length of line in its sector. The
        rings give the share of the whole length. A line has two ends, so each petal is drawn
        twice.""",
        misleads="""A survey shows features that cross its lines better than those along them, and
        levelling errors add false edges along the lines. Edges that were traced at several heights
        count once for each height, so select one height. The mean strike of two sets of lines lies
        between them, where there may be no line at all.""",
        limits=f"Up to {_MOST_VERTICES:,} vertices.",
        fields={
            "strike": "The middle of the sector, in degrees clockwise from true north.",
            "length": "The length of line in the sector, in metres.",
            "percent": "The sector's share of the whole length.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        title, kinds = tr("Lines or polygons"), [p.LINES, p.POLYGONS]
        yield QgsProcessingParameterFeatureSource(p.INPUT, title, kinds)
        hint = "180 must be a multiple of it. Use wider sectors when there are few lines."
        yield p.number(SECTOR, "Width of a sector (°)", 10, minimum=1, maximum=45, hint=hint)
        yield text(TITLE, "Title", "If left empty, it is the layer's name.")
        formats = tr("PNG files (*.png);;SVG files (*.svg)")
        yield QgsProcessingParameterFileDestination(p.OUTPUT, tr("Rose diagram"), formats)
        yield p.vector_output("Length in each sector", p.TABLE, TABLE, optional=True)
        yield QgsProcessingOutputNumber(STRIKE, tr("Commonest strike (°)"))
        yield QgsProcessingOutputNumber(MEAN_STRIKE, tr("Mean strike (°)"))
        yield QgsProcessingOutputNumber(LENGTH, tr("Length of all the lines (m)"))

    def perform(self, job: Job) -> None:
        path, source = job.path(p.OUTPUT), job.source(p.INPUT)
        file_type = Path(path).suffix.lower()[1:]
        if file_type not in ("png", "svg"):
            raise InputError(f"{path} is not named as a picture. End the name with .png or .svg.")
        pictures.require_matplotlib()
        wkt = layers.wkt(source.sourceCrs())
        if not crs.is_on_earth(wkt):
            crs.warn_of_local_grid("layer has", wkt)
        with progress.stage(0, 0.8):
            found = strikes(_steps(source, wkt), job.number(SECTOR))
        total = float(found.lengths.sum())
        mean = found.mean if found.alignment >= _LEAST_ALIGNMENT else None
        progress.info(
            f"The lines are {number(total)} m long, and their commonest strike is "
            f"{number(found.commonest)}°. "
            + ("They have no mean strike." if mean is None else f"The mean is {number(mean)}°.")
        )
        title = job.get("String", TITLE) or source.sourceName()
        north = "true north" if crs.is_on_earth(wkt) else "the y axis"
        picture = rose(found, title, north, file_type)
        progress.check()
        with atomic.replacing(path) as scratch:
            scratch.write_bytes(picture)
        job.results.update(
            {p.OUTPUT: path, STRIKE: found.commonest, MEAN_STRIKE: mean, LENGTH: total}
        )
        rows = np.column_stack([found.centres, found.lengths, 100 * found.lengths / total])
        job.write_features(
            TABLE,
            [(name, float) for name in self.HELP.fields],
            QgsWkbTypes.Type.NoGeometry,
            "",
            ((None, row) for row in rows.tolist()),
            f"Strikes – {title}",
        )


def _steps(source: Any, wkt: str) -> Array:
    """Every straight piece of the layer's lines and rings, as east + 1j * north in metres."""
    parts: list[Array] = []
    count = 0
    request = QgsFeatureRequest().setNoAttributes()
    for done, feature in enumerate(source.getFeatures(request, layers.UNCHECKED_GEOMETRY)):
        progress.report(0.5 * done / max(source.featureCount(), done + 1))
        geometry = feature.geometry()
        if geometry.isEmpty():
            continue
        count += geometry.constGet().nCoordinates()
        if count > _MOST_VERTICES:
            raise InputError(f"The layer has over {_MOST_VERTICES:,} vertices. Select fewer lines.")
        if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
            geometry = QgsGeometry(geometry.constGet().boundary())
        parts += line_parts(geometry)
    if not parts:
        raise InputError("The layer holds no line or polygon. Check its filter and the selection.")
    x, y, _ = np.hstack(parts)
    between_parts = np.cumsum([part.shape[1] for part in parts[:-1]], dtype=int) - 1
    return np.delete(ground_steps(x, y, wkt), between_parts)
