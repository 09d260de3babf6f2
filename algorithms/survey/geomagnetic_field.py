from __future__ import annotations

import datetime
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterMapLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core import progress
from ...core.errors import InputError
from ...core.geomagnetic import igrf
from ...core.io.crs import longitude_latitude, map_point, placed_on_earth
from ..common import layers
from ..common.base import Algorithm
from ..common.job import Job
from ..common.parameters import DATE, DECLINATION, INCLINATION, INPUT
from ..common.point_layers import PointLayer
from ..common.survey_record import date_of_readings
from ..common.text import Help, tr
from ..common.vertices import layer_vertices, middle_of
from .main_field import ELEVATION, elevation, required_date, survey_date

INTENSITY = "INTENSITY"


class GeomagneticField(Algorithm):
    ID = "geomagnetic_field"
    TITLE = "Geomagnetic field at a layer"
    TAGS = ("igrf", "inclination", "declination", "intensity", "calculator")
    HELP = Help(
        shows="""Gives the inclination, declination and intensity of the Earth's main field
        (IGRF-14). They are computed at the centre of a raster or vector layer, on the survey
        date.""",
        reading="""The numbers appear in the log. Inclination is positive down, and declination is
        clockwise from true north. Both are in degrees, and the intensity is in nT. In a model, you
        can pass them to other algorithms.""",
        misleads="""The direction changes by about one degree in 100 km, so one value is not enough
        for a very large survey. The IGRF does not include the field of the rocks, which can turn a
        compass near iron ore.""",
        limits="The date must be from 1900 to 2030. The layer needs a CRS.",
    )

    def parameters(self) -> Iterable[Any]:
        yield QgsProcessingParameterMapLayer(INPUT, tr("Layer"))
        yield survey_date()
        yield elevation()
        yield QgsProcessingOutputNumber(INCLINATION, tr("Inclination (°)"))
        yield QgsProcessingOutputNumber(DECLINATION, tr("Declination (°)"))
        yield QgsProcessingOutputNumber(INTENSITY, tr("Intensity (nT)"))

    def perform(self, job: Job) -> None:
        layer = job.get("Layer", INPUT)
        if layer is None:
            raise InputError(
                f"The layer {job.parameters.get(INPUT)} cannot be opened. Check its path."
            )
        x, y, crs = _centre(job, layer)
        longitude, latitude = longitude_latitude(x, y, placed_on_earth(crs))
        if not abs(latitude) <= 90:
            raise InputError("The layer's centre is not on the Earth. Assign it the right CRS.")
        day = required_date(job.date() if job.given(DATE) else _recorded_date(job, layer))
        field = igrf(longitude, latitude, day, job.number(ELEVATION))
        progress.info(
            f"IGRF-14 at {(longitude + 180) % 360 - 180:.4f}°, {latitude:.4f}° on {day}: "
            f"{field.direction()}, {field.intensity:,.0f} nT."
        )
        job.results[INCLINATION] = float(field.inclination)
        job.results[DECLINATION] = float(field.declination)
        job.results[INTENSITY] = float(field.intensity)


def _recorded_date(job: Job, layer: Any) -> datetime.date | None:
    if isinstance(layer, QgsVectorLayer):
        return date_of_readings(layer)
    with progress.silenced(), suppress(InputError):
        return job.raster().state.date
    return None


def _centre(job: Job, layer: Any) -> tuple[float, float, str]:
    """x, y and their CRS."""
    if layer.providerType() == "gdal":
        # QGIS misplaces some netCDF grids. A picture, which is no grid, still has its extent.
        with progress.silenced(), suppress(InputError):
            raster = job.raster()
            rows, columns = raster.shape
            return *map_point(raster.georeference, rows / 2, columns / 2), raster.georeference.crs
    crs = placed_on_earth(layers.wkt(layer.crs()))
    if not isinstance(layer, QgsVectorLayer):
        return layer.extent().center().x(), layer.extent().center().y(), crs
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry and layer.featureCount():
        points = PointLayer(job)
        return *middle_of(points.x, points.y, crs), crs
    x, y = layer_vertices(job.source(INPUT))
    return *middle_of(x, y, crs), crs
