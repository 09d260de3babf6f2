"""Writing a Geosoft grid, uncompressed, with the XML file that states its CRS."""

from __future__ import annotations

import math
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ..geosoft_binary import FLOAT_DUMMY, float_header
from .nodes import Nodes

_TRANSVERSE_MERCATOR = {
    "scale": "scale_factor",
    "false_east": "false_easting",
    "false_north": "false_northing",
    "lat_origin": "latitude_of_origin",
    "lon_origin": "central_meridian",
}


def write(nodes: Nodes, path: Path) -> None:
    place = nodes.width, nodes.height, nodes.x, nodes.y, nodes.rotation
    with path.open("wb") as file:
        file.write(float_header(nodes.values, *place))
        for block in nodes.blocks(FLOAT_DUMMY, nodes.values.dtype.newbyteorder("<")):
            file.write(block.tobytes())
    write_sidecar(nodes, path)


def write_sidecar(nodes: Nodes, path: Path) -> None:
    grid, reference = nodes.grid, nodes.reference()
    description = "; ".join([f"Unit: {grid.unit}", *grid.history])
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gmd:MD_Metadata xmlns:gmd="http://www.isotc211.org/2005/gmd">',
        '<geosoft xmlns="http://www.geosoft.com/schema/geo"><dataset version="1">',
        f"<title>{_text(path.stem)}</title>",
        f"<georeference>{_projection(reference, nodes.epsg_code())}</georeference>",
        *([f"<wkt>{escape(reference.ExportToWkt())}</wkt>"] if reference else []),
        f"<description>{_text(description)}</description>",
        "</dataset></geosoft></gmd:MD_Metadata>\n",
    ]
    path.with_name(f"{path.name}.xml").write_text("\n".join(lines), encoding="utf-8")


def eccentricity(reference: Any) -> float:
    return math.sqrt(1 - (reference.GetSemiMinor() / reference.GetSemiMajor()) ** 2)


def _projection(reference: Any, code: str) -> str:
    if reference is None or not (reference.IsProjected() or reference.IsGeographic()):
        metres = reference.GetLinearUnits() if reference else 1.0
        return f'<projection type="UNKNOWN">{_units(metres)}</projection>'
    about = {
        "type": "PROJECTED" if reference.IsProjected() else "GEOGRAPHIC",
        # A reader goes by the name, so a system that was changed must not keep it.
        **({"name": reference.GetName(), "wellknown_epsg": code} if code else {"name": "*"}),
        "datum": reference.CloneGeogCS().GetName(),
        "ellipsoid": reference.GetAttrValue("SPHEROID"),
        "radius": reference.GetSemiMajor(),
        "eccentricity": eccentricity(reference),
    }
    if reference.IsGeographic():
        return f'<projection {_attributes(about)}><units name="dega" unit_scale="1"/></projection>'
    inner = _units(reference.GetLinearUnits())
    if reference.GetAttrValue("PROJECTION") == "Transverse_Mercator":
        about["type"] = "TRANSVERSE_MERCATOR"
        numbers = {
            key: reference.GetNormProjParm(name) for key, name in _TRANSVERSE_MERCATOR.items()
        }
        inner = f"<parameters {_attributes(numbers)}/>{inner}"
    return f"<projection {_attributes(about)}>{inner}</projection>"


def _units(metres: float) -> str:
    known = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "ftUS": 1200 / 3937}
    name = next((key for key, size in known.items() if np.isclose(size, metres, 1e-9, 0)), "*")
    return f'<units name="{name}" unit_scale="{metres!r}"/>'


def _attributes(values: dict[str, Any]) -> str:
    return " ".join(f'{name}="{_text(str(value))}"' for name, value in values.items())


def _text(text: str) -> str:
    return escape("".join(filter(str.isprintable, text)))
