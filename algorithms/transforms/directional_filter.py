from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import transforms
from ..common import parameters as p
from ..common.grid_filter import FourierFilter, Product
from ..common.job import Job
from ..common.text import Help

AZIMUTH = "AZIMUTH"
MODE = "MODE"
EXPONENT = "EXPONENT"


class DirectionalFilter(FourierFilter):
    ID = "directional_filter"
    TITLE = "Directional filter"
    TAGS = ("directional cosine", "strike", "decorrugate", "dike swarm")
    HELP = Help(
        shows="""This removes or keeps the features that have one strike, such as a dike swarm or
        stripes along the flight lines.""",
        reading="""With an exponent of 2, the effect fades gradually over 90° of strike. A small
        exponent, such as 0.5, limits it to strikes near the one that you give. The kept map and the
        removed map add up to the input.""",
        misleads="""Real geology of that strike is removed too, and round anomalies are stretched
        into false lineaments. Confirm any trend on the unfiltered grid.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.number(
            AZIMUTH, "Strike of the features (° from true north)", 0, minimum=-360, maximum=360
        )
        yield p.choice(MODE, "These features are", ["Removed", "Kept"])
        yield p.number(EXPONENT, "Exponent of the cosine", 2, minimum=0.1, maximum=16)

    def products(self, job: Job) -> Sequence[Product]:
        keep = bool(job.choice(MODE))
        make = partial(
            transforms.directional_filter,
            strike=job.number(AZIMUTH),
            keep=keep,
            exponent=job.number(EXPONENT),
        )
        return [Product(p.OUTPUT, make, Colours.SIGNED if keep else Colours.FIELD)]
