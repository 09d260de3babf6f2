from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class HorizontalGradient(EdgeFilter):
    ID = "horizontal_gradient"
    TITLE = "Horizontal gradient (THD)"
    TAGS = ("thd", "total horizontal derivative")
    HELP = Help(
        shows="""This is the steepness of the field in nT/m, also called the total horizontal
        derivative.""",
        reading="""A ridge lies over each steep edge. A higher ridge means a stronger or shallower
        contrast. Of all the edge filters, this one suffers least from noise.""",
        misleads="""Deep or weak bodies are lost beside shallow, strong ones. Ridges shift down the
        dip. A body that is narrower than its depth gives two ridges that lie outside it.""",
    )
