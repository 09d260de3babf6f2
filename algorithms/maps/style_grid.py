from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer
from qgis.PyQt.QtCore import QThread

from ...core import progress
from ...core.errors import InputError
from ...core.figures import stretch
from ...core.figures.stretch import Stop
from ...core.grid import Array
from ...core.io import views
from .. import styling
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.job import Job
from ..common.text import Help, tr
from ..styling import existing_grids, layer_tree, rasters
from ..styling.existing_grids import GridStyle
from .shared_parameters import read_sun, sun_parameters, text

PALETTE = "PALETTE"
STRETCH = "STRETCH"
UNIT = "UNIT"

#: Each palette, with the stretch that suits it.
_PALETTES = {
    "Spectrum": (stretch.SPECTRUM, stretch.equalized_levels),
    "Blue to red, about zero": (stretch.DIVERGING, stretch.signed_levels),
    "Yellow to blue, for ridges": (stretch.SEQUENTIAL, stretch.ridge_levels),
    "Viridis, safe for colour blindness": (stretch.VIRIDIS, stretch.equalized_levels),
    "Grey": (stretch.GREY, stretch.equalized_levels),
}
_STRETCHES = {
    "To suit the palette": None,
    "Equal areas": stretch.equalized_levels,
    "Linear": stretch.linear_levels,
    "Symmetric about zero": stretch.signed_levels,
}


class StyleGrid(Algorithm):
    ID = "style_grid"
    TITLE = "Colour and shade a grid"
    TAGS = ("style", "palette", "colour", "color", "sun", "hillshade", "relief", "stretch")
    TAKES_FIELD = False
    HELP = Help(
        shows="""This gives any grid a colour scale and sun shading. The layer is restyled in place,
        and its values are never changed. The shading is a second layer, just above the grid. The
        style is also saved beside the grid's file, unless you saved a style of your own there.""",
        reading="""The colour bar has eleven values, one colour step apart. With equal areas, each
        colour covers about as much of the map as the next, and the two end colours are kept for the
        strongest anomalies. ≤ or ≥ marks an end beyond which the grid has further values.""",
        misleads="""With equal areas, a change of colour can mean a few nT in one place and hundreds
        in another. Shading hides features that strike towards the sun, so look again with the sun
        turned by 90°. It also shows levelling errors clearly.""",
        limits="If a grid has over 16 million cells, a sample of its rows sets the colours.",
    )
    _restyling: tuple[dict[str, Any], GridStyle, str] | None = None

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input("Grid")
        yield p.choice(PALETTE, "Palette", list(_PALETTES))
        yield p.choice(STRETCH, "Stretch", list(_STRETCHES))
        yield from sun_parameters()
        hint = "If left empty, it is the unit that the file states, or else nT."
        yield p.advanced(text(UNIT, "Unit on the colour bar", hint))
        yield QgsProcessingOutputRasterLayer(p.OUTPUT, tr("The same grid"))

    def perform(self, job: Job) -> None:
        layer, raster = job.raster_layer(), job.raster()
        palette, suited = list(_PALETTES.values())[job.choice(PALETTE)]
        levels = list(_STRETCHES.values())[job.choice(STRETCH)] or suited

        def scale(sample: Array) -> list[Stop]:
            return stretch.painted(levels(sample), palette)

        unit = job.get("String", UNIT).strip()
        style = existing_grids.grid_style(layer, raster, read_sun(job), scale, unit)
        progress.check()
        view = _save(job, style) if os.path.isfile(raster.path) else ""
        self._restyling = job.parameters, style, view
        job.results[p.OUTPUT] = layer.source()

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """Changes the layer. QGIS calls this on the thread that started the run."""
        if self._restyling is None:
            return {}
        parameters, style, view = self._restyling
        layer = self.parameterAsRasterLayer(parameters, p.INPUT, context)
        if layer is not None and layer.thread() is QThread.currentThread():
            _restyle(layer, style, view)
        elif layer is not None and feedback is not None:
            feedback.pushWarning(
                tr(
                    "The style was saved, but the layer was left as it is, because this run was "
                    "not started on QGIS's main thread. Load the grid again to see the style."
                )
            )
        return {}


def _save(job: Job, style: GridStyle) -> str:
    """Save the style, and load a grid that is not in the project. Return the shading's file."""
    layer, path, context = job.raster_layer(), job.raster().path, job.context
    is_in_project = layer.project() is not None
    if not is_in_project and not context.willLoadLayerOnCompletion(path):
        styling.load_raster(context, path, context.project())
    is_pending = context.willLoadLayerOnCompletion(path)
    title = (is_pending and context.layerToLoadOnCompletionDetails(path).name) or layer.name()
    rasters.offer_style(context, path, title, style.colours)
    view = path + rasters.SHADING_SUFFIX
    if style.relief is None:
        rasters.remove_shading(path)
        styling.cancel_load(context, [view])
        return ""
    try:
        views.write_view(job.raster(), view, style.dummy)
    except InputError as error:
        progress.warn(f"The sun shading is not saved beside the grid. {error}")
        return ""
    if not is_in_project:
        styling.load_raster(context, view, context.project())
    rasters.offer_style(context, view, rasters.shading_title(title), style.relief, part_of=path)
    return view


def _restyle(layer: Any, style: GridStyle, view: str) -> None:
    layer.importNamedStyle(style.colours)
    layer.triggerRepaint()
    earlier = existing_grids.shadings_of(layer)
    if style.relief is None:
        for shading in earlier:
            layer.project().removeMapLayer(shading.id())
    elif earlier:
        for shading in earlier:
            style.shade(shading)
    elif layer.project() is not None:
        layer_tree.insert_above(style.shading_layer(layer, view), layer)
