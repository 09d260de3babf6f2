"""The lines of a layer with the readings along them, from a raster or from their M values."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingParameterField,
    QgsWkbTypes,
)

from ...core import progress
from ...core.errors import InputError
from ...core.io.crs import is_on_earth, unwrapped, warn_of_local_grid
from ...core.io.lines import Samples, densified, ground_track, sample_raster
from ...core.io.strays import without_strays
from ...core.numerics.dummies import is_dummy, without_dummies
from ...core.profiles.profile import FEWEST_READINGS, MOST_READINGS, without_jitter
from ...core.profiles.track import Track
from ...core.terrain import PathHeights
from ..common import layers, terrain
from ..common.attributes import field_kind, plain_value
from ..common.features import Column
from ..common.job import Job
from ..common.parameters import INPUT, LINES, advanced, explained, grid_input, vector_input
from ..common.point_layers import field_index
from ..common.text import tr
from ..common.vertices import layer_vertices, line_parts, middle_of
from .heights import Altimetry

PROFILES = "PROFILES"
LINE_FIELD = "LINE_FIELD"
_NO_LINES = "There are no lines. Draw one, or check the selection and the filter."
LIMITS = f"""A line needs {FEWEST_READINGS} to {MOST_READINGS:,} readings. One that cannot be used
is named in the log and skipped. The grid may be of any size: only cells near the lines are read."""


class Line(NamedTuple):
    """One feature, or one part of a multipart feature. `z` is the own height of each vertex."""

    name: Any
    title: str
    track: Track
    samples: Samples
    altimetry: Altimetry
    z: np.ndarray

    def heights(self, distance: np.ndarray) -> PathHeights:
        """Those of the sensor and of the ground, at distances along the line."""
        points, known = self.track.map_point(distance), np.isfinite(self.z)
        own = (
            np.interp(distance, self.track.distance[known], self.z[known]) if known.any() else None
        )
        return self.altimetry.at(points.real, points.imag, own)

    def point_at(self, distance: float) -> QgsGeometry:
        point = complex(self.track.map_point(distance))
        return QgsGeometry.fromPointXY(QgsPointXY(point.real, point.imag))


def line_parameters() -> list[Any]:
    hint = "Draw them across the strike, and several source depths past each side of the anomaly."
    name = QgsProcessingParameterField(
        LINE_FIELD, tr("Field that names the lines"), None, PROFILES, optional=True
    )
    return [
        vector_input(PROFILES, "Profile lines", LINES, hint=hint),
        *grid_input("Magnetic grid, if the lines hold no readings", optional=True),
        advanced(explained(name, "If left empty, a field named line is used, or else the id.")),
    ]


class Lines:
    """The `PROFILES` of a job. A bad line is reported and skipped, and the rest go on."""

    def __init__(self, job: Job, spacing: float | None = None) -> None:
        self._source, self._spacing = job.source(PROFILES), spacing
        self._raster = job.raster() if job.given(INPUT) else None
        self.problems: list[str] = []
        self._name_index = (
            field_index(job, self._source, LINE_FIELD)
            if job.given(LINE_FIELD)
            else self._source.fields().lookupField("line")
        )
        self.crs = self._source.sourceCrs()
        self.wkt = layers.wkt(self.crs)
        if self._raster is not None:
            grid_crs = self._raster.georeference.crs
            if is_on_earth(grid_crs) and not is_on_earth(self.wkt):
                progress.warn("The lines have no CRS, and are taken to be in the grid's.")
                self.crs = layers.qgis_crs(grid_crs)
            if not (is_on_earth(grid_crs) and is_on_earth(self.wkt)):
                self.wkt = grid_crs
        elif not QgsWkbTypes.hasM(self._source.wkbType()):
            raise InputError(
                "There are no readings: no grid is chosen, and the lines have no M values. Choose "
                "a grid, or make the lines with Readings to profiles."
            )
        elif not is_on_earth(self.wkt):
            warn_of_local_grid("lines have", self.wkt)
        self._features = list(
            self._source.getFeatures(QgsFeatureRequest(), layers.UNCHECKED_GEOMETRY)
        )
        if not self._features:
            raise InputError(_NO_LINES)
        parts = [part for each in self._features for part in self._parts(each)]
        self.altimetry = Altimetry(job, self.wkt, self._outline(parts))

    @property
    def name_column(self) -> Column:
        is_id = self._name_index < 0
        return "line", int if is_id else field_kind(self._source.fields()[self._name_index])

    @property
    def centre(self) -> tuple[float, float]:
        x, y = layer_vertices(self._source)
        if not x.size:
            raise InputError(_NO_LINES)
        return middle_of(x, y, self.wkt)

    def each(self, work: Callable[[Line], None]) -> None:
        """Do `work` on each line, within that line's share of the progress."""
        features = self._features
        for done, feature in enumerate(features):
            with progress.stage(done / len(features), (done + 1) / len(features)):
                for line in self._lines_of(feature):
                    with self.skipping(line.title):
                        work(line)

    @contextmanager
    def skipping(self, title: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(f"{title} was skipped. {error}")
            progress.warn(self.problems[-1])

    def nothing_usable(self) -> InputError:
        return InputError(" ".join(["No line could be used.", *self.problems[:1]]))

    def _lines_of(self, feature: Any) -> list[Line]:
        name = feature.id() if self._name_index < 0 else feature.attribute(self._name_index)
        name = plain_value(name, self.name_column[1])
        parts = self._parts(feature)
        shown = int(name) if isinstance(name, float) and name.is_integer() else name
        title = f"Line {shown}" if name is not None else f"Feature {feature.id()}"
        lines, start = [], 0.0
        for number, vertices in enumerate(parts or [np.empty((4, 0))], 1):
            own_title = f"{title}, part {number}" if len(parts) > 1 else title
            with self.skipping(own_title):
                x, y, readings, z = self._placed(vertices, own_title)
                if self._raster is not None:
                    x, y = densified(x, y)
                    z = np.full(len(x), np.nan)
                track = ground_track(x, y, self.wkt, start)
                start = float(track.distance[-1])
                samples = self._samples(track, readings)
                line = Line(name, own_title, track, samples, self.altimetry, without_jitter(z))
                if self._raster is not None and self.altimetry.dem:
                    ground = line.heights(samples.distance).ground
                    terrain.refuse_if_magnetic(self.altimetry.dem, ground, samples.values)
                lines.append(line)
        return lines

    def _parts(self, feature: Any) -> list[np.ndarray]:
        """x, y, M and the sensor's Z for each part."""
        parts = line_parts(feature.geometry(), with_z=True)
        for part in parts:
            # A line over a grid was not flown, and a file that must have Z values holds zeros.
            if self._raster is not None or not part[3].any():
                part[3] = np.nan
            part[3, is_dummy(part[3])] = np.nan
        return parts

    def _outline(self, parts: list[np.ndarray]) -> np.ndarray:
        """x, y and Z of points all along the lines."""
        if self._raster is not None:
            drawn = (densified(*part[:2]) for part in parts)
            parts = [np.array([x, y, np.nan * x, np.nan * x]) for x, y in drawn]
        return np.hstack([np.empty((4, 0)), *parts])[[0, 1, 3]]

    def _placed(self, vertices: np.ndarray, title: str) -> list[np.ndarray]:
        """x, y, M and Z without strays, and without a jump at the 180th meridian."""
        x, y, readings, z = vertices
        # A line of a few vertices was drawn by hand, and any line over a grid may have long legs.
        if len(x) >= FEWEST_READINGS:
            noun, numbers = f"{title}, vertex", range(1, len(x) + 1)
            x, y = without_strays(x, y, self.wkt, noun, numbers, self._raster is not None)
        known = np.isfinite(x + y)
        return [unwrapped(x[known], self.wkt), y[known], readings[known], z[known]]

    def _samples(self, track: Track, readings: np.ndarray) -> Samples:
        if self._raster is not None:
            return sample_raster(self._raster, track, self.wkt, self._spacing)
        readings = without_dummies(readings)
        known = np.isfinite(readings)
        if known.sum() < FEWEST_READINGS:
            raise InputError(
                f"It has {known.sum()} readings in its M values, and a profile needs "
                f"{FEWEST_READINGS}. Use a line with more, or choose a grid."
            )
        if not np.ptp(readings[known]):
            raise InputError(
                "Its M values are all the same, so they are not readings. Choose a grid."
            )
        return Samples(track.distance[known], readings[known], 0.0)
