from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from qgis.core import QgsProcessingParameterRasterLayer

from ...core import progress
from ...core.errors import InputError
from ...core.figures import colour_images, ternary_channels
from ...core.filters.denoising import denoised
from ...core.fourier.field import Field
from ...core.fourier.spectrum import Spectrum
from ...core.grid import Array, Grid
from ...core.io import views
from ...core.io.export import pictures
from ...core.io.metadata import HISTORY_KEY
from ..common import layers
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.grid_filter import DENOISE, denoise
from ..common.job import Job
from ..common.text import Help, tr
from ..styling import rasters

CHANNELS = "CHANNELS"
GREEN = "GREEN"
BLUE = "BLUE"

_AUTOMATIC, _FILTERS, _HEIGHTS, _BANDS = range(4)
_MOST_CELLS, _BYTES_PER_CELL = 100_000_000, 160
_COLOURS = ("red", "green", "blue")


class _Channel(NamedTuple):
    title: str
    values: Array


class TernaryImage(Algorithm):
    ID = "ternary_image"
    TITLE = "Ternary image"
    TAGS = ("rgb", "composite", "colour", "color", "radiometric", "texture", "domains")
    HELP = Help(
        shows="""This shows three maps as the red, green and blue of one picture. From one magnetic
        grid they are three filters, or the vertical derivative at three heights. They can also be
        the first three bands of the grid, or the grid with two others, such as potassium, thorium
        and uranium.""",
        reading="""Each map is stretched so that all its shades cover equal areas. White is high in
        all three maps, and black is low in all. With the three filters, red is the field, green the
        tilt and blue the analytic signal. Strong bodies are then white, with magenta or blue beside
        them, and weak bodies are green or yellow. With the three heights, shallow sources are red
        and deep ones are blue.""",
        misleads="""The colours are ranks within this grid, so two images cannot be compared. The
        filters need a grid that is reduced to the pole, and they show noise on quiet ground unless
        it is suppressed. The three heights do not measure depth, because a broad shallow body is
        also blue.""",
        limits=f"Up to {_MOST_CELLS:,} cells, within the memory budget.",
    )

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input("Grid")
        options = ["Automatic", "Three filters", "Three heights", "The grid's first three bands"]
        hint = "Automatic uses the bands if there are three or more, and otherwise the filters."
        yield p.choice(CHANNELS, "Red, green and blue", options, hint=hint)
        yield from (denoise(), p.height())
        hint = "With both of these, the first grid is red. They may have other cells and CRSs."
        for name, title in ((GREEN, "or a grid for green"), (BLUE, "and a grid for blue")):
            yield p.explained(QgsProcessingParameterRasterLayer(name, tr(title), None, True), hint)
        yield p.raster_output("Ternary image")

    def perform(self, job: Job) -> None:
        with progress.stage(0, 0.1):
            grid = job.grid(bytes_per_cell=_BYTES_PER_CELL, most_cells=_MOST_CELLS)
        with progress.stage(0.1, 0.8):
            channels = _channels(job, grid)
        with progress.stage(0.8, 0.95):
            colours = colour_images.ternary([channel.values for channel in channels])
        titles = [channel.title for channel in channels]
        key = ", ".join(f"{colour} is {title}" for colour, title in zip(_COLOURS, titles))
        progress.info(f"In the image, {key}.")
        history = json.dumps([*grid.history, f"ternary image ({key})"], ensure_ascii=False)
        path, place = job.path(p.OUTPUT), job.raster().georeference
        pictures.write_geotiff(path, colours, place, {HISTORY_KEY: history}, titles)
        job.results[p.OUTPUT] = path
        rasters.remove_shading(path)
        title = f"Ternary image – {job.input_name()}"
        rasters.offer_style(job.context, path, title, rasters.picture_style())


def _channels(job: Job, grid: Grid) -> list[_Channel]:
    layer, choice, height = job.raster_layer(), job.choice(CHANNELS), job.number(p.HEIGHT)
    others = [name for name in (GREEN, BLUE) if job.given(name)]
    if len(others) == 1 or (others and choice != _AUTOMATIC):
        raise InputError(
            "Give grids for both GREEN and BLUE and leave CHANNELS automatic, or give neither grid."
        )
    if choice == _AUTOMATIC and not others:
        choice = _BANDS if layer.bandCount() >= 3 and job.raster().band == 1 else _FILTERS
    if choice in (_FILTERS, _HEIGHTS):
        make = (
            ternary_channels.three_filters if choice == _FILTERS else ternary_channels.three_heights
        )
        with progress.stage(0, 0.3):
            field: Field[Grid] = Spectrum(grid, height)
        with progress.stage(0.3, 0.6):
            field = denoised(field) if job.flag(DENOISE) else field
        with progress.stage(0.6, 1):
            maps = make(field)
        lifted = f" {height:g} m up" if height and choice == _FILTERS else ""
        cleaned = "denoised " if job.flag(DENOISE) else ""
        return [_Channel(cleaned + title + lifted, values) for title, values in maps.items()]
    if height:
        progress.warn("The three maps are used as they are, with no continuation.")
    if choice == _BANDS:
        if layer.bandCount() < 3:
            raise InputError(f"{layer.name()} has fewer than three bands. Choose the filters.")
        with progress.held():
            return [
                _Channel(f"band {band}", layers.open_raster(layer, band).load().values)
                for band in (1, 2, 3)
            ]
    channels = [_Channel(layer.name(), grid.values)]
    for name in others:
        with progress.held():
            other = job.grid(name, bytes_per_cell=_BYTES_PER_CELL, most_cells=_MOST_CELLS)
            channels.append(_Channel(job.input_name(name), views.on_cells_of(grid, other)))
    return channels
