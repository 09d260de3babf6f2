from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ...core import progress
from ...core.errors import InputError
from ...core.io import atomic, views
from ...core.io.raster import web_layer_error
from ..common import parameters as p
from ..common.base import Algorithm
from ..common.job import Job
from ..common.text import Help, tr
from ..styling import with_saved_style
from . import sheet
from .shared_parameters import TITLE, text
from .sheet.contents import Contents

OVERLAYS = "OVERLAYS"
CREDIT = "CREDIT"
PAPER = "PAPER"
EXTENT = "EXTENT"
SCALE = "SCALE"
DPI = "DPI"
LAYOUT = "LAYOUT"

_PAPERS = {
    "A4": (210.0, 297.0),
    "A3": (297.0, 420.0),
    "A2": (420.0, 594.0),
    "A1": (594.0, 841.0),
    "A0": (841.0, 1189.0),
    "Letter": (215.9, 279.4),
    "Tabloid": (279.4, 431.8),
}
#: A0 at 300 dots to the inch. A page takes several copies of four bytes a pixel while it is drawn.
_MOST_PIXELS = 140_000_000
_MM_PER_INCH = 25.4


class PrintMap(Algorithm):
    ID = "print_map"
    TITLE = "Print map"
    TAGS = ("layout", "pdf", "png", "report", "figure", "legend", "scale bar", "north arrow")
    TAKES_FIELD = False
    HELP = Help(
        shows="""This prints a map for a report, as a PDF or a PNG file. It has a title, a colour
        bar, coordinates, a scale, a north arrow, the overlays with their legends, and the grid's
        processing history. The same map is added to the project as a layout, which you can edit
        under Project > Layouts.""",
        reading="""The grid and the overlays keep their styles. A grid that is still plain grey is
        printed with MagLens's colours and sun shading. The paper is turned to suit the grid, and
        the scale is the largest round one that fits. The arrow points to true north at the centre
        of the map.""",
        misleads="""The scale in numbers is right only when the page is printed at its full size.
        The history lists only the steps that MagLens made. Labels that would overlap are left out,
        so print a crowded area at a larger scale.""",
        limits=f"""Up to {_MOST_PIXELS:,} pixels, which is A0 at 300 dots per inch. QGIS does not
        respond while the page is drawn.""",
    )

    def flags(self) -> Any:
        """Layouts and layers belong to the main thread."""
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def parameters(self) -> Iterable[Any]:
        yield QgsProcessingParameterRasterLayer(p.INPUT, tr("Grid"))
        any_layer = QgsProcessing.SourceType.TypeMapLayer
        title = tr("Layers to draw over it")
        yield QgsProcessingParameterMultipleLayers(OVERLAYS, title, any_layer, None, True)
        yield text(TITLE, "Title", "If left empty, it is the grid's name.")
        hint = "For example, give the source of the data. It is printed below the map."
        yield text(CREDIT, "Credit or note", hint)
        yield p.choice(PAPER, "Paper", list(_PAPERS))
        area = QgsProcessingParameterExtent(EXTENT, tr("Area to print"), None, True)
        yield p.explained(area, "If left empty, the whole grid is printed.")
        hint = "Give 50000 for 1:50000. If left empty, the largest round scale that fits is used."
        yield p.advanced(p.number(SCALE, "Scale", minimum=1, optional=True, decimals=0, hint=hint))
        yield p.advanced(p.number(DPI, "Dots per inch", 300, minimum=30, maximum=1200, whole=True))
        formats = tr("PDF files (*.pdf);;PNG files (*.png)")
        yield QgsProcessingParameterFileDestination(p.OUTPUT, tr("Map"), formats)
        yield QgsProcessingOutputString(LAYOUT, tr("Name of the layout"))
        yield QgsProcessingOutputNumber(SCALE, tr("Scale"))

    def perform(self, job: Job) -> None:
        path, dpi = Path(job.path(p.OUTPUT)), job.integer(DPI)
        paper = list(_PAPERS.values())[job.choice(PAPER)]
        if path.suffix.lower() not in (".pdf", ".png"):
            raise InputError(f"{path} is not named as a map. End the name with .pdf or .png.")
        if paper[0] * paper[1] * (dpi / _MM_PER_INCH) ** 2 > _MOST_PIXELS:
            raise InputError(
                f"This page would have more than {_MOST_PIXELS:,} pixels. Give fewer dots per inch."
            )
        if QThread.currentThread() is not QgsApplication.instance().thread():
            raise InputError(
                "A layout can be made only on QGIS's main thread. In a script, run Print map from "
                "an algorithm that has the flag NoThreading."
            )
        project = job.context.project() or QgsProject()

        def reserve_view() -> str:
            job.reserve([f"{path}.vrt"])
            return f"{path}.vrt"

        contents, layout = Contents(project, reserve_view), None
        try:
            with progress.stage(0, 0.3):
                wanted = _sheet(job, contents, paper)
                layout, scale = sheet.build(project, wanted)
            layout.renderContext().setDpi(dpi)
            _export(layout, path, dpi)
        except BaseException:
            if layout is not None:
                sip.delete(layout)
            contents.discard()
            raise
        layout.setName(_unused_name(project, wanted.title))
        project.layoutManager().addLayout(layout)
        contents.show_in_tree(tr("Layers of the layout {}").format(layout.name()))
        progress.info(f"The scale is 1:{scale:.0f}. The layout is named '{layout.name()}'.")
        job.results.update({p.OUTPUT: str(path), LAYOUT: layout.name(), SCALE: scale})


def _sheet(job: Job, contents: Contents, paper: tuple[float, float]) -> sheet.Sheet:
    layer = with_saved_style(job.raster_layer(), job.context)
    if layer.providerType() != "gdal":
        raise web_layer_error(layer.name())
    extent = job.get("Extent", EXTENT, layer.crs()) if job.given(EXTENT) else layer.extent()
    if extent.isEmpty() or not extent.intersects(layer.extent()):
        raise InputError("The area to print does not overlap the grid. Check it, and its CRS.")
    history = views.history_of(layer.source())
    notes = [tr("Processing: {}.").format("; ".join(history))] if history else []
    notes += filter(None, [job.get("String", CREDIT).strip()])
    given = job.get("LayerList", OVERLAYS) if job.given(OVERLAYS) else []
    overlays = contents.overlays(
        [with_saved_style(each, job.context) for each in given if each is not layer]
    )
    grid = contents.grid(layer)
    return sheet.Sheet(
        title=job.get("String", TITLE).strip() or layer.name(),
        grid=grid[-1],
        layers=[*overlays, *(each for each in grid if each not in overlays)],
        overlays=[each for each in overlays if each not in grid],
        notes=notes,
        paper=paper,
        extent=extent,
        scale=job.optional_number(SCALE),
    )


def _export(layout: Any, path: Path, dpi: int) -> None:
    exporter = QgsLayoutExporter(layout)
    with atomic.replacing_with_sidecars(path) as scratch:
        if path.suffix.lower() == ".png":
            picture = exporter.renderPageToImage(0, dpi=dpi)
            is_whole = not picture.isNull() and picture.save(str(scratch), "PNG")
        else:
            settings = QgsLayoutExporter.PdfExportSettings()
            settings.dpi = dpi
            result = exporter.exportToPdf(str(scratch), settings)
            is_whole = result == QgsLayoutExporter.ExportResult.Success
            # Qt does not report a full disk.
            is_whole = is_whole and scratch.read_bytes().rstrip().endswith(b"%%EOF")
        if not is_whole:
            raise atomic.write_error(path, "the page could not be drawn or saved")
        progress.check()


def _unused_name(project: Any, title: str) -> str:
    """An earlier layout may have been edited, so it is never replaced."""
    names = (title if count == 1 else f"{title} ({count})" for count in itertools.count(1))
    return next(name for name in names if project.layoutManager().layoutByName(name) is None)
