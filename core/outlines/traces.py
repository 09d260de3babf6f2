"""Edges as lines: the ridges or the zero contour of an edge filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.denoising import denoised
from ..filters.edges import EDGE_FILTERS, EdgeFilter
from ..filters.guards import Step, admit
from ..fourier import kernels
from ..fourier.spectrum import Spectrum
from ..grid import Array, Grid
from ..numerics import marching, polygons
from ..numerics.scipy_modules import ndimage, spatial
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace

MIN_LENGTH_CELLS = 6
_SIGNAL_TO_NOISE = 15.0  # Curvature of the strongest edges over that of the noise, once smoothed.
_GAP_CELLS = 3.0
_ECHO_RATIO = 2.0
_FOLLOW = 0.5  # A line that is significant somewhere is followed down to this share of that.


@dataclass(frozen=True)
class Trace:
    """A line of (east, north) ground metres, traced `height` metres above the observations.

    `strength` is the mean size of the field's gradient along it, in nT/m. `strike` is NaN for a
    line that curls too much to have one. With several heights, a line of the lowest has moved by
    `shift` metres towards the azimuth `shift_direction` at the highest; otherwise both are NaN.
    """

    line: Array
    height: float
    strength: float
    length: float
    strike: float
    shift: float = math.nan
    shift_direction: float = math.nan


def trace_edges(
    grid: Grid,
    edge_filter: str = "horizontal_gradient",
    heights: Sequence[float] = (0.0,),
    *,
    smoothing: float | None = None,
    min_length: float | None = None,
    significance: float = SIGNIFICANCE,
    denoise: bool = False,
) -> list[Trace]:
    """Trace a filter of `edges.EDGE_FILTERS` on a pole-reduced grid, at each continuation height.

    Edges move down the dip as the height grows (Archibald and others, 1999).

    Parameters
    ----------
    grid
        The total-field anomaly in nT, reduced to the pole.
    edge_filter
        The id of the filter.
    heights
        Metres above the grid.
    smoothing
        The standard deviation of a Gaussian blur in metres. None chooses it from the noise.
    min_length
        The shortest line that is kept, in metres. None takes about eight cells.
    significance
        How many times the background an edge's curvature must be.
    denoise
        Whether to trace the filter of the `denoised` field, in place of the blurred one. The blur
        then only serves the test of significance, unless `smoothing` is given.

    Returns
    -------
    list of Trace
        From the lowest height up, and at each height the strongest first.
    """
    if edge_filter not in EDGE_FILTERS:
        raise InputError(
            f"There is no filter {edge_filter!r}. Choose from {', '.join(EDGE_FILTERS)}."
        )
    heights = sorted(set(heights))
    if not heights:
        raise InputError("No height was given. Give 0 to trace the field as it was observed.")
    admit(grid, Step.OUTLINES)
    with progress.stage(0, 0.15):
        space = ScaleSpace(grid)
    space.check_height(heights[0], share=1 / 2)
    with progress.held():
        clean = denoised(Spectrum(grid)) if denoise else None
    sets = []
    for done, height in enumerate(heights):
        with progress.stage(
            0.15 + 0.85 * done / len(heights), 0.15 + 0.85 * (done + 1) / len(heights)
        ):
            blur = _least_blur(space, height) if smoothing is None else smoothing
            level = Level(space, height, blur, full_size=True)
            shortest = (
                MIN_LENGTH_CELLS * level.step + 3 * blur if min_length is None else min_length
            )
            values = level.field
            if clean:
                kernel = kernels.upward(height)
                if smoothing:
                    kernel *= kernels.gaussian(2 * math.pi * smoothing, keep_long=True)
                with progress.held():
                    values = clean.filtered(kernel, grid.unit, "").values
            sets.append(_traces(level, values, EDGE_FILTERS[edge_filter], significance, shortest))
    if len(sets) > 1:
        sets[0] = _with_shifts(sets, heights, grid.cell_size)
    return [trace for traces in sets for trace in traces]


def _least_blur(space: ScaleSpace, height: float) -> float:
    for blur in space.heights(space.finest, math.sqrt(2), widest=1 / 40):
        level = Level(space, height, blur)
        inner = level.curvature[level.inside(2 * blur + level.step)]
        noise = max(level.curvature_noise, level.line_noise)
        if inner.size and np.quantile(inner, 0.995) > _SIGNAL_TO_NOISE * noise:
            break
    return blur


def _traces(
    level: Level, values: Array, edge_filter: EdgeFilter, significance: float, shortest: float
) -> list[Trace]:
    grid = level.space.grid
    smoothed = grid.with_values(np.where(level.inside(0), values, np.nan))
    with progress.stage(0.2, 0.4):
        spectrum = Spectrum(smoothed)
    spectrum.stripes = None  # The grid itself was checked when it was admitted.
    with progress.stage(0.4, 0.6):
        image = edge_filter.compute(spectrum).values
    usable = level.significant(_FOLLOW * significance) & ndimage.minimum_filter(
        np.isfinite(image), 5
    )
    image = np.nan_to_num(image)
    gradient = np.sqrt(sum(level.derivative(axis) ** 2 for axis in "xyz"))
    find = marching.zero_crossings if edge_filter.edge_at_zero else marching.ridge_crossings
    lines = _bridged(marching.lines(find(image, usable)), _GAP_CELLS + level.blur / level.step)

    traces = []
    threshold = significance * level.background
    for line in lines:
        progress.check()
        cells = tuple(np.round(line).astype(int).T)
        points = polygons.rounded(np.column_stack(level.position(*_steadied(line, level).T)))
        length = polygons.length(points)
        if (
            length >= shortest
            and np.quantile(level.curvature[cells], 0.7) > threshold
            and not _is_echo(points, gradient, level)
        ):
            strength = float(gradient[cells].mean())
            traces.append(Trace(points, level.height, strength, length, _strike(points)))
    return sorted(traces, key=lambda trace: -trace.strength)


def _steadied(line: Array, level: Level) -> Array:
    """Without the wiggles, finer than the blur, that noise puts into a flat crest."""
    width = 1 + 1.5 * level.blur / level.step
    if np.array_equal(line[0], line[-1]):
        # Smoothing twice and extrapolating keeps a small ring from shrinking.
        once = ndimage.gaussian_filter1d(line[:-1], width, axis=0, mode="wrap")
        ring = 2 * once - ndimage.gaussian_filter1d(once, width, axis=0, mode="wrap")
        return np.vstack([ring, ring[:1]])
    margin = math.ceil(4 * width)
    longer = np.pad(line, ((margin, margin), (0, 0)), mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(longer, width, axis=0)[margin:-margin]


def _is_echo(points: Array, gradient: Array, level: Level) -> bool:
    """Whether the field is far steeper just to one side of a line than on it.

    Filters also have ridges and zeros in the side lobes round bodies, where there is no edge.
    """
    points = points[:: 1 + len(points) // 100]
    along = np.gradient(points, axis=0)
    across = along[:, ::-1] * (1, -1) / (np.linalg.norm(along, axis=1)[:, None] + 1e-12)
    here = level.sample(gradient, *points.T)
    # Over a contact this is its depth.
    reach = math.sqrt(2) * here / (level.sample(level.curvature, *points.T) + 1e-30)
    sides = [level.sample(gradient, *(points + way * reach[:, None] * across).T) for way in (-1, 1)]
    return bool(np.mean(np.maximum(*sides) > _ECHO_RATIO * here) > 0.6)


def _bridged(lines: list[Array], gap: float) -> list[Array]:
    """Join loose ends that face each other across less than `gap` cells, nearest first."""
    closed = [line for line in lines if np.array_equal(line[0], line[-1])]
    loose = [line for line in lines if len(line) > 2 and not np.array_equal(line[0], line[-1])]
    if not loose:
        return closed
    progress.check()
    ends = np.array([line[[0, -1]] for line in loose]).reshape(-1, 2)
    behind = np.array([(line[:4][-1], line[-4:][0]) for line in loose]).reshape(-1, 2)
    heading = (ends - behind) / (np.linalg.norm(ends - behind, axis=1)[:, None] + 1e-12)
    pairs = spatial.cKDTree(ends).query_pairs(gap, output_type="ndarray")
    span = ends[pairs[:, 1]] - ends[pairs[:, 0]]
    distance = np.linalg.norm(span, axis=1)
    ahead = np.minimum(
        np.sum(heading[pairs[:, 0]] * span, 1), -np.sum(heading[pairs[:, 1]] * span, 1)
    )
    facing = ahead > 0.3 * distance - 0.5
    progress.check()
    links = [(2 * number, 2 * number + 1) for number in range(len(loose))]
    used: set[int] = set()
    for a, b in pairs[facing][np.argsort(distance[facing])].tolist():
        if used.isdisjoint((a, b)) and (a // 2 != b // 2 or len(loose[a // 2]) > 8):
            used.update((a, b))
            links.append((a, b))
    joined = []
    for path in marching.chains(np.array(links)):
        ring = path[0] == path[-1]
        nodes = path[1:] if ring and path[0] // 2 != path[1] // 2 else path
        parts = [loose[node // 2][:: -1 if node % 2 else 1] for node in nodes[:-1:2]]
        joined.append(np.vstack([*parts, parts[0][:1]] if ring else parts))
    return closed + joined


def _strike(line: Array) -> float:
    """The mean of the segments' directions by length, taken without their sense."""
    east, north = np.diff(line, axis=0).T
    steps = north + 1j * east
    mean = np.sum(steps**2 / (np.abs(steps) + 1e-300))
    if abs(mean) < 0.1 * np.abs(steps).sum():
        return math.nan
    half = np.sqrt(mean)
    return polygons.strike_of(half.imag, half.real)


def _with_shifts(sets: list[list[Trace]], heights: Sequence[float], cell: float) -> list[Trace]:
    """Follow each line of the lowest height from one height to the next."""
    if not all(sets):
        return sets[0]
    start = np.vstack([trace.line for trace in sets[0]])
    now, followed = start, np.ones(len(start), dtype=bool)
    for traces, rise in zip(sets[1:], np.diff(heights)):
        progress.check()
        above = np.vstack([trace.line for trace in traces])
        distance, nearest = spatial.cKDTree(above).query(now)
        followed &= distance < rise + cell
        now = above[nearest]
    cuts = np.cumsum([len(trace.line) for trace in sets[0]])[:-1]
    shifted = []
    for trace, moves, kept in zip(sets[0], np.split(now - start, cuts), np.split(followed, cuts)):
        if kept.mean() < 0.5:
            shifted.append(trace)
            continue
        east, north = moves[kept].mean(axis=0)
        shift = math.hypot(east, north)
        azimuth = math.degrees(math.atan2(east, north)) % 360 if shift > 0.2 * cell else math.nan
        shifted.append(replace(trace, shift=shift, shift_direction=azimuth))
    return shifted
