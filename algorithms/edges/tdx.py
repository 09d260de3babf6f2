from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class Tdx(EdgeFilter):
    ID = "tdx"
    TITLE = "TDX"
    TAGS = ("horizontal tilt angle",)
    HELP = Help(
        shows="""This is the arctangent of the horizontal gradient divided by the size of the
        vertical derivative, from 0° to 90°.""",
        reading="""Ridges at 90° mark edges. They lie where the ridges of theta do, but they are
        sharper.""",
        misleads="""The outlines of deep or narrow bodies are too large. False ridges appear between
        positive and negative anomalies. If the map is speckled, turn on Suppress noise.""",
    )
