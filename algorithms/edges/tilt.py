from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class Tilt(EdgeFilter):
    ID = "tilt"
    TITLE = "Tilt"
    TAGS = ("tilt angle", "tilt derivative", "tdr")
    HELP = Help(
        shows="""This is the angle between the field's gradient and the horizontal, from -90° to
        90°. Weak anomalies show as clearly as strong ones.""",
        reading="""The tilt is positive over a magnetic body, zero near its edge and negative
        outside it. The depth of a vertical contact is half the distance between the -45° and 45°
        contours. With Suppress noise, ground that has no signal fades to -90°.""",
        misleads="""The zero contour lies outside deep or narrow bodies, and it merges nearby
        bodies. Noise in quiet ground gets the same range as real anomalies. If the map is speckled,
        turn on Suppress noise.""",
    )
