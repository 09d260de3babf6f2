"""The coordinate system in the XML file that Oasis montaj writes beside a grid or a database."""

from __future__ import annotations

import html
import math
import re
from pathlib import Path

from .crs import spatial_reference
from .sidecars import crs_in_text, crs_named, sidecar_text, valid_crs


def sidecar_crs(path: Path) -> str:
    """The WKT that a Geosoft .xml or a .prj beside `path` states; empty if neither does."""
    return _geosoft_crs(sidecar_text(path, ".xml")) or crs_in_text(sidecar_text(path, ".prj"))


def _geosoft_crs(xml: str) -> str:
    # The file's history may name the systems of earlier grids; this one's is in its georeference.
    current = _without(xml, "lineage")
    start = re.search(r"<(?:\w+:)?georeference\b", current)
    georeference = current[start.start() if start else 0 :]
    projection = _attributes(georeference, "projection")
    code = projection.get("wellknown_epsg", "")
    wkt = valid_crs(f"EPSG:{code}") if re.fullmatch(r"\d{4,6}", code, re.ASCII) else ""
    wkt = (
        wkt
        or crs_named(projection.get("name", ""))
        or crs_in_text(current.replace("&quot;", '"'))
        or _transverse_mercator(projection, _attributes(georeference, "parameters"))
    )
    return _in_units(wkt, _attributes(georeference, "units")) if wkt else ""


def _without(xml: str, tag: str) -> str:
    marks = list(re.finditer(rf"</?(?:\w{{1,20}}:)?{tag}\b", xml))
    return xml[: marks[0].start()] + xml[marks[-1].end() :] if marks else xml


def _attributes(xml: str, tag: str) -> dict[str, str]:
    element = re.search(rf"<(?:\w{{1,20}}:)?{tag}\s([^<>]{{0,4000}})>", xml)
    pairs = re.findall(r"""(\w+)\s*=\s*(["'])(.*?)\2""", element[1]) if element else []
    return {name: html.unescape(value).strip() for name, _, value in pairs}


def _number(attributes: dict[str, str], name: str) -> float:
    try:
        return float(attributes[name])
    except (KeyError, ValueError):
        return math.nan


def _transverse_mercator(projection: dict[str, str], parameters: dict[str, str]) -> str:
    """A mine's or a contractor's own zone on a known datum."""
    names = ("lat_origin", "lon_origin", "scale", "false_east", "false_north")
    numbers = [_number(parameters, name) for name in names]
    if projection.get("type") != "TRANSVERSE_MERCATOR" or not all(map(math.isfinite, numbers)):
        return ""
    datum = crs_named(projection.get("datum", ""))
    if not datum or not spatial_reference(datum).IsGeographic():
        return ""
    reference = spatial_reference(datum)
    reference.SetTM(*numbers)
    return valid_crs(reference.ExportToWkt())


def _in_units(wkt: str, units: dict[str, str]) -> str:
    """Geosoft lets a grid in feet keep the name and code of a system defined in metres."""
    reference, metres = spatial_reference(wkt), _number(units, "unit_scale")
    if not (reference.IsProjected() and 0 < metres < math.inf):
        return wkt
    if math.isclose(metres, reference.GetLinearUnits(), rel_tol=1e-7):
        return wkt
    reference.SetLinearUnitsAndUpdateParameters(units.get("name", "unknown"), metres)
    return valid_crs(reference.ExportToWkt())
