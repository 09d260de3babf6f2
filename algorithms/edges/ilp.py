from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...core.filters import edges
from ..common import parameters as p
from ..common.grid_filter import EdgeFilter, Filter
from ..common.job import Job
from ..common.text import Help

VARIANT = "VARIANT"
P = "P"


class Ilp(EdgeFilter):
    ID = "ilp"
    TITLE = "ILP (improved local phase)"
    TAGS = ("ilp1", "ilp2", "local phase")
    HELP = Help(
        shows="""This is an angle from 0° to 90° that compares the horizontal gradient with the
        field's curvature times a length p. It needs no vertical derivative. The formulas are
        reconstructed from a published description.""",
        reading="""Ridges at 90° mark the edges of both shallow and deep bodies. The length p sets
        the width of the ridges, but does not move them. ILP1 takes the cell size for p, and ILP2
        measures p on the grid.""",
        misleads="""A ridge appears wherever the curvature changes its sign, which also happens
        between and around bodies. One spike can change the p of ILP2, so give p if you compare two
        surveys. If the map is speckled, turn on Suppress noise.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.choice(VARIANT, "Variant", ["ILP1: p is the cell size", "ILP2: p from the grid"], 1)
        hint = "If you give it, the variant is not used. A longer p gives narrower ridges."
        yield p.advanced(p.number(P, "Length p (m)", minimum=0, optional=True, hint=hint))

    def filter(self, job: Job) -> Filter:
        return partial(edges.ilp, variant=job.choice(VARIANT) + 1, p=job.optional_number(P))
