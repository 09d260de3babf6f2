"""A map sheet as a QGIS layout: the map, its legends and its marginal notes. Lengths are in mm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsLayoutSize, QgsPrintLayout, QgsRectangle

from ....core.figures import page
from ....core.figures.page import GAP, Box
from ...common.text import tr
from . import items, legends, map_frame

_ARROW = Box(0, 0, 8, 14)
#: The room for the scale bar, which is up to two thirds as long.
_SCALE = Box(0, 0, 72, 14)
# An expression, so that it stays true when the map is edited. It puts spaces between thousands.
_DENOMINATOR = (
    "[% regexp_replace(to_int(round(map_get(item_variables('Map'), 'map_scale'))), "
    r"'\\B(?=(\\d{3})+$)', ' ') %]"
)


class Sheet(NamedTuple):
    title: str
    #: The grid, and what is drawn over it, topmost first.
    grid: Any
    layers: Sequence[Any]
    #: The layers that get a legend, after the grid's colour bar.
    overlays: Sequence[Any]
    notes: Sequence[str]
    #: The paper's short and long side.
    paper: tuple[float, float]
    #: In the grid's CRS.
    extent: QgsRectangle
    #: The denominator of the scale; None for the largest round scale that fits.
    scale: float | None


def build(project: Any, sheet: Sheet) -> tuple[Any, float]:
    """The layout, which is not yet in the project, and the denominator of its scale."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    view = map_frame.view(sheet.grid.crs(), sheet.extent)
    map_item = map_frame.add_map(layout, view, sheet.layers)
    keys = [legends.colour_bar(layout, map_item, sheet.grid)]
    keys += [legends.key(layout, map_item, layer) for layer in sheet.overlays]
    notes = "\n".join([*sheet.notes, *view.notes()])

    def margins(room: float) -> tuple[float, float]:
        """The heights of the title and of the foot, if they have this width."""
        foot = items.text_height(notes, items.SMALL, room - _SCALE.width - _ARROW.width - 2 * GAP)
        return items.text_height(sheet.title, items.TITLE, room, True), max(foot, _SCALE.height)

    sizes = [legends.size(key) for key in keys]
    plan = page.arrange(sheet.paper, margins, view.metres, sizes, sheet.scale)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*plan.paper))
    map_frame.frame(map_item, view, plan.map, plan.scale)
    for key, box in zip(keys, plan.legends):
        items.place(key, box)
    items.label(layout, "Title", items.literal(sheet.title), plan.title, items.TITLE, bold=True)
    left, top = plan.foot.left, plan.foot.top
    arrow = _ARROW._replace(left=left, top=top)
    items.north_arrow(layout, map_item, arrow, view.is_on_earth)
    bar = _SCALE._replace(left=arrow.right + GAP, top=top + 4)
    ratio = tr("Scale 1:{}").format(_DENOMINATOR)
    items.label(layout, "Scale", ratio, bar._replace(top=top, height=4), items.SMALL)
    items.scale_bar(layout, map_item, bar, plan.scale)
    rest = Box(bar.right + GAP, top, plan.foot.right - bar.right - GAP, plan.foot.height)
    items.label(layout, "Notes", items.literal(notes), rest, items.SMALL)
    return layout, plan.scale
