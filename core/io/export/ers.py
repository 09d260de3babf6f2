"""Writing an ER Mapper grid: a text header, and the values in a file with no extension.

GDAL 3.10's own writer fails on any grid that has a CRS.
"""

from __future__ import annotations

import math
from pathlib import Path

from .nodes import Nodes
from .sidecar import write_gdal_sidecar

#: It is the same number in single precision, in double precision and as text.
_NULL = -1e10
_DATUMS = {"WGS 84": "WGS84", "NAD27": "NAD27", "NAD83": "NAD83", "GDA94": "GDA94"}
_FOOT = 0.3048


def write(nodes: Nodes, path: Path) -> None:
    (rows, columns), (left, top) = nodes.values.shape, nodes.top_left
    from_top = nodes._replace(values=nodes.values[::-1])
    with path.with_suffix("").open("wb") as file:
        for block in from_top.blocks(_NULL, nodes.values.dtype.newbyteorder("<")):
            file.write(block.tobytes())
    system = "".join(f'\t\t{key}\t= "{value}"\n' for key, value in _system(nodes).items())
    header = f"""DatasetHeader Begin
\tVersion\t= "6.0"
\tDataSetType\t= ERStorage
\tDataType\t= Raster
\tByteOrder\t= LSBFirst
\tCoordinateSpace Begin
{system}\t\tCoordinateType\t= EN
\t\tRotation\t= 0:0:0.0
\tCoordinateSpace End
\tRasterInfo Begin
\t\tCellType\t= IEEE{nodes.values.itemsize}ByteReal
\t\tNullCellValue\t= {_NULL:.0f}
\t\tCellInfo Begin
\t\t\tXdimension\t= {nodes.width!r}
\t\t\tYdimension\t= {nodes.height!r}
\t\tCellInfo End
\t\tNrOfLines\t= {rows}
\t\tNrOfCellsPerLine\t= {columns}
\t\tRegistrationCoord Begin
\t\t\tEastings\t= {left!r}
\t\t\tNorthings\t= {top!r}
\t\tRegistrationCoord End
\t\tNrOfBands\t= 1
\tRasterInfo End
DatasetHeader End
"""
    path.write_text(header, encoding="ascii")
    write_gdal_sidecar(nodes, path)


def _system(nodes: Nodes) -> dict[str, str]:
    """By the format's own names for the common systems, and else by the EPSG code."""
    reference, code = nodes.reference(), nodes.epsg_code()
    if not code:
        return {"Datum": "RAW", "Projection": "RAW"}
    datum, zone = _DATUMS.get(reference.CloneGeogCS().GetName()), reference.GetUTMZone()
    if datum and reference.IsGeographic():
        return {"Datum": datum, "Projection": "GEODETIC"}
    if datum and zone and reference.GetLinearUnits() == 1:
        family = "NUTM" if zone > 0 else "MGA" if datum == "GDA94" else "SUTM"
        return {"Datum": datum, "Projection": f"{family}{abs(zone):02d}", "Units": "METERS"}
    system = dict.fromkeys(("Datum", "Projection"), f"EPSG:{code}")
    is_in_feet = math.isclose(reference.GetLinearUnits(), _FOOT, rel_tol=1e-5)
    return {**system, "Units": "FEET"} if is_in_feet else system
