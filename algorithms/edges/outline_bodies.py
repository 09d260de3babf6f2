from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.filters.guards import Step
from ...core.outlines import outline_bodies
from ..common import grid_features
from ..common.base import Algorithm
from ..common.features import Column
from ..common.grid_features import POLYGON, SIGNIFICANCE, SMOOTHING
from ..common.grid_filter import with_input_name
from ..common.job import Job
from ..common.parameters import HEIGHT, OUTPUT, POLYGONS, choice, height, vector_output
from ..common.text import Help
from ..styling import interpretation

POLARITY = "POLARITY"

_MEASURES = ("area", "amplitude", "strike", "length", "width", "smoothing", "clarity")
_COLUMNS: list[Column] = [*((name, float) for name in _MEASURES), ("note", str)]


class OutlineBodies(Algorithm):
    ID = "outline_bodies"
    TITLE = "Outline bodies"
    TAGS = ("polygon", "eigenvalue", "curvature", "boundary", "intrusion", "vectorize")
    HELP = Help(
        shows="""This draws a polygon around each magnetic body. The polygon follows the zero
        contour of the largest eigenvalue of the field's curvature. Each body is smoothed as little
        as its noise allows. Noise, quiet ground, the side lobes of strong bodies and the survey
        boundary get no polygon.""",
        reading="""Each polygon shows one body as seen from above. Use amplitude to select the
        strong bodies, and treat a body as doubtful if its clarity is under about 6.""",
        misleads="""An outline is never much narrower than the body is deep, so deep and thin bodies
        come out too wide and too round. Two bodies merge if the gap between them is under about
        half their depth. Dip and remanence shift the outline, and so does a field that was not
        reduced to the pole. Stripes along unlevelled survey lines are outlined like dikes, but have
        a low amplitude.""",
        fields={
            "area": "The area on the ground, in square metres.",
            "amplitude": "The peak above the surrounding field, in nT. It is negative for a low.",
            "strike": "The azimuth of the long axis, in degrees. It is NULL for a round body.",
            "length": "The length along the strike, in metres.",
            "width": "The width across the strike, in metres.",
            "smoothing": "The standard deviation of the blur that the body needed, in metres.",
            "clarity": "The signal-to-noise ratio of the body's curvature.",
            "note": "A warning, if the survey boundary cuts the body.",
        },
    )

    def parameters(self) -> Iterable[Any]:
        yield from grid_features.pole_reduced_input()
        yield choice(POLARITY, "Bodies", ["Positive (highs)", "Negative (lows)", "Both"])
        yield height()
        yield grid_features.smoothing()
        yield grid_features.significance()
        yield vector_output("Outlines", POLYGONS)

    def perform(self, job: Job) -> None:
        with progress.stage(0, 0.1):
            grid = grid_features.reduced_to_pole(job, grid_features.whole_grid(job), Step.OUTLINES)
        with progress.stage(0.1, 0.95):
            bodies = outline_bodies(
                grid,
                positive=job.choice(POLARITY) != 1,
                negative=job.choice(POLARITY) != 0,
                height=job.number(HEIGHT),
                smoothing=job.optional_number(SMOOTHING),
                significance=job.number(SIGNIFICANCE),
            )
        grid_features.report_count(len(bodies), "body", "Bodies outlined")
        rows = (
            (
                grid_features.polygon(grid, body.rings),
                [
                    *(getattr(body, name) for name in _MEASURES),
                    "Cut by the survey's boundary." if body.cut else None,
                ],
            )
            for body in bodies
        )
        crs = grid_features.crs_of(grid)
        job.write_features(
            OUTPUT,
            _COLUMNS,
            POLYGON,
            crs,
            rows,
            with_input_name(job, "Outlines"),
            interpretation.outlines,
        )
