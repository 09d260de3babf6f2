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

OUTPUT_NORTH = "OUTPUT_NORTH"


class HilbertTransform(FourierFilter):
    ID = "hilbert_transform"
    TITLE = "Hilbert transform"
    TAGS = ("riesz", "phase")
    HELP = Help(
        shows="""These are the east and north components of the two-dimensional Hilbert transform.
        Each is the field with its phase shifted by a quarter of a cycle, in the field's own
        unit.""",
        reading="""On a grid that is reduced to the pole, the east component is positive to the east
        of a compact body and negative to the west. The north component behaves in the same way.
        Both are zero over the body's centre. Noise is not amplified.""",
        misleads="""The transform is affected by distant ground, so nearby bodies and anomalies on
        the survey boundary shift the zero lines. The base level and a strong regional slope are
        left out.""",
    )

    def outputs(self) -> Iterable[Any]:
        north = p.raster_output("North component", OUTPUT_NORTH, optional=True)
        north.setCreateByDefault(True)
        return [p.raster_output("East component"), north]

    def products(self, job: Job) -> Sequence[Product]:
        return [
            Product(
                name, partial(transforms.hilbert_transform, component=component), Colours.SIGNED
            )
            for name, component in ((p.OUTPUT, "east"), (OUTPUT_NORTH, "north"))
        ]
