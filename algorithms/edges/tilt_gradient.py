from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class TiltGradient(EdgeFilter):
    ID = "tilt_gradient"
    TITLE = "Tilt gradient"
    TAGS = ("thdr", "total horizontal derivative of tilt")
    HELP = Help(
        shows="""This is the horizontal gradient of the tilt angle, in degrees per metre.""",
        reading="""A narrow ridge lies over each edge, whether the body is weak or strong. Over a
        vertical contact, the ridge's height is 57.3 divided by the depth in metres.""",
        misleads="""Deep edges are faint. The map has spikes between anomalies, wherever the field's
        gradient is zero. The filter uses second derivatives, so it is sensitive to noise. If the
        map is speckled, turn on Suppress noise.""",
    )
