"""Write the shipped modeler chains: python -m maglens.scripts.build_models

Run it on the oldest supported QGIS, whose model files every later one reads. Step and output names
make up the public parameter names ("step:Output"), so add to them and never rename.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QPointF

from ..algorithms.common import parameters as p
from ..algorithms.common import terrain
from ..algorithms.common.grid_filter import DENOISE, denoise
from .headless import start_qgis

FOLDER = Path(__file__).resolve().parent.parent / "algorithms" / "models"
_COLUMN, _ROW = 270, 130
_Source = QgsProcessingModelChildParameterSource


class Step(NamedTuple):
    """One algorithm of a model.

    In `inputs`, "$NAME" is a parameter of the model, "@step" is that step's OUTPUT, "@step:NAME"
    another of its outputs, and "=..." an expression.
    """

    id: str
    algorithm: str
    place: tuple[float, float]
    inputs: dict[str, Any]
    outputs: dict[str, str] | None = None
    #: Steps that run first, so that this one's layer lies above theirs.
    after: Sequence[str] = ()


def model(title: str, description: str, parameters: list[Any], steps: list[Step]) -> Any:
    result = QgsProcessingModelAlgorithm(title, "Workflows", "workflows")
    result.setHelpContent(
        {"ALG_DESC": description, "SHORT_DESCRIPTION": description.split(". ")[0]}
    )
    for row, definition in enumerate(parameters):
        component = QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(130, 60 + 65 * row))
        result.addModelParameter(definition, component)
    result.setParameterOrder([definition.name() for definition in parameters])
    for step in steps:
        result.addChildAlgorithm(_child(step))
    result.updateDestinationParameters()
    return result


def _child(step: Step) -> Any:
    child = QgsProcessingModelChildAlgorithm(f"maglens:{step.algorithm}")
    child.setChildId(step.id)
    child.setDescription(child.algorithm().displayName())
    x, y = 160 + _COLUMN * step.place[0], 60 + _ROW * step.place[1]
    child.setPosition(QPointF(x, y))
    # The modeler's check wants a value for every mandatory parameter, default or not.
    defaults = {
        definition.name(): definition.defaultValue()
        for definition in child.algorithm().parameterDefinitions()
        if definition.defaultValue() is not None
    }
    for name, value in {**defaults, **step.inputs}.items():
        child.addParameterSources(name, [_source(value)])
    child.setDependencies(list(map(QgsProcessingModelChildDependency, step.after)))
    outputs = {}
    for row, (name, title) in enumerate((step.outputs or {}).items()):
        output = outputs[title] = QgsProcessingModelOutput(title, title)
        output.setChildId(step.id)
        output.setChildOutputName(name)
        output.setPosition(QPointF(x + _COLUMN, y + 35 + 45 * row))
    child.setModelOutputs(outputs)
    return child


def _source(value: Any) -> Any:
    if str(value).startswith("$"):
        return _Source.fromModelParameter(value[1:])
    if str(value).startswith("@"):
        step, _, output = value[1:].partition(":")
        return _Source.fromChildOutput(step, output or p.OUTPUT)
    if str(value).startswith("="):
        return _Source.fromExpression(value[1:])
    return _Source.fromStaticValue(value)


GRID = {name: f"${name}" for name in (p.INPUT, p.BAND)}
FIELD = {name: f"${name}" for name in (p.DATE, p.INCLINATION, p.DECLINATION)}

GROUND = {name: f"${name}" for name in (terrain.DEM, terrain.DEM_UNIT, terrain.CLEARANCE)}
DENOISED = {DENOISE: f"${DENOISE}"}
_DATE_HELP = (
    "Give the survey date, or the field's two angles. Leave them empty if the data hold the date."
)
_GROUND_HELP = (
    "Give the sensor's height above the ground to get depths below the ground, and a terrain model "
    "too to get elevations."
)


def _ground() -> list[Any]:
    dem, unit = terrain.dem_parameters()
    return [terrain.clearance_parameter(), dem, unit]


def _grid_and_field() -> list[Any]:
    return [*p.grid_input(), *p.field_direction()]


def edge_mapping() -> Any:
    filters = {"tilt": "Tilt", "theta": "Theta", "stm": "STM", "ilp": "ILP"}
    from_pole = {"INPUT": "@pole", **DENOISED}
    return model(
        "Edge mapping",
        "This workflow reduces a survey grid to the pole, and maps its tilt, theta, STM and ILP. "
        f"{_DATE_HELP} An edge lies on the zero contour of the tilt, and on a ridge of the other "
        "three maps. If the maps are speckled, suppress the noise, or continue the grid upward "
        "first.",
        [*_grid_and_field(), denoise(), p.height()],
        [
            Step("upward", "upward_continuation", (1, 0), {**GRID, "HEIGHT": "$HEIGHT"}),
            Step("pole", "reduce_to_pole", (1, 2), {"INPUT": "@upward", **FIELD}),
            *(
                Step(
                    name,
                    name,
                    (2, row + 0.5),
                    from_pole,
                    {"OUTPUT": title},
                    list(filters)[row + 1 : row + 2],
                )
                for row, (name, title) in enumerate(filters.items())
            ),
        ],
    )


def body_outlines() -> Any:
    from_pole = {"INPUT": "@pole", "HEIGHT": "$HEIGHT"}
    return model(
        "Body outlines",
        "This workflow draws a polygon around each magnetic body. It reduces a survey grid to the "
        f"pole, and also maps the largest eigenvalue of its curvature. {_DATE_HELP} The outlines "
        "of deep bodies and of thin bodies are too wide.",
        [*_grid_and_field(), denoise(), p.height()],
        [
            Step("pole", "reduce_to_pole", (1, 0.5), {**GRID, **FIELD}),
            Step(
                "eigenvalue",
                "largest_eigenvalue",
                (2, 1),
                {**from_pole, **DENOISED},
                {"OUTPUT": "Eigenvalue"},
            ),
            Step("outlines", "outline_bodies", (2, 2), from_pole, {"OUTPUT": "Outlines"}),
        ],
    )


def depths_along_lines() -> Any:
    lines = {**GRID, **GROUND, "PROFILES": "$PROFILES"}
    return model(
        "Depths along lines",
        "This workflow finds the sources under lines that you draw across a survey grid. It uses "
        "the ratios of analytic signals, and Euler's equation. Draw each line at right angles to "
        "the strike, and well past the anomaly. Dip and strength need the field's direction. "
        f"{_DATE_HELP} {_GROUND_HELP} Both methods end in the same fit, so compare their depth_raw "
        "for an independent check.",
        [p.vector_input("PROFILES", "Lines", p.LINES), *_grid_and_field(), *_ground()],
        [
            Step(
                "ratios",
                "profile_analytic_signal",
                (1.2, 0.2),
                lines,
                {"OUTPUT": "Ratio sources", "REPORT": "Ratio report"},
            ),
            Step(
                "euler",
                "profile_euler",
                (1.2, 1.6),
                {**lines, **FIELD},
                {"OUTPUT": "Euler sources", "REPORT": "Euler report"},
            ),
        ],
    )


def readings_to_map() -> Any:
    numeric = QgsProcessingParameterField.DataType.Numeric
    return model(
        "Readings to interpreted map",
        "This workflow turns levelled readings into a map of outlines, edges and depths. It grids "
        "the readings and reduces the grid to the pole. Load the readings with Import readings "
        f"first. {_DATE_HELP} {_GROUND_HELP} Look at the grid before you trust the other results, "
        "because stripes along the lines become false edges.",
        [
            p.vector_input(p.INPUT, "Readings", p.POINTS),
            QgsProcessingParameterField("FIELD", "Magnetic field (nT)", None, p.INPUT, numeric),
            *p.field_direction(),
            denoise(),
            *_ground(),
        ],
        [
            Step("grid", "grid_readings", (1, 0), {"INPUT": "$INPUT", "FIELD": "$FIELD", **FIELD}),
            Step(
                "pole",
                "reduce_to_pole",
                (1, 2),
                {"INPUT": "@grid", "STYLE": 1, **FIELD},
                {"OUTPUT": "Pole"},
            ),
            Step(
                "depths",
                "euler_deconvolution",
                (2, 0),
                {"INPUT": "@grid", **GROUND},
                {"OUTPUT": "Depths"},
            ),
            Step("outlines", "outline_bodies", (2, 1), {"INPUT": "@pole"}, {"OUTPUT": "Outlines"}),
            Step(
                "edges",
                "trace_edges",
                (2, 3.2),
                {"INPUT": "@pole", **DENOISED},
                {"OUTPUT": "Edges"},
            ),
        ],
    )


def _borrowed(algorithm: str, *names: str) -> list[Any]:
    """Parameters as an algorithm declares them."""
    owner = QgsApplication.processingRegistry().algorithmById(f"maglens:{algorithm}")
    return [owner.parameterDefinition(name).clone() for name in names]


def raw_files_to_map() -> Any:
    rover, crs = _borrowed("import_readings", p.INPUT, "CRS")
    rover.setDescription("Rover's file")
    base = QgsProcessingParameterFile("BASE", "Base station's file", optional=True)
    base.setFileFilter(rover.fileFilter())
    field = QgsProcessingParameterString("FIELD", "Column with the readings", optional=True)
    clocks = _borrowed("correct_diurnal", "CLOCK_OFFSET", "DATE_ORDER")
    diurnal = {
        "INPUT": "@readings",
        "FIELD": "=coalesce(nullif(@FIELD, ''), @Import_readings_RAW_FIELD)",
        **{name: f"${name}" for name in ("BASE", "CLOCK_OFFSET", "DATE_ORDER")},
    }
    from_pole = {"INPUT": "@pole", "HEIGHT": "$HEIGHT"}
    return model(
        "Raw files to interpreted map",
        "This workflow turns the files of a rover and a base station into a tilt map and "
        "outlines. It removes the diurnal variation, levels the lines, grids them and reduces the "
        f"grid to the pole. {_DATE_HELP} Read the log and both reports before you trust the map. "
        "If the tilt is speckled, suppress the noise, or continue the grid upward first.",
        [
            rover,
            p.explained(base, "If left empty, repeated visits to a base point are used."),
            p.explained(field, "If left empty, it is recognised, and the log names it."),
            crs,
            *p.field_direction(),
            denoise(),
            p.height(),
            *map(p.advanced, clocks),
        ],
        [
            Step("readings", "import_readings", (1, 0), {"INPUT": "$INPUT", "CRS": "$CRS"}),
            Step("diurnal", "correct_diurnal", (1, 1), diurnal, {"REPORT": "Diurnal report"}),
            Step(
                "level",
                "level_lines",
                (1, 2),
                {"INPUT": "@diurnal", "FIELD": "@diurnal:CORRECTED_FIELD"},
                {"OUTPUT": "Readings", "REPORT": "Levelling report"},
            ),
            Step(
                "grid",
                "grid_readings",
                (1, 3),
                {"INPUT": "@level", "FIELD": "@level:LEVELLED_FIELD", **FIELD},
                {"OUTPUT": "Grid"},
            ),
            Step(
                "pole",
                "reduce_to_pole",
                (1, 4),
                {"INPUT": "@grid", "STYLE": 1, **FIELD},
                {"OUTPUT": "Pole"},
            ),
            Step("tilt", "tilt", (2, 5), {**from_pole, **DENOISED}, {"OUTPUT": "Tilt"}),
            Step("outlines", "outline_bodies", (2, 6), from_pole, {"OUTPUT": "Outlines"}),
        ],
    )


if __name__ == "__main__":
    start_qgis()
    models = edge_mapping, body_outlines, depths_along_lines, readings_to_map, raw_files_to_map
    for build in models:
        build().toFile(str(FOLDER / f"{build.__name__}.model3"))
