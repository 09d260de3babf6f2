"""Reading the bodies of a forward model from a layer of polygons."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.core import QgsProcessingParameterField

from ...core import progress
from ...core.errors import InputError
from ...core.forward import Body
from ...core.geomagnetic import Direction
from ...core.io.crs import beside, is_on_earth
from ...core.io.readings.numbers import read_number
from ..common import grid_features, layers
from ..common.attributes import plain_value
from ..common.job import Job
from ..common.parameters import HEIGHT, INPUT, advanced, explained, number
from ..common.point_layers import field_name
from ..common.text import tr


class Property(NamedTuple):
    """A number that a body takes from a field or from a parameter.

    The field has one of the `names`, perhaps followed by one of the `units`. Any other field whose
    name matches the pattern `stem` may have been meant, in another unit.
    """

    title: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    stem: str


_METRES = ("m", "metres", "meters")
_DEGREES = ("deg", "degrees")
PROPERTIES = {
    "TOP": Property(
        "Depth to the top (m)", ("top", "depth_top", "top_depth", "depth_to_top"), _METRES, "top"
    ),
    "BOTTOM": Property(
        "Depth to the bottom (m)",
        ("bottom", "depth_bottom", "bottom_depth", "base", "depth_to_bottom"),
        _METRES,
        "bot|base|thick",
    ),
    "SUSCEPTIBILITY": Property(
        "Susceptibility (SI)",
        ("susceptibility", "susc", "suscept", "chi", "mag_susc", "mag_sus", "sus"),
        ("si",),
        "sus|chi|kappa",
    ),
    "TOP_ELEVATION": Property(
        "Elevation of the top (m)", ("elevation", "top_elevation", "top_elev"), _METRES, "top.*elev"
    ),
    "DIP": Property("Dip (°)", ("dip", "dip_angle"), _DEGREES, "dip|plunge"),
    "DIP_DIRECTION": Property(
        "Dip direction (°)",
        ("dip_dir", "dip_direction", "dip_azimuth", "dip_az"),
        _DEGREES,
        "dip.*(dir|az)|azim",
    ),
    "REMANENCE": Property(
        "Remanence (A/m)",
        ("remanence", "rem", "nrm"),
        ("am", "a_per_m"),
        r"rem(?!ark)|nrm|^q$|k.+berger",
    ),
    "REM_INCLINATION": Property(
        "Inclination of the remanence (°)",
        ("rem_inc", "rem_inclination", "rem_incl", "nrm_inc"),
        _DEGREES,
        "(rem|nrm).*inc|inc.*(rem|nrm)",
    ),
    "REM_DECLINATION": Property(
        "Declination of the remanence (°)",
        ("rem_dec", "rem_declination", "rem_decl", "nrm_dec"),
        _DEGREES,
        "(rem|nrm).*dec|dec.*(rem|nrm)",
    ),
}
# Fields that identify or describe a body, as those of Fit bodies and Outline bodies do.
_DESCRIPTIVE = re.compile(
    r"f?id|objectid|body|.*_err|strike|length|width|area|shape_.*|perimeter|mag|depth_gnd",
    re.IGNORECASE,
)
_BASIC = ("TOP", "BOTTOM", "SUSCEPTIBILITY")


def body_parameters() -> Iterator[Any]:
    for name, (title, names, *_) in PROPERTIES.items():
        hint = f"It is used for bodies that have no value in a field named {names[0]}."
        value = number(
            name, title, optional=True, decimals=5 if name == "SUSCEPTIBILITY" else 2, hint=hint
        )
        yield value if name in _BASIC else advanced(value)
    for name, (title, names, *_) in PROPERTIES.items():
        label = tr("{}: field").format(tr(title))
        field = QgsProcessingParameterField(f"{name}_FIELD", label, None, INPUT, optional=True)
        yield advanced(explained(field, f"If left empty, a field named {names[0]} is used."))


def read_bodies(
    job: Job, source: Any, target_crs: str, middle: float | None = None, lift: float = 0.0
) -> tuple[list[Body], list[float | None]]:
    """Bodies whose rings are still map coordinates in `target_crs`, and their tops' elevations.

    Longitudes are those nearest to `middle`, or else to the first body. `lift` is added to depths.
    """
    columns = {name: _column(job, source, name) for name in PROPERTIES}
    fallbacks = {name: job.optional_number(name) for name in PROPERTIES}
    _warn_of_unused(source, columns, fallbacks)
    source_crs, lift = layers.wkt(source.sourceCrs()), lift + job.number(HEIGHT)
    if is_on_earth(target_crs) and not is_on_earth(source_crs):
        progress.warn("The bodies have no CRS, and are taken to be in the grid's.")
    if not (is_on_earth(source_crs) and is_on_earth(target_crs)):
        source_crs = target_crs
    bodies: list[Body] = []
    elevations: list[float | None] = []
    for feature in source.getFeatures():
        progress.check()
        parts = grid_features.polygon_parts(feature.geometry(), source_crs, target_crs)
        if not parts:
            progress.warn("Features with no polygon were left out.")
        for ring in (ring for rings in parts for ring in rings):
            middle = ring[0, 0] if middle is None else middle
            ring[:, 0] = beside(ring[:, 0], middle, target_crs)
        try:
            if parts and not feature.geometry().isGeosValid():
                raise InputError("Its polygon is not valid. Mend it with Fix geometries.")
            values = {name: _value(feature, columns[name], fallbacks[name]) for name in PROPERTIES}
            bodies += [_body(rings, values, lift) for rings in parts]
            elevations += [values["TOP_ELEVATION"]] * len(parts)
        except InputError as error:
            raise InputError(f"Feature {feature.id()}: {error}") from None
    if not bodies:
        raise InputError("The layer holds no polygon. Draw the top of each body as one.")
    return bodies, elevations


def _column(job: Job, source: Any, name: str) -> str | None:
    if job.given(f"{name}_FIELD"):
        return field_name(job, source, f"{name}_FIELD")
    wanted = PROPERTIES[name]
    for full, unit in itertools.product(wanted.names, ("", *wanted.units)):
        for field in source.fields().names():
            # A shapefile cuts names to ten letters.
            is_cut = len(field) == 10 and field.lower() == full[:10]
            if is_cut or _letters(field) == _letters(full + unit):
                return str(field)
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _warn_of_unused(
    source: Any, columns: dict[str, str | None], fallbacks: dict[str, float | None]
) -> None:
    """Name the fields that may hold a property for which there is no other value."""
    unused = [
        field
        for field in source.fields()
        if field.name() not in columns.values() and not _DESCRIPTIVE.fullmatch(field.name())
    ]
    for name, wanted in PROPERTIES.items():
        if columns[name] or fallbacks[name] is not None:
            continue
        likely = [f.name() for f in unused if re.search(wanted.stem, f.name(), re.IGNORECASE)]
        likely = likely or [f.name() for f in unused if f.isNumeric() and name in _BASIC]
        if likely:
            progress.warn(
                f"No field is named {wanted.names[0]}, and these fields are not used: "
                f"{', '.join(likely[:20])}. If one holds '{wanted.title}', in that unit, choose "
                f"it as {name}_FIELD under Advanced parameters."
            )


def _value(feature: Any, column: str | None, fallback: float | None) -> float | None:
    text = plain_value(feature[column], str) if column else None
    return read_number(text, f"Its {column}") if text and text.strip() else fallback


def _body(rings: list[Any], values: dict[str, float | None], lift: float) -> Body:
    def assumed(name: str, default: float, warning: str = "") -> float:
        value = values[name]
        if value is None and warning:
            progress.warn(f"Bodies with no {PROPERTIES[name].names[0]} were given {warning}.")
        return default if value is None else value

    has_elevation = values["TOP_ELEVATION"] is not None
    top = assumed("TOP", 100, "one at 100 m" + ", unless their elevation is used" * has_elevation)
    bottom = assumed("BOTTOM", top + 500, "one 500 m below their top")
    dip, remanence = assumed("DIP", 90), assumed("REMANENCE", 0)
    susceptibility = assumed(
        "SUSCEPTIBILITY", *((0.0, "") if remanence else (0.01, "one of 0.01 SI"))
    )
    dip_direction = assumed("DIP_DIRECTION", 90, "one of 90° (east)" if dip != 90 else "")
    inclination, declination = values["REM_INCLINATION"], values["REM_DECLINATION"]
    direction = None
    if remanence and inclination is not None and declination is not None:
        direction = Direction(inclination, declination)
    elif remanence and (inclination, declination) != (None, None):
        raise InputError("Its remanence has only one angle. Give both rem_inc and rem_dec.")
    elif remanence:
        progress.warn("Remanence with no rem_inc and rem_dec was taken along the Earth's field.")
    return Body(
        rings, top + lift, bottom + lift, susceptibility, dip, dip_direction, remanence, direction
    )
