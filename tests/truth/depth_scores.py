"""How well a depth method does on scenes whose bodies are known."""

import itertools
from typing import NamedTuple

import numpy as np

from maglens.core import Spectrum, depth, reduce_to_pole
from maglens.core.bodies import fit_bodies
from maglens.core.depth.points import stacked, table
from maglens.tests.truth import scene_lines
from maglens.tests.truth.messages import heard

_COLUMNS = ("east", "north", "depth", "depth_err")


def _tabled(sources):
    return table(**{name: np.array([getattr(each, name) for each in sources]) for name in _COLUMNS})


def strongest_bodies(grid, field):
    return _tabled(fit_bodies(grid, field, max_bodies=8).bodies)


def along_lines(grid, _):
    """The sources on three lines to the north and three to the east."""
    half, rows = min(grid.shape) * grid.cell_size / 2, []
    for share, turn in itertools.product((-0.6, 0, 0.6), (1, 1j)):
        start, end = ((share + side) * half * turn for side in (-1j, 1j))
        result, heading = scene_lines.interpret(grid, start, end)
        for source in result.sources:
            place = start + heading * source.distance
            rows.append((place.real, place.imag, source.depth, source.depth_err))
    return table(**dict(zip(_COLUMNS, np.transpose(rows))))


METHODS = {
    "Euler": lambda grid, field: depth.euler_deconvolution(grid).sources,
    "Tilt-depth": lambda grid, field: depth.tilt_depth(reduce_to_pole(Spectrum(grid), field)),
    "SPI": lambda grid, field: depth.source_parameter_imaging(grid),
    "Hilbert": lambda grid, field: _tabled(depth.hilbert_depth(grid, field)),
}


class Score(NamedTuple):
    """Of the points that have a true depth. `bar` is the median error bar over the median miss."""

    count: int
    bias: float
    error: float
    coverage: float
    bar: float


def score(points):
    points = points[np.isfinite(points.true)]
    miss = points.depth - points.true
    return Score(
        len(points),
        np.median(miss / points.true),
        np.median(np.abs(miss) / points.true),
        np.mean(np.abs(miss) < 2 * points.depth_err),
        np.median(points.depth_err) / np.median(np.abs(miss)),
    )


def on_scenes(method, scenes):
    """The points of all the scenes, each with the `true` depth and the `kind` of its body.

    A point on no body has NaN. No two bodies have the same depth, so `true` also tells them apart.
    """
    rows = []
    for scene in scenes:
        with heard():
            points = METHODS[method](scene.grid, scene.field)
        for point in points:
            body = scene.body_under(point.east, point.north)
            truth = (body.top, body.kind) if body else (np.nan, "")
            rows.append((point.depth, point.depth_err, *truth))
    return table(**dict(zip(("depth", "depth_err", "true", "kind"), map(np.array, zip(*rows)))))


def under_cover(method, models):
    """The points that a function finds on pairs of a scene and its cover, with the `true` depth."""
    found = []
    for (grid, field, *_), cover in models:
        with heard():
            points = method(grid, field)
        cells = np.round(grid.index(points.east, points.north)).astype(int)
        true = np.broadcast_to(cover, grid.shape).flat[
            np.ravel_multi_index(cells, grid.shape, "clip")
        ]
        found.append(table(depth=points.depth, depth_err=points.depth_err, true=true))
    return stacked(found)


def bodies_found(points):
    return len(np.unique(points.true[np.isfinite(points.true)]))
