"""Measuring where a filtered map puts the edges of known bodies."""

from functools import cache

import numpy as np
from scipy import ndimage, signal

from maglens import core
from maglens.core.filters.edges import EDGE_FILTERS

from . import edge_cases
from .prisms import POLE, Prism, anomaly, derivative, mesh

_STEP = 1.0


@cache
def reduced(case_name, noise=0.0, height=0.0, **layout):
    """The case and its spectrum, continued upward and reduced to the pole as in the papers."""
    case = getattr(edge_cases, case_name)(**layout)
    grid = core.Grid(case.field(edge_cases.FIELD, noise), case.cell)
    return case, at_the_pole(grid, height)


def at_the_pole(grid, height):
    direction = core.Direction(*edge_cases.FIELD)
    return core.Spectrum(core.reduce_to_pole(core.Spectrum(grid, height), direction))


def section(grid, east, north, azimuth, distances):
    angle = np.radians(azimuth)
    index = grid.index(east + distances * np.sin(angle), north + distances * np.cos(angle))
    return ndimage.map_coordinates(grid.values, index, order=3)


def edge_offset(grid, name, prism, side=90, reach=250):
    """Metres from the middle of one side out to the nearest edge that the map shows, or NaN.

    `side` is the outward direction, clockwise from the prism's length.
    """
    half = (prism.width if side % 180 else prism.length) / 2
    offsets = np.arange(-min(half, reach), reach, _STEP)
    values = section(grid, prism.east, prism.north, prism.azimuth + side, half + offsets)
    if EDGE_FILTERS[name].edge_at_zero:
        found = offsets[:-1][np.diff(np.sign(values)) != 0]
    else:
        # A ridge must be the highest ground for a cell around, and reach a third of the map's top.
        around = ndimage.maximum_filter1d(values, int(2 * grid.cell_size / _STEP))
        strong = values > np.nanpercentile(grid.values, 99.9) / 3
        found = offsets[1:-1][((values == around) & strong)[1:-1]]
    return found[np.argmin(np.abs(found))] if len(found) else np.nan


def ridge_width(grid, prism, side=0):
    """Metres over which the ridge on one side stays above 90% of its crest."""
    half = (prism.width if side % 180 else prism.length) / 2
    values = section(grid, prism.east, prism.north, prism.azimuth + side, np.arange(half + 300))
    runs, _ = ndimage.label(values > 0.9 * values.max())
    return np.count_nonzero(runs == runs[np.argmax(values)]) * _STEP


def are_separated(grid, name, west, east):
    """Whether the map draws an edge for each of two neighbours, with open ground between."""
    values = section(grid, west.east, west.north, 90, np.arange(east.east - west.east))
    if EDGE_FILTERS[name].edge_at_zero:
        return np.count_nonzero(np.diff(np.sign(values))) >= 2
    top = np.nanpercentile(grid.values, 99.9)
    return len(signal.find_peaks(values, height=top / 2, prominence=top / 20)[0]) >= 2


def source_strength(bodies, east, north, magnetization=POLE):
    """From the eigenvalues of the gradients of the field's three exact components."""

    def component(axis, dx, dy, dz):
        return anomaly(bodies, east + dx, north + dy, axis, magnetization, height=-dz)

    tensor = [
        [component(axis, *step) - component(axis, *-step) for step in 0.5 * np.eye(3)]
        for axis in ((0, 90), (0, 0), POLE)
    ]
    low, middle, high = np.linalg.eigvalsh(np.transpose(tensor, (2, 3, 0, 1))).transpose(2, 0, 1)
    return np.sqrt(-(middle**2) - low * high)


@cache
def exact_filters():
    """A grid, each filter by its textbook formula on exact derivatives, and the strong cells."""
    bodies = [Prism(-500, 300, 600, 900, 150, 700), Prism(700, -500, 500, 400, 220, 600, 2, 30)]
    place = mesh(200, 220, 25)
    d = cache(lambda axes: derivative(bodies, *place, axes, step=0.5))
    x, y, z = d("x"), d("y"), d("z")
    thd, laplacian = np.hypot(x, y), d("xx") + d("yy")
    p = np.ptp(thd) / np.ptp(np.abs(laplacian))
    root = np.sqrt((d("xx") - d("yy")) ** 2 + 4 * d("xy") ** 2)

    def tilt_at(east, north):
        a, b, c = (derivative(bodies, place[0] + east, place[1] + north, axis) for axis in "xyz")
        return np.degrees(np.arctan2(c, np.hypot(a, b)))

    def deviation(values):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "edge"), (5, 5))
        return windows.std(axis=(2, 3))

    def thd_at(east, north, down):
        at = place[0] + east, place[1] + north
        return np.hypot(*(derivative(bodies, *at, axis, height=-down) for axis in "xy"))

    of_thd = [thd_at(*step) - thd_at(*-step) for step in 0.5 * np.eye(3)]
    truth = {
        "horizontal_gradient": thd,
        "analytic_signal": np.hypot(thd, z),
        "tilt": tilt_at(0, 0),
        "tilt_gradient": np.hypot(
            tilt_at(0.5, 0) - tilt_at(-0.5, 0), tilt_at(0, 0.5) - tilt_at(0, -0.5)
        ),
        "hyperbolic_tilt": np.arctanh(z / thd + 0j).real,
        "theta": thd / np.hypot(thd, z),
        "tdx": np.degrees(np.arctan(thd / np.abs(z))),
        "stm": np.hypot(d("xz"), d("yz")) / np.sqrt(d("xz") ** 2 + d("yz") ** 2 + d("zz") ** 2),
        "ilp": np.degrees(np.arcsin(thd / np.hypot(thd, p * laplacian))),
        "largest_eigenvalue": (laplacian + root) / 2,
        "normalized_std": deviation(z) / (deviation(x) + deviation(y) + deviation(z)),
        "normalized_gradient": thd / ndimage.maximum_filter(thd, 5),
        "tilt_of_gradient": np.degrees(np.arctan2(of_thd[2], np.hypot(*of_thd[:2]))),
        "source_strength": source_strength(bodies, *place),
    }
    strong = np.hypot(thd, z) > 0.1 * np.hypot(thd, z).max()
    return core.Grid(anomaly(bodies, *place, POLE).astype(np.float32), 25), truth, strong, d


def formula_error(name):
    """RMS departure from the exact filter where the signal is strong, in per cent of its RMS."""
    grid, truth, strong, _ = exact_filters()
    result = EDGE_FILTERS[name].compute(core.Spectrum(grid)).values
    if name == "hyperbolic_tilt":  # It is infinite along two contours.
        strong = strong & (np.abs(truth[name]) < 2)
    return (
        100 * np.linalg.norm((result - truth[name])[strong]) / np.linalg.norm(truth[name][strong])
    )
