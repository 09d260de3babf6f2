"""Opening a .grd file, whichever program wrote it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Georeference, Grid, Layout
from .crs import ground_layout, spatial_reference
from .geosoft_binary import is_geosoft_grid, read_geosoft_binary
from .geosoft_crs import sidecar_crs
from .geosoft_lookalikes import read_lookalike

MAX_CELLS = 500_000_000


def read_geosoft_grid(path: str | Path, crs: str = "", most_cells: int = MAX_CELLS) -> Grid:
    """A Geosoft grid, or a Surfer or netCDF one. Its nodes become the centres of cells.

    `crs` is the system that the grid is in, and overrides the one in the file or its sidecar.
    """
    path, most_cells = Path(path), min(most_cells, MAX_CELLS)
    try:
        with path.open("rb") as file:
            head = file.read(4)
        if is_geosoft_grid(head):
            values, geotransform = read_geosoft_binary(path, most_cells)
            stated = ""
        else:
            values, geotransform, stated = read_lookalike(path, head, crs, most_cells)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    if np.isnan(np.fmin.reduce(values, axis=None)):
        progress.warn(f"Every node of {path.name} is a dummy.")
    place = Georeference(geotransform, _choose_crs(path, crs, stated or sidecar_crs(path)))
    _, a, b, _, c, d = geotransform
    rows, columns = values.shape
    layout = ground_layout(place, (rows, columns)) if place.crs else Layout((a, c), (b, d))
    return Grid(values, layout, history=(f"Imported from {path.name}",), georeference=place)


def _choose_crs(path: Path, given: str, stated: str) -> str:
    if not (given or stated):
        progress.warn(
            f"{path.name} has no CRS: no {path.name}.xml sidecar that states one lies beside it, "
            "and none was given. The output has none either. Set the CRS to place it on a map."
        )
    elif given and stated and not spatial_reference(given).IsSame(spatial_reference(stated)):
        progress.warn(
            f"{path.name} comes with the CRS {spatial_reference(stated).GetName()}. The one that "
            "was given is assigned instead; the grid is not reprojected."
        )
    return given or stated
