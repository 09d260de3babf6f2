from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.profiles import analytic_signal_sources
from ..common.job import Job
from ..common.parameters import HEIGHT, report_output
from ..common.text import Help
from .lines import LIMITS, Lines, line_parameters
from .source_algorithm import FIELDS, MISLEADS, READING, REFINE, SourceAlgorithm


class ProfileAnalyticSignal(SourceAlgorithm):
    ID = "profile_analytic_signal"
    TITLE = "Depth and width along profiles"
    TAGS = ("analytic signal", "ratio", "Hsu", "dike", "dyke", "contact", "section", "line")
    HELP = Help(
        shows="""This gives one point for each buried source under a line, with its model, depth and
        width. The ratios of the analytic signals of order 0, 1 and 2 give a direct estimate, at a
        series of continuation heights. Then bodies of several shapes are fitted to the readings,
        allowing for the variation of the country rock. The directions of the field and of the
        magnetization are not needed.""",
        reading=READING,
        misleads=MISLEADS,
        fields={
            **FIELDS,
            "width": """The full width of a dike's top, in metres. It is seldom resolved if it is
            much less than the depth.""",
            "width_err": "One standard deviation of the width.",
            "height": "The upward continuation at which the direct estimate was made, in metres.",
        },
        limits=LIMITS,
    )
    MEASURES = (
        "depth",
        "depth_err",
        "depth_raw",
        "width",
        "width_err",
        "height",
        "strike",
        "length",
    )
    SWEPT = "Continuation height (m)"

    def parameters(self) -> Iterable[Any]:
        yield from line_parameters()
        yield from self.method_parameters()
        yield report_output()

    def perform(self, job: Job) -> None:
        height, refine = job.optional_number(HEIGHT), job.flag(REFINE)
        self.interpret(
            job,
            Lines(job),
            lambda leg, survey, field: analytic_signal_sources(
                survey.profile, height, refine, survey.grid, survey.strike_known
            ),
        )
