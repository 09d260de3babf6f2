from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import edges
from ..common import parameters as p
from ..common.grid_filter import EdgeFilter, Product
from ..common.job import Job
from ..common.text import Help

SMALLEST = "SMALLEST"
DETERMINANT = "DETERMINANT"


class LargestEigenvalue(EdgeFilter):
    ID = "largest_eigenvalue"
    TITLE = "Largest eigenvalue"
    TAGS = ("curvature", "gradient tensor", "lambda")
    HELP = Help(
        shows="""This is λ1, the larger of the field's two principal curvatures. You can also ask
        for the smaller one, λ2, and for their product.""",
        reading="""λ1 is negative inside a body that is more magnetic than its host, and its zero
        contour is the body's outline. It separates nearby bodies that the tilt merges. For a body
        that is less magnetic than its host, use λ2, which is positive inside it. The algorithm
        Outline bodies turns either one into polygons.""",
        misleads="""λ1 is also slightly negative in quiet ground, and it is close to zero along the
        middle of a long dike. For positive bodies, λ2 and the determinant draw false edges. If the
        map is speckled, turn on Suppress noise.""",
    )

    def outputs(self) -> Iterable[Any]:
        yield p.raster_output("Largest eigenvalue")
        yield p.raster_output("Smallest eigenvalue", SMALLEST, optional=True)
        yield p.raster_output("Determinant", DETERMINANT, optional=True)

    def products(self, job: Job) -> Sequence[Product]:
        return [
            Product(p.OUTPUT, edges.largest_eigenvalue, Colours.NEGATIVE_INSIDE),
            Product(SMALLEST, edges.smallest_eigenvalue, Colours.POSITIVE_INSIDE),
            Product(DETERMINANT, edges.curvature_determinant, Colours.POSITIVE_INSIDE),
        ]
