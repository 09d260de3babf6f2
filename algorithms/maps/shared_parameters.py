"""The parameters that several of the map algorithms take."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterString

from ...core.figures.relief import Sun
from ..common import parameters as p
from ..common.job import Job
from ..common.text import tr

TITLE = "TITLE"
SHADING = "SHADING"
SUN_AZIMUTH = "SUN_AZIMUTH"
SUN_ELEVATION = "SUN_ELEVATION"


def text(name: str, title: str, hint: str, lines: bool = False) -> Any:
    return p.explained(QgsProcessingParameterString(name, tr(title), None, lines, True), hint)


def sun_parameters(hint: str = "") -> list[Any]:
    """`SHADING`, `SUN_AZIMUTH` and `SUN_ELEVATION`, which `read_sun` reads."""
    usual = Sun()
    across = "Clockwise from true north. Features that strike across the light show best."
    low = "A lower sun shows fainter features, and more noise."
    return [
        p.flag(SHADING, "Sun shading", True, hint),
        p.number(
            SUN_AZIMUTH,
            "Sun azimuth (°)",
            usual.azimuth,
            minimum=-360,
            maximum=360,
            decimals=0,
            hint=across,
        ),
        p.number(
            SUN_ELEVATION,
            "Sun elevation (°)",
            usual.elevation,
            minimum=5,
            maximum=85,
            decimals=0,
            hint=low,
        ),
    ]


def read_sun(job: Job) -> Sun | None:
    return Sun(job.number(SUN_AZIMUTH), job.number(SUN_ELEVATION)) if job.flag(SHADING) else None
