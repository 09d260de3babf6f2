"""From a survey to a printed map, through real QGIS. Without a grid, a survey is made up."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from ..core import InputError
from ..core.io import read_grid
from . import demo_geology, demo_raw_files
from .headless import start_qgis
from .maps import render


class _Console(QgsProcessingFeedback):
    def pushWarning(self, text: str) -> None:
        print(f"  Warning: {text}")


def run(algorithm: str, output: Path, **parameters: Any) -> str:
    import processing

    print(f"{algorithm} -> {output}")
    values = {**parameters, "OUTPUT": str(output)}
    return processing.run(f"maglens:{algorithm}", values, feedback=_Console())["OUTPUT"]


def synthetic_survey(folder: Path) -> str:
    survey = run(
        "forward_model",
        folder / "survey.tif",
        INPUT=demo_geology.write(demo_geology.BODIES, folder / "bodies.gpkg"),
        DATE=demo_geology.DATE,
        EXTENT=demo_geology.EXTENT,
        CELL_SIZE=30,
        NOISE_NT=0.3,
    )
    demo_geology.write_section(folder)
    demo_raw_files.write_raw_files(read_grid(survey), folder)
    return survey


def interpreted(survey: str, field: dict[str, Any], folder: Path) -> tuple[list[Any], list[Any]]:
    """The vector layers and the rasters, each topmost first, with the styles saved beside them."""
    pole = run("reduce_to_pole", folder / "pole.tif", INPUT=survey, STYLE=1, **field)
    run("compare_edge_filters", folder, INPUT=pole, DENOISE=True)
    vectors = []
    for algorithm, title, grid in (
        ("euler_deconvolution", "Depths", survey),
        ("outline_bodies", "Outlines", pole),
        ("trace_edges", "Edges", pole),
    ):
        try:
            path = run(algorithm, folder / f"{title.lower()}.gpkg", INPUT=grid)
            vectors.append(QgsVectorLayer(path, title))
        except QgsProcessingException as error:
            print(f"  Left out: {error}")
    rasters = {
        "Sun shading": "pole.tif.shading.vrt",
        "Reduced to the pole": "pole.tif",
        "Tilt": "tilt.tif",
        "Theta": "theta.tif",
        "STM": "stm.tif",
        "ILP": "ilp.tif",
        "Largest eigenvalue": "largest_eigenvalue.tif",
    }
    return vectors, [QgsRasterLayer(str(folder / file), title) for title, file in rasters.items()]


def demo(survey: str, field: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    geology = []
    if not survey:
        survey, field = synthetic_survey(folder), {"DATE": demo_geology.DATE}
        geology = [demo_geology.map_layer(folder / "geology.gpkg")]
    elif Path(survey).resolve().parent == folder and Path(survey).name != "survey.tif":
        raise InputError(f"The demo writes its results to {folder}. Keep your grid elsewhere.")
    vectors, rasters = interpreted(survey, field, folder)
    layers, shown = vectors + geology + rasters, vectors + (geology or rasters[:2])
    project = QgsProject.instance()
    project.setCrs(rasters[1].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(rasters[1].extent(), project.crs())
    )
    for layer in layers:
        project.addMapLayer(layer, False)
        project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(layer in shown)
    run("print_map", folder / "map.pdf", INPUT=rasters[1], OVERLAYS=vectors[:2], DPI=150)
    project.write(str(folder / "demo.qgz"))
    render(shown, 1000).save(str(folder / "demo.png"))
    project.clear()
    print(f"\nOpen {folder / 'demo.qgz'} in QGIS. Beside it are map.pdf and comparison.png.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("input", "date", "inclination", "declination"):
        parser.add_argument(f"--{option}", default="")
    parser.add_argument("--folder", default="demo", type=Path)
    given = parser.parse_args(arguments)
    names = ("date", "inclination", "declination")
    field = {name.upper(): getattr(given, name) for name in names if getattr(given, name)}
    if given.input and not field:
        sys.exit("Give the survey's DATE=1990-07-01, or INCLINATION=-53.4 DECLINATION=6.7.")
    start_qgis()
    try:
        demo(given.input, field, given.folder.resolve())
    except (QgsProcessingException, InputError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
