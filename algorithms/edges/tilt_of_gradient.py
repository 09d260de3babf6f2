from __future__ import annotations

from ..common.grid_filter import EdgeFilter
from ..common.text import Help


class TiltOfGradient(EdgeFilter):
    ID = "tilt_of_gradient"
    TITLE = "Tilt of the gradient (TAHG)"
    TAGS = ("tahg", "tilt angle of the horizontal gradient")
    HELP = Help(
        shows="""This is the tilt angle of the horizontal gradient, from -90° to 90°.""",
        reading="""A ridge at 90° lies over each edge, whether the body is weak or strong, and
        whether it is more or less magnetic than its host. The ridges lie where those of the
        horizontal gradient do, but those of deep bodies are as clear as the others.""",
        misleads="""A body that is narrower than its depth gives two ridges that lie outside it. A
        weak false ridge can surround a thin body. The filter uses second derivatives, so it is
        sensitive to noise.""",
    )
