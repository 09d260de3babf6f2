from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import progress
from ...core.corrections.microlevelling.grid import BYTES_PER_CELL, MOST_CELLS, microlevel
from ...core.figures.levelling_reports import microlevelling_report
from ...core.figures.stretch import Colours
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.grid_filter import layer_title
from ..common.job import Job
from ..common.text import Help

AZIMUTH = "AZIMUTH"
SPACING = "SPACING"
REMOVED = "REMOVED"


class Microlevel(Algorithm):
    ID = "microlevel"
    TITLE = "Micro-level"
    TAGS = ("microlevel", "microlevelling", "decorrugation", "destripe", "stripes", "tie", "line")
    HELP = Help(
        shows="""This removes the stripes that unlevelled survey lines and tie lines leave in a
        grid. Their direction and spacing are detected. If you have the readings, use Level lines
        instead, because it can measure the errors better.""",
        reading="""Look at what was removed, in the report or as a grid: it should be stripes, and
        not geology. Stripes are measured on quiet ground, and a body along the lines that is much
        stronger than they are is kept. A grid with no stripes is left as it is.""",
        misleads="""A weak dike that follows the lines for most of their length cannot be
        distinguished from a stripe. Errors that are wider than about four lines remain. Stripes of
        more than about 15 nT are treated as dikes, unless you give the azimuth or the spacing. Run
        this before the pole reduction and other filters, because they widen the stripes.""",
        limits=f"Up to {MOST_CELLS:,} cells, within the memory budget.",
    )

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input()
        hint = "Clockwise from true north. If left empty, it is detected."
        title = "Azimuth of the lines (°)"
        yield p.number(AZIMUTH, title, minimum=-360, maximum=360, optional=True, hint=hint)
        hint = "If left empty, it is detected."
        yield p.number(SPACING, "Line spacing (m)", minimum=0, optional=True, hint=hint)
        yield p.style()
        yield p.raster_output("Micro-levelled grid")
        yield p.raster_output("Removed stripes", REMOVED, optional=True)
        yield p.report_output()

    def perform(self, job: Job) -> None:
        with progress.stage(0.0, 0.1):
            grid = job.grid(bytes_per_cell=BYTES_PER_CELL, most_cells=MOST_CELLS)
        with progress.stage(0.1, 0.75):
            # A number box that has been touched shows 0 for "none".
            spacing = job.optional_number(SPACING) or None
            result = microlevel(grid, job.optional_number(AZIMUTH), spacing)
        for sentence in result.summary():
            progress.info(sentence)
        with progress.stage(0.75, 0.9):
            names = job.input_name(), job.get("RasterLayer", p.INPUT).crs().authid()
            report = microlevelling_report(grid, result, *names) if job.given(p.REPORT) else None
        with progress.stage(0.9, 0.95):
            job.write_grid(
                p.OUTPUT, result.grid, layer_title(job, grid, result.grid), Colours.FIELD
            )
        if job.given(REMOVED):
            with progress.stage(0.95, 1.0):
                title = layer_title(job, grid, result.removed)
                job.write_grid(REMOVED, result.removed, title, Colours.SIGNED)
        if report is not None:
            job.write_report(report)
