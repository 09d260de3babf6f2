"""Print the map that the README shows: python -m maglens.scripts.readme_map OSBORNE.tif

The grid is the Osborne survey's anomaly in nT. docs/bibliography.md says where it comes from.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QBitmap, QImage, QRegion

from .headless import start_qgis

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "osborne.jpg"
CREDIT = "Data: Geoscience Australia (P1029), prepared by Fatiando a Terra; CC BY 4.0."
#: The ground around the mine: west, north, east and south.
AREA = 449_000, 7_561_000, 463_000, 7_549_500
_BORDER_PIXELS = 24


def printed(grid: str, folder: Path) -> QImage:
    import processing

    def run(algorithm: str, name: str, **parameters: Any) -> str:
        parameters["OUTPUT"] = str(folder / name)
        return processing.run(f"maglens:{algorithm}", parameters)["OUTPUT"]

    levelled = run("microlevel", "levelled.tif", INPUT=grid)
    field = str(folder / "field.tif")
    gdal.Translate(field, levelled, projWin=AREA).FlushCache()
    pole = run("reduce_to_pole", "pole.tif", INPUT=field, DATE="1990-07-01", STYLE=1)
    overlays = {
        "Depth to the top": run("euler_deconvolution", "depths.gpkg", INPUT=field, CLEARANCE=80),
        "Edges": run("trace_edges", "edges.gpkg", INPUT=pole, DENOISE=True),
    }
    page = run(
        "print_map",
        "map.png",
        INPUT=pole,
        OVERLAYS=[QgsVectorLayer(path, title) for title, path in overlays.items()],
        TITLE="Osborne, Queensland: magnetic anomaly reduced to the pole",
        CREDIT=CREDIT,
        DPI=150,
    )
    QgsProject.instance().clear()
    return QImage(page)


def without_margins(page: QImage) -> QImage:
    inked = QRegion(QBitmap.fromImage(page.createMaskFromColor(page.pixel(0, 0)))).boundingRect()
    return page.copy(inked.adjusted(*[-_BORDER_PIXELS] * 2, *[_BORDER_PIXELS] * 2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid")
    survey = parser.parse_args().grid
    start_qgis()
    with tempfile.TemporaryDirectory() as scratch:
        without_margins(printed(survey, Path(scratch))).save(str(PICTURE), quality=90)
