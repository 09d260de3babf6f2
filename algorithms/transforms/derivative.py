from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import transforms
from ..common import parameters as p
from ..common.grid_filter import Filter, FourierFilter
from ..common.job import Job
from ..common.text import Help

DIRECTION = "DIRECTION"
AZIMUTH = "AZIMUTH"
ORDER = "ORDER"


class Derivative(FourierFilter):
    ID = "derivative"
    TITLE = "Derivative"
    TAGS = ("vertical derivative", "1vd", "2vd", "gradient")
    COLOURS = Colours.SIGNED
    HELP = Help(
        shows="""This is the change of the field per metre, either downward or in a horizontal
        direction. East, north and azimuths refer to true north.""",
        reading="""On a grid that is reduced to the pole, the downward derivative is positive over a
        body and zero near its edge. A horizontal derivative emphasizes the contacts that strike
        across its direction.""",
        misleads="""Each higher order amplifies noise and the stripes of survey lines. To reduce
        them, try a fractional downward order such as 0.5, or continue upward first. A horizontal
        derivative hides whatever strikes along its direction.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.choice(DIRECTION, "Direction", ["Down", "East", "North", "Along the azimuth"])
        yield p.number(
            AZIMUTH,
            "Azimuth (°)",
            0,
            minimum=-360,
            maximum=360,
            hint="It is used only if the direction is Along the azimuth.",
        )
        yield p.number(
            ORDER,
            "Order",
            1,
            minimum=0,
            maximum=4,
            hint="The order of a downward derivative may be a fraction.",
        )

    def filter(self, job: Job) -> Filter:
        directions: list[str | float] = ["down", "east", "north", job.number(AZIMUTH)]
        return partial(
            transforms.derivative,
            direction=directions[job.choice(DIRECTION)],
            order=job.number(ORDER),
        )
