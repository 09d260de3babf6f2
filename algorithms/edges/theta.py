from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class Theta(EdgeFilter):
    ID = "theta"
    TITLE = "Theta"
    TAGS = ("theta map", "cos theta")
    HELP = Help(
        shows="""This is the horizontal gradient divided by the analytic signal. It is the cosine of
        the tilt, and runs from 0 to 1.""",
        reading="""Values near 1 mark the edges of both weak and strong bodies.""",
        misleads="""The ridges are broad. They lie outside deep or narrow bodies, and they merge
        between nearby bodies. A ridge also appears wherever the vertical derivative changes its
        sign between bodies. If the map is speckled, turn on Suppress noise.""",
    )
