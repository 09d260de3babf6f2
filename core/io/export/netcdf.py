"""Writing a netCDF grid by the CF conventions, as GMT, xarray and GDAL read it.

GDAL's own writer would call the axes of a grid with no CRS longitude and latitude.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...grid import Array
from .nodes import Nodes

_LENGTHS = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "US_survey_foot": 1200 / 3937}


def write(nodes: Nodes, path: Path) -> None:
    from scipy.io import netcdf_file

    values, reference = nodes.values, nodes.reference()
    rows, columns = values.shape
    positions = nodes.x + nodes.width * np.arange(columns), nodes.y + nodes.height * np.arange(rows)
    axes = _axes(reference)
    with netcdf_file(str(path), "w", version=2) as file:

        def add(name: str, data: Array, dimensions: tuple[str, ...], **attributes: Any) -> None:
            variable = file.createVariable(name, data.dtype, dimensions)
            variable.data[...] = data
            for key, value in attributes.items():
                setattr(variable, key, value.encode() if isinstance(value, str) else value)

        file.Conventions = "CF-1.7"
        file.history = ("; ".join(nodes.grid.history) or "exported by MagLens").encode()
        for (name, about), along in zip(axes.items(), positions):
            file.createDimension(name, len(along))
            add(name, along, (name,), actual_range=along[[0, -1]], **about)
        system = {}
        if reference is not None:
            wkt = reference.ExportToWkt()
            add("crs", np.array(0, np.int32), (), crs_wkt=wkt, spatial_ref=wkt)
            system = {"grid_mapping": "crs"}
        extremes = np.array([np.nanmin(values), np.nanmax(values)], float)
        gap, unit = np.array([np.nan], values.dtype), nodes.grid.unit
        add(
            "z",
            values,
            tuple(axes)[::-1],
            units=unit,
            _FillValue=gap,
            actual_range=extremes,
            **system,
        )


def _axes(reference: Any) -> dict[str, dict[str, str]]:
    """The names and attributes of the eastward and the northward axis."""
    if reference is not None and reference.IsGeographic():
        return {
            "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
            "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
        }
    metres = 1.0 if reference is None else reference.GetLinearUnits()
    names = (name for name, size in _LENGTHS.items() if np.isclose(size, metres, 1e-9, 0))
    unit = next(names, f"{metres!r} m")
    return {
        name: {
            "standard_name": f"projection_{name}_coordinate",
            "units": unit,
            "axis": name.upper(),
        }
        for name in "xy"
    }
