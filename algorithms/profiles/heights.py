"""The elevations of the sensor and of the ground along the lines of a job."""

from __future__ import annotations

import numpy as np

from ...core import progress
from ...core.grid import Array
from ...core.terrain import PathHeights
from ...core.terrain.plausibility import are_clearances
from ..common import terrain
from ..common.job import Job

#: So many vertices are enough to check the heights and the DEM's cover.
_SAMPLE_VERTICES = 20_000


class Altimetry:
    """What `terrain.height_parameters` and the lines' own Z values say, at points in `crs`.

    `vertices` are x, y and z of all the lines. z is NaN where it is not the sensor's.
    """

    def __init__(self, job: Job, crs: str, vertices: Array) -> None:
        x, y, z = vertices[:, :: 1 + vertices.shape[1] // _SAMPLE_VERTICES]
        self._crs = crs
        self._uses_z = bool(np.isfinite(vertices[2]).any())
        stated = terrain.stated_heights(job, job.recorded(), self._uses_z)
        self.dem, self._surface, self._level, self._clearance = stated
        ground = terrain.ground_at(self.dem, x, y, crs) if self.dem else None
        name = ""
        if self._uses_z:
            progress.info("The Z values of the lines are taken as the sensor's heights.")
        elif self._surface:
            z, name = terrain.ground_at(self._surface, x, y, crs), job.input_name(terrain.SURFACE)
        elif self._level is not None and ground is not None:
            terrain.warn_if_buried(self._level, ground)
        is_measured = self._uses_z or self._surface is not None
        self._are_clearances = is_measured and are_clearances(z, ground, name)

    @property
    def gives_elevations(self) -> bool:
        return self._uses_z or (self.dem, self._surface, self._level) != (None, None, None)

    def at(self, x: Array, y: Array, z: Array | None = None, crs: str = "") -> PathHeights:
        """At points whose own height is `z`, in the lines' CRS unless another is given."""
        crs, unknown = crs or self._crs, np.full(len(x), np.nan)
        ground, in_hole = self.dem.sample(x, y, crs) if self.dem else (unknown, unknown > 0)
        clearance = unknown if self._clearance is None else np.full(len(x), self._clearance)
        if self._uses_z or self._surface:
            sensor = self._surface.at(x, y, crs) if self._surface else unknown if z is None else z
            if self._are_clearances:
                sensor, clearance = sensor + ground, sensor
        else:
            sensor = ground + clearance if self._level is None else np.full(len(x), self._level)
        clearance = np.where(np.isnan(sensor - ground), clearance, sensor - ground)
        return PathHeights(
            sensor, np.where(np.isnan(ground), sensor - clearance, ground), clearance, in_hole
        )
