"""Writing the Grid Exchange Format, revision 3: a header of keywords, and rows of text."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from osgeo import gdal

from ... import progress
from ...errors import InputError
from ..crs import reproject
from ..gdal_access import GdalError, opened
from . import geosoft
from .nodes import Nodes

_DUMMY = -1e32
_LINE_LENGTH = 80
#: In degrees, about two metres, which is how well WGS 84 itself is tied to national datums.
_SAME_PLACE = 2e-5
_ORIGIN, _OFFSET = ("latitude_of_origin", "central_meridian"), ("false_easting", "false_northing")
#: The format's name and parameters for each of GDAL's projections.
_METHODS = {
    "Transverse_Mercator": ("Transverse Mercator", *_ORIGIN, "scale_factor", *_OFFSET),
    "Lambert_Conformal_Conic_1SP": (
        "Lambert Conic Conformal (1SP)",
        *(*_ORIGIN, "scale_factor", *_OFFSET),
    ),
    "Lambert_Conformal_Conic_2SP": (
        "Lambert Conic Conformal (2SP)",
        *("standard_parallel_1", "standard_parallel_2", *_ORIGIN, *_OFFSET),
    ),
}


def write(nodes: Nodes, path: Path) -> None:
    rows, columns = nodes.values.shape
    header = {
        "TITLE": _quoted(path.stem),
        "POINTS": columns,
        "ROWS": rows,
        "PTSEPARATION": nodes.width,
        "RWSEPARATION": nodes.height,
        "XORIGIN": nodes.x,
        "YORIGIN": nodes.y,
        "ROTATION": 0,
        "SENSE": 1,
        "TRANSFORM": f"1,0,{_quoted(nodes.grid.unit)}",
        "DUMMY": f"{_DUMMY:g}",
    }
    header.update(_system(nodes, header, path))
    digits = 9 if nodes.values.dtype == np.float32 else 12
    # A number also has a sign, a point, an exponent and a space.
    per_line = _LINE_LENGTH // (digits + 7)
    counts = np.diff([*range(0, columns, per_line), columns])
    row_format = "".join(" ".join([f"%.{digits}g"] * count) + "\n" for count in counts)
    with path.open("w", encoding="ascii", newline="\n") as file:
        _write_header(file, header)
        for block in nodes.blocks(_DUMMY, float):
            file.writelines(row_format % tuple(row) for row in block.tolist())
    geosoft.write_sidecar(nodes, path)


def _write_header(file: TextIO, items: dict[str, Any]) -> None:
    file.writelines(f"#{key}\n{_continued(str(value))}\n" for key, value in items.items())
    file.write("#GRID\n")


def _system(nodes: Nodes, header: dict[str, Any], path: Path) -> dict[str, str]:
    """The items that state the CRS, if GDAL, and so QGIS, reads them back to the same place."""
    if (reference := nodes.reference()) is None:
        return {}
    for items in _statements(reference):
        with path.open("w", encoding="ascii", newline="\n") as file:
            _write_header(file, {**header, **items})
        with contextlib.suppress(GdalError, InputError):
            stated = opened(gdal.OpenEx, str(path), gdal.OF_RASTER, ["GXF"]).GetProjection()
            found, true = (
                reproject(nodes.x, nodes.y, wkt, "EPSG:4326")
                for wkt in (stated, reference.ExportToWkt())
            )
            if np.allclose(found, true, 0, _SAME_PLACE):
                return items
    progress.warn(
        f"The header of {path.name} cannot state the CRS {reference.GetName()}, so only "
        f"{path.name}.xml does. Import Geosoft grid reads that. In other programs, assign the CRS."
    )
    return {}


def _statements(reference: Any) -> Iterator[dict[str, str]]:
    """The CRS with its datum's short name, which is the format's, and then with the long one."""
    method = _METHODS.get(reference.GetAttrValue("PROJECTION"))
    # Readers disagree on the unit of a false easting, unless that is the metre.
    if not (reference.IsGeographic() or (method and reference.GetLinearUnits() == 1)):
        return
    projection = '"Geographic"'
    if method:
        numbers = (f"{reference.GetProjParm(parameter):.15g}" for parameter in method[1:])
        projection = ",".join([_quoted(method[0]), *numbers])
    ellipsoid = f"{reference.GetSemiMajor()!r},{geosoft.eccentricity(reference)!r},0"
    for datum in (reference.CloneGeogCS().GetName(), reference.GetAttrValue("DATUM")):
        lines = _quoted(reference.GetName()), f"{_quoted(datum)},{ellipsoid}", projection
        yield {"UNIT_LENGTH": "m,1" if method else "dega,1", "MAP_PROJECTION": "\n".join(lines)}


def _quoted(text: str) -> str:
    return '"{}"'.format(re.sub(r"[^\w /().+^-]", "_", text, flags=re.ASCII)[:60])


def _continued(text: str) -> str:
    """Long lines, broken with the format's backslash."""
    return re.sub(rf"(.{{{_LINE_LENGTH - 1}}})(?=.)", "\\1\\\\\n", text)
