"""Short ways to declare parameters, and the groups of them that many algorithms share."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ...core.numerics.windows import LARGEST_WINDOW
from .text import tr

INPUT = "INPUT"
BAND = "BAND"
OUTPUT = "OUTPUT"
REPORT = "REPORT"
HEIGHT = "HEIGHT"
PADDING = "PADDING"
STYLE = "STYLE"
WINDOW = "WINDOW"
INCLINATION = "INCLINATION"
DECLINATION = "DECLINATION"
DATE = "DATE"

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector

_ANY = sys.float_info.max


def explained(definition: Any, hint: str) -> Any:
    """With a tooltip, which `qgis_process help` and the reference also show."""
    if hint:
        definition.setHelp(tr(" ".join(hint.split())))
    return definition


def advanced(definition: Any) -> Any:
    definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def number(
    name: str,
    title: str,
    default: float | None = None,
    *,
    minimum: float = -_ANY,
    maximum: float = _ANY,
    optional: bool = False,
    whole: bool = False,
    decimals: int = 2,
    hint: str = "",
) -> Any:
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if whole else kinds.Double
    definition = QgsProcessingParameterNumber(name, tr(title), kind, default, optional)
    if minimum > -_ANY:
        definition.setMinimum(minimum)
    if maximum < _ANY:
        definition.setMaximum(maximum)
    if not whole:
        definition.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return explained(definition, hint)


def choice(name: str, title: str, options: Sequence[str], default: int = 0, hint: str = "") -> Any:
    labels = [tr(option) for option in options]
    return explained(QgsProcessingParameterEnum(name, tr(title), labels, False, default), hint)


def flag(name: str, title: str, default: bool, hint: str = "") -> Any:
    return explained(QgsProcessingParameterBoolean(name, tr(title), default), hint)


def date(title: str = "Survey date", optional: bool = False, hint: str = "") -> Any:
    kind = QgsProcessingParameterDateTime.Type.Date
    return explained(QgsProcessingParameterDateTime(DATE, tr(title), kind, None, optional), hint)


def grid_input(title: str = "Magnetic grid", optional: bool = False) -> list[Any]:
    """`INPUT` and `BAND`."""
    return [
        QgsProcessingParameterRasterLayer(INPUT, tr(title), None, optional),
        # Optional, or qgis_process 3.22 would demand it despite its default.
        advanced(QgsProcessingParameterBand(BAND, tr("Band"), 1, INPUT, True)),
    ]


def vector_input(name: str, title: str, kind: Any, optional: bool = False, hint: str = "") -> Any:
    return explained(
        QgsProcessingParameterFeatureSource(name, tr(title), [kind], None, optional), hint
    )


def field_direction(
    title: str = "Survey date, for the field's direction",
    hint: str = "The field's angles are taken from IGRF-14 (1900 to 2030) at the centre of the "
    "data. If left empty, the date or the angles that the grid records are used.",
) -> list[Any]:
    """`INCLINATION`, `DECLINATION` and `DATE`, which `Job.direction` reads."""
    return [
        date(title, optional=True, hint=hint),
        number(
            INCLINATION,
            "or field inclination (°)",
            minimum=-90,
            maximum=90,
            optional=True,
            hint="It is positive down, and so negative south of the magnetic equator. If you give "
            "the angles, the date is not used.",
        ),
        number(
            DECLINATION,
            "and field declination (°)",
            minimum=-360,
            maximum=360,
            optional=True,
            hint="It is measured clockwise from true north, and not from the map's north.",
        ),
    ]


def height() -> Any:
    hint = (
        "This weakens noise and stripes along the lines. One or two cell sizes are usually enough."
    )
    return number(HEIGHT, "First continue upward by (m)", 0, minimum=0, hint=hint)


def window(default: int) -> Any:
    title = "Window width (an odd number of cells)"
    return number(WINDOW, title, default, minimum=3, maximum=LARGEST_WINDOW, whole=True)


def padding() -> Any:
    hint = """It is added on each side. If left empty, MagLens chooses it. With 0, the grid is
    taken as periodic, and no trend is removed."""
    title = "Padding (fraction of the size)"
    return advanced(number(PADDING, title, minimum=0, maximum=2, optional=True, hint=hint))


def style(edges: bool = False) -> Any:
    """`STYLE`, in the order of `styling.rasters.Look`."""
    looks = [
        "Colour",
        "Equalized colour with sun shading",
        "Edges only, to lie over a geological map",
    ]
    hint = (
        "This changes how the layer is drawn, and never its values. It is saved beside the output."
    )
    return choice(STYLE, "Style", looks if edges else looks[:2], hint=hint)


def raster_output(title: str, name: str = OUTPUT, optional: bool = False) -> Any:
    return QgsProcessingParameterRasterDestination(name, tr(title), None, optional, not optional)


def vector_output(title: str, kind: Any, name: str = OUTPUT, optional: bool = False) -> Any:
    return QgsProcessingParameterFeatureSink(name, tr(title), kind, None, optional, not optional)


def report_output(title: str = "Report", by_default: bool = True) -> Any:
    filters = tr("HTML files (*.html)")
    return QgsProcessingParameterFileDestination(REPORT, tr(title), filters, None, True, by_default)
