"""Outlines of bodies, each from the finest scale at which noise leaves it whole."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.guards import Step, admit
from ..grid import Array, Grid
from ..numerics.polygons import principal_axes, signed_area
from ..numerics.scipy_modules import ndimage, spatial
from ..scale_space import SIGNIFICANCE, Level, ScaleSpace
from ..scale_space.anomalies import Anomalies
from .equator import are_stripes
from .outline import Outline
from .regions import Region, regions

_LOBE_MARGIN = 3.0  # An anomaly spreads beyond its outline, so its side lobe exceeds the estimate.
_LOBE_SHARE = 0.75  # Of a region's vertical derivative. With less explained, a body lies under it.
_LOBE_REACH = 15  # Widths. A side lobe has fallen a thousandfold by then.
_POINTS = 48  # That stand for a region.
_STRETCH = 3  # Widths along a body, on each side of its strongest part.
_ROUND = 1.15  # A body less elongated than this has no strike.


@dataclass(frozen=True)
class _Candidate:
    """A region, as the cells `mask` of a `window` of the whole grid."""

    outline: Outline
    window: tuple[slice, slice]
    mask: Array
    points: Array  # A few ground positions spread over it,
    gradients: Array  # and the vertical derivative at each, times its sign.

    @property
    def sign(self) -> int:
        return 1 if self.outline.amplitude > 0 else -1


def outline_bodies(
    grid: Grid,
    *,
    positive: bool = True,
    negative: bool = False,
    height: float = 0.0,
    smoothing: float | None = None,
    significance: float = SIGNIFICANCE,
) -> list[Outline]:
    """Outlines from the zero contour of the largest eigenvalue of a pole-reduced grid's curvature.

    After Zareie and Hamidzadeh Moghadam (2019). Negative bodies use the smallest eigenvalue.

    Parameters
    ----------
    grid
        The total-field anomaly in nT, reduced to the pole.
    positive, negative
        Whether to outline highs, and lows.
    height
        An upward continuation, in metres.
    smoothing
        The standard deviation of a Gaussian blur, in metres. None gives each body the least that
        its noise allows.
    significance
        How many times the background a body's curvature must be.

    Returns
    -------
    list of Outline
        The strongest comes first.
    """
    if not (positive or negative):
        raise InputError("Neither positive nor negative bodies were asked for. Choose one or both.")
    admit(grid, Step.OUTLINES)
    with progress.stage(0, 0.15):
        space = ScaleSpace(grid)
    space.check_height(height, share=1 / 2)
    blurs = (
        [smoothing]
        if smoothing is not None
        else space.heights(space.finest, math.sqrt(2), widest=1 / 15)
    )
    taken = {sign: np.zeros(grid.shape, dtype=bool) for sign in (1, -1)}
    kept: list[_Candidate] = []
    doubtful: list[_Candidate] = []
    anomalies = Anomalies(grid, significance)

    def claim(candidate: _Candidate) -> None:
        progress.check()
        held = taken[candidate.sign][candidate.window]
        if not held[candidate.mask].any():
            held |= candidate.mask
            kept.append(candidate)

    with progress.stage(0.15, 0.95):
        for level in space.levels([height] * len(blurs), blurs):
            anomalies.add(level)
            for sign, cells in taken.items():
                for region in regions(level, sign, significance, level.resampled(cells)):
                    (claim if region.closed else doubtful.append)(_placed(region, level))
    for candidate in sorted(
        doubtful, key=lambda each: -min(each.outline.clarity, 3 * significance)
    ):
        claim(candidate)
    bodies = _without_side_lobes(kept)
    stripes = are_stripes([each.outline for each in bodies], grid.state)
    if stripes.any():
        progress.info(
            f"Faint features that were not outlined: {stripes.sum():,}. They lie along the "
            "declination from far stronger bodies, where pole reduction leaves false trails."
        )
        bodies = [each for each, is_stripe in zip(bodies, stripes) if not is_stripe]
    wanted = [each for each in bodies if (positive if each.sign > 0 else negative)]
    advice = "Trace edges shows their sides."
    if len(wanted) < len(bodies):
        advice = f"Outline both positive and negative bodies. If they are still missing: {advice}"
    places = [np.vstack([each.points, *each.outline.rings]) for each in wanted]
    anomalies.warn_of_missed(np.vstack([np.zeros((0, 2)), *places]), advice)
    return sorted((each.outline for each in wanted), key=lambda outline: -abs(outline.amplitude))


def _without_side_lobes(candidates: list[_Candidate]) -> list[_Candidate]:
    """Drop the regions that are, nearly all over, the side lobes of stronger opposite bodies.

    An anomaly f over an area dA adds -f dA / (2π r³) to the vertical derivative at a distance r.
    """
    if not candidates:
        return []
    ordered = sorted(candidates, key=lambda each: -each.gradients.max())
    points = np.vstack([each.points for each in ordered])
    sizes = np.array([len(each.points) for each in ordered])
    signs = np.array([each.sign for each in ordered])
    blurs = np.repeat([each.outline.smoothing for each in ordered], sizes)
    lobes = np.zeros(len(points))
    bodies, start = [], 0
    # Only the regions whose middles are within reach are looked at.
    middles = spatial.cKDTree([each.points.mean(axis=0) for each in ordered])
    ends = np.cumsum(sizes)
    for candidate in ordered:
        progress.check()
        own = slice(start, start := start + len(candidate.points))
        gradients = np.maximum(candidate.gradients, 0)
        explained = np.minimum(gradients, _LOBE_MARGIN * lobes[own]).sum()
        if lobes[own].any() and explained >= _LOBE_SHARE * gradients.sum():
            continue
        bodies.append(candidate)
        outline = candidate.outline
        reach = _LOBE_REACH * (outline.width + outline.smoothing) + outline.length
        reached = np.array(
            middles.query_ball_point(candidate.points.mean(axis=0), reach), dtype=int
        )
        reached = reached[(ends[reached] > start) & (signs[reached] != candidate.sign)]
        counts = sizes[reached]
        others = np.repeat(ends[reached] - np.cumsum(counts), counts) + np.arange(counts.sum())
        away = np.hypot(*(points[others] - candidate.points.mean(axis=0)).T)
        flux = abs(outline.amplitude) * outline.area / (2 * np.pi)
        # From two lengths away, the body acts as a point.
        near = away < 2 * outline.length + blurs[others]
        far = ~near
        lobes[others[far]] += flux / (away[far] - blurs[others[far]]) ** 3
        distance = spatial.distance.cdist(points[others[near]], candidate.points)
        spacing = math.sqrt(outline.area / len(candidate.points))
        inverse = 1 / np.maximum(distance - blurs[others[near], None], spacing)
        lobes[others[near]] += flux * np.mean(inverse * inverse * inverse, axis=1)
    return bodies


def _placed(region: Region, level: Level) -> _Candidate:
    rings = region.rings(level)
    corner = np.array([part.start for part in region.window])
    cells = np.argwhere(region.mask) + corner
    points = np.column_stack(level.position(*cells.T))
    strike, length, width = principal_axes(points)
    length, width = math.hypot(length, level.step), math.hypot(width, level.step)
    outline = Outline(
        rings,
        sum(signed_area(ring) for ring in rings),
        _amplitude(region, level),
        strike if length > _ROUND * width else math.nan,
        length,
        width,
        level.blur,
        region.signal_to_noise,
        region.cut,
    )
    window, mask = level.on_grid(corner, region.mask)
    spread = np.linspace(0, len(points) - 1, min(len(points), _POINTS)).astype(int)
    gradients = region.sign * level.derivative("z")[tuple(cells[spread].T)]
    return _Candidate(outline, window, mask, points[spread], gradients)


def _amplitude(region: Region, level: Level) -> float:
    """The peak above the lower quartile of the field out to a body's width from it.

    Of a long body only the strongest stretch counts, or the regional field along it would.
    """
    reach = 2 * int(ndimage.distance_transform_cdt(np.pad(region.mask, 1)).max())
    cells = np.argwhere(region.mask) + [part.start for part in region.window]
    strongest = cells[np.argmax(region.sign * level.derivative("z")[tuple(cells.T)])]
    cells = cells[np.abs(cells - strongest).max(axis=1) <= _STRETCH * reach]
    margin = reach + 2
    wide = tuple(slice(max(part.min() - margin, 0), part.max() + 1 + margin) for part in cells.T)
    inside = region.sign * level.field[tuple(cells.T)]
    base = min(np.quantile(region.sign * level.field[wide], 0.25), inside.min())
    return region.sign * max(float(inside.max() - base), 1e-300)
