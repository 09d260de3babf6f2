from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import conditioning
from ...core.grid import Grid
from ..common import parameters as p
from ..common.grid_filter import WholeGridFilter
from ..common.job import Job
from ..common.text import Help

MAX_GAIN = "MAX_GAIN"


class AutomaticGainControl(WholeGridFilter):
    ID = "automatic_gain_control"
    TITLE = "Automatic gain control"
    TAGS = ("agc", "balance", "texture")
    COLOURS = Colours.SIGNED
    HELP = Help(
        shows="""This brings weak and strong anomalies to the same amplitude. It takes each cell's
        difference from the mean of a window, and divides it by the RMS of those differences in the
        window.""",
        reading="""Use it to follow trends and texture through quiet ground, such as sediments
        beside volcanic rocks. Choose a window that is a few times wider than the anomalies of
        interest.""",
        misleads="""The amplitudes no longer have any meaning, and noise in quiet ground looks like
        geology. A strong anomaly is surrounded by a quiet zone as wide as the window.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.window(15)
        hint = "Quiet ground is amplified at most this many times more than average ground."
        yield p.advanced(p.number(MAX_GAIN, "Greatest gain", 100, minimum=1, hint=hint))

    def apply(self, job: Job, grid: Grid) -> Grid:
        return conditioning.automatic_gain_control(
            grid, job.integer(p.WINDOW), job.number(MAX_GAIN)
        )
