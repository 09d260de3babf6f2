from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class HyperbolicTilt(EdgeFilter):
    ID = "hyperbolic_tilt"
    TITLE = "Hyperbolic tilt"
    TAGS = ("hta",)
    HELP = Help(
        shows="""This is the real part of the inverse hyperbolic tangent of a ratio: the vertical
        derivative divided by the horizontal gradient.""",
        reading="""A thin positive ridge follows the 45° contour of the tilt inside each body, and a
        trough follows the -45° contour outside it. The edge lies between the two.""",
        misleads="""The ridge is not the edge itself. Over a contact it lies inside the body, as far
        from the edge as the body is deep. It is thinner than a cell, so it looks like a string of
        beads, and its height has no meaning. If the map is speckled, turn on Suppress noise.""",
    )
