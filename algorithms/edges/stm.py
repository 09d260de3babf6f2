from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class Stm(EdgeFilter):
    ID = "stm"
    TITLE = "STM (second-order theta)"
    TAGS = ("second order theta map",)
    HELP = Help(
        shows="""This is the theta map of the vertical derivative, from 0 to 1. The formula is
        reconstructed from a published description.""",
        reading="""Values near 1 mark edges. The ridges are narrower than those of theta, and closer
        to the true edge. They separate nearby bodies, and they show deep bodies too.""",
        misleads="""A broad false ridge can surround a body at a distance, and a wide body can have
        one inside. The filter uses second derivatives, so it is sensitive to noise. If the map is
        speckled, turn on Suppress noise.""",
    )
