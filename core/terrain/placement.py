"""Bodies that were drawn with depths or elevations, under a sensor that follows the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import progress
from ..errors import InputError
from ..forward import Body
from ..grid import Array
from .heights import Heights


def under_sensor(
    bodies: Sequence[Body],
    elevations: Sequence[float | None],
    heights: Heights,
    east: Array,
    north: Array,
    raised: float = 0.0,
) -> tuple[list[Body], Array | float]:
    """The bodies below one level, and the sensor's height above that level at each position.

    A body's top lies at its elevation, if it has one. Otherwise its depths count from the sensor
    above its centre. The sensor is `raised` metres above the surface that `heights` describes.
    """
    if np.isnan(heights.sensor(east, north)).all():
        return list(bodies), 0.0
    sensor = heights.sensor_for_fit(east, north) + raised
    level, placed = float(sensor.max()), []
    if count := sum(elevation is not None for elevation in elevations):
        progress.info(f"Bodies that are placed by the elevation of their top: {count:,}.")
    for body, elevation in zip(bodies, elevations):
        if elevation is None:
            elevation = float(heights.sensor_for_fit(*_centroid(body))) + raised - body.top
        if elevation >= level:
            raise InputError(
                f"A body's top, at an elevation of {elevation:g} m, is above the sensor "
                "everywhere. Check its elevation, the DEM and the clearance."
            )
        top = level - elevation
        placed.append(replace(body, top=top, bottom=top + body.bottom - body.top))
    return placed, sensor - level


def _centroid(body: Body) -> Array:
    """Of the outer ring of its top."""
    ring = np.asarray(body.rings[0], dtype=float)
    first, second = ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]
    areas = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    return ring[0] + areas @ (first + second) / (3 * areas.sum() or 1)
