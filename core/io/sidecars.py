"""Files that travel beside a survey file, and the coordinate systems that they state."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from osgeo import osr

from ..errors import InputError
from .crs import spatial_reference

_LARGEST = 2**23
_WKT = re.compile(r"(?:PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[[^<>]*\]")


def find_sidecar(path: Path, suffix: str) -> Path | None:
    """survey.grd.xml or else survey.xml, in any letter case, for `suffix` ".xml"."""
    try:
        neighbours = {other.name.lower(): other for other in sorted(path.parent.iterdir())}
    except OSError:
        return None
    for name in (path.name + suffix, path.stem + suffix):
        for candidate in (path.with_name(name), neighbours.get(name.lower())):
            if candidate is not None and candidate.is_file():
                return candidate
    return None


def sidecar_text(path: Path, suffix: str) -> str:
    """The text of a sidecar; empty if there is none that can be read."""
    sidecar = find_sidecar(path, suffix)
    if sidecar is None:
        return ""
    try:
        with sidecar.open("rb") as file:
            data = file.read(_LARGEST)
    except OSError:
        return ""
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


def crs_in_text(text: str) -> str:
    """The WKT in a text, if it is valid; else empty."""
    start = re.search(r"(?:PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", text)
    match = _WKT.match(text, start.start()) if start else None
    return valid_crs(match[0]) if match else ""


def crs_named(name: str) -> str:
    """The WKT of the system with just this name, such as "GDA94 / MGA zone 55"; else empty."""
    code = _codes_by_name().get(_letters(name)) if name else None
    return valid_crs(f"EPSG:{code}") if code else ""


@cache
def _codes_by_name() -> dict[str, str]:
    flat = (osr.OSR_CRS_TYPE_GEOGRAPHIC_2D, osr.OSR_CRS_TYPE_PROJECTED)
    systems = osr.GetCRSInfoListFromDatabase("EPSG")
    return {_letters(s.name): s.code for s in systems if s.type in flat and not s.deprecated}


def valid_crs(definition: str) -> str:
    """The WKT for WKT or "EPSG:n"; empty if GDAL does not know it."""
    try:
        return str(spatial_reference(definition).ExportToWkt(["FORMAT=WKT2"]))
    except (InputError, RuntimeError):
        return ""


def _letters(name: str) -> str:
    return re.sub(r"\W", "", name).lower()
