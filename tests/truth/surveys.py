"""Flight lines over exact fields, and the Osborne survey with lines withheld."""

import subprocess
import tempfile
from functools import cache

import numpy as np
from scipy import ndimage

from maglens.core.io.map_plane import on_map_plane
from maglens.core.io.readings import read_readings

OSBORNE_CRS = "EPSG:32754"
WINDOW_SIZE = 6000


def flight_lines(size=3000, spacing=200, step=10, azimuth=90, wander=0.05):
    """x, y of wavy lines that cover a square from the origin; `wander` is in spacings."""
    along, across = np.meshgrid(np.arange(-size, size, step), np.arange(-size, size, spacing))
    across = across + wander * spacing * np.sin(along / (2.3 * spacing) + 1.7 * across / spacing)
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    x, y = size / 2 + along * sin + across * cos, size / 2 + along * cos - across * sin
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) <= size)
    return x[inside], y[inside]


def dike(x, y, strike, depth=100, through=(1500, 1500)):
    """A thin, endless dike: 500 nT over its top."""
    angle = np.radians(strike)
    across = (x - through[0]) * np.cos(angle) - (y - through[1]) * np.sin(angle)
    return 500 * depth * (depth + 0.5 * across) / (across**2 + depth**2)


def dipole(x, y, depth, at=(1500, 1500)):
    """A vertical dipole at the pole: 500 nT over it."""
    squared = (x - at[0]) ** 2 + (y - at[1]) ** 2
    return 250 * depth**3 * (2 * depth**2 - squared) / (squared + depth**2) ** 2.5


def cell_centres(grid):
    x0, width, _, y0, _, height = grid.georeference.geotransform
    rows, columns = np.indices(grid.shape) + 0.5
    return x0 + columns * width, y0 + rows * height


def sample(grid, x, y, order=1):
    x0, width, _, y0, _, height = grid.georeference.geotransform
    where = [(y - y0) / height - 0.5, (x - x0) / width - 0.5]
    return ndimage.map_coordinates(grid.values, where, order=order, mode="nearest")


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@cache
def _osborne_readings(data):
    return read_readings(data / "osborne" / "readings.csv.xz", crs="EPSG:4326")


@cache
def osborne(data):
    """Easting, northing, anomaly and line of every reading."""
    readings = _osborne_readings(data)
    x, y, *_ = on_map_plane(readings.x, readings.y, readings.crs, OSBORNE_CRS)
    return x, y, readings.columns["total_field_anomaly_nt"], readings.columns["flight_line"]


def osborne_elevations(data):
    return _osborne_readings(data).columns["height_orthometric_m"]


def withheld_lines(data, west, south, phase, with_elevations=False):
    """A window's readings as (kept, withheld): every fourth line, scored away from the edges."""
    x, y, values, line = osborne(data)
    margin = WINDOW_SIZE / 2 - np.maximum(
        np.abs(x - west - WINDOW_SIZE / 2), np.abs(y - south - WINDOW_SIZE / 2)
    )
    columns = x, y, values, osborne_elevations(data), line, margin
    x, y, values, z, line, margin = (a[margin >= 0] for a in columns)
    traverses = [n for n in np.unique(line) if np.ptp(x[line == n]) > np.ptp(y[line == n])]
    traverses.sort(key=lambda n: np.median(y[line == n]))
    withheld = np.isin(line, traverses[phase::4])
    table = np.array([x, y, values, z] if with_elevations else [x, y, values])
    return table[:, ~withheld], table[:, withheld & (margin > 300)]


def gmt_prediction(kept, x, y, west, south, tension, cell=50):
    """`blockmean` and `surface` on a window, sampled bilinearly."""
    region = [f"-R{west}/{west + WINDOW_SIZE}/{south}/{south + WINDOW_SIZE}", f"-I{cell}"]
    with tempfile.TemporaryDirectory() as folder:

        def gmt(*arguments, data=None):
            command = ["gmt", *arguments]
            return subprocess.run(command, input=data, cwd=folder, capture_output=True, check=True)

        means = gmt("blockmean", "-bi3d", "-bo3d", *region, data=kept.T.tobytes()).stdout
        gmt("surface", "-bi3d", *region, f"-T{tension}", "-Ggrid.nc", data=means)
        nodes = np.frombuffer(gmt("grd2xyz", "grid.nc", "-ZBLd").stdout)
    nodes = nodes.reshape(WINDOW_SIZE // cell + 1, -1)
    return ndimage.map_coordinates(nodes, [(y - south) / cell, (x - west) / cell], order=1)
