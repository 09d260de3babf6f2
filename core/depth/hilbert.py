"""Depths of thin plates: located by the Hilbert transform, then fitted to the observed field."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters import pole
from ..filters.guards import Step, admit
from ..geomagnetic import Direction
from ..grid import Array, Grid
from ..numerics.least_squares import STRONG_EVIDENCE
from ..numerics.polygons import contains
from ..scale_space import SIGNIFICANCE, ScaleSpace
from ..scale_space.anomalies import Anomalies
from . import box
from .hilbert_roots import Root, anomaly_peaks, direct_depths, roots_near
from .patches import AVERAGING_ERROR
from .plate import Plate
from .plate_search import GOOD_FIT, FoundPlate, PlateSearch

MAX_SOURCES = 50
# Reduction to the pole is capped at this gain: only its phase matters to a root or a depth.
_GREATEST_GAIN = 4.0
_PEAKS_PER_SOURCE = 6  # At each height. A plate peaks at its corners and in its side lobes.
_NEIGHBOURHOOD = 8.0  # In heights: how far round an area other anomalies disturb it.
_THICK = 0.7  # Over the depth of its top, the thickness beyond which a body is no plate.
_RESOLVED = 0.3  # The greatest relative error of a side that is reported.


@dataclass(frozen=True)
class PlateSource:
    """One anomaly. Lengths are in metres, and what the data cannot give is NaN, with a `note`.

    `strength` is magnetization x thickness in amperes, negative if against the field.
    `misfit` is the share of the anomaly's RMS, beyond the noise, that the plate leaves.
    A `thick` body is no plate: its `depth_top` is fitted, and `depth_err` reaches up to that.
    """

    east: float
    north: float
    plate: Plate | None = None
    depth: float = math.nan
    depth_err: float = math.nan
    depth_raw: float = math.nan
    thickness: float = math.nan
    depth_top: float = math.nan
    length: float = math.nan
    width: float = math.nan
    strike: float = math.nan
    strength: float = math.nan
    misfit: float = math.nan
    note: str = ""
    thick: bool = False

    @property
    def fits(self) -> bool:
        """Whether the body is a plate, as the method assumes."""
        return self.misfit <= GOOD_FIT and not self.thick


def hilbert_depth(
    grid: Grid,
    field: Direction,
    *,
    areas: Sequence[Sequence[Array]] | None = None,
    magnetization: float | None = None,
    max_sources: int = MAX_SOURCES,
    significance: float = SIGNIFICANCE,
) -> list[PlateSource]:
    """A level plate for each significant anomaly of an observed total-field grid, strongest first.

    The plate is located by the roots of the Hilbert transform (Nabighian, 1984), and then fitted.

    Parameters
    ----------
    grid
        The total field or its anomaly, in nT.
    field
        The direction of the Earth's field.
    areas
        Polygons, each a list of rings in ground metres. Each gets one source, in their order.
    magnetization
        In A/m. It turns each plate's strength into a thickness.
    max_sources
        The greatest number of plates, without `areas`.
    significance
        How many times the background an anomaly's curvature must be.

    Returns
    -------
    list of PlateSource
        Depths are in metres below the sensor.
    """
    if magnetization is not None and not 0 < abs(magnetization) < math.inf:
        raise InputError("The magnetization must not be zero. Give it in A/m, or leave it empty.")
    conditions = admit(grid, Step.DEPTH, field)
    field = conditions.direction or field
    direction = np.array(field.vector)
    with progress.stage(0, 0.1):
        space = ScaleSpace(grid, pole.capped(field, _GREATEST_GAIN))
    anomalies = Anomalies(grid, significance)
    with progress.stage(0.1, 0.3):
        roots = _roots(space, anomalies, significance, areas, max_sources)
    with progress.stage(0.3, 0.9):
        search = PlateSearch(space, direction)
        found = search.explain(roots, max_sources if areas is None else len(roots))
    with progress.stage(0.9, 1):
        direct = direct_depths(space, [each.root for each in found]) - conditions.height
    fitted = [
        _source(*pair, direction, magnetization, conditions.height) for pair in zip(found, direct)
    ]
    if areas is None:
        # A plate's anomaly peaks along its sides, and over its middle.
        rings = [each.slab.plate.footprint() for each in found]
        spread = [np.linspace(ring[:-1], ring[1:], 20) for ring in rings]
        anomalies.warn_of_missed(
            np.vstack([np.reshape(spread, (-1, 2)), *(ring[:-1].mean(axis=0) for ring in rings)]),
            "Euler deconvolution, which needs no plate, may give their depths.",
        )
        return fitted
    return [_within(rings, fitted, found) for rings in areas]


def _within(
    rings: Sequence[Array], fitted: list[PlateSource], found: list[FoundPlate]
) -> PlateSource:
    """The strongest source whose plate or root lies in a polygon."""
    for source, (root, *_) in zip(fitted, found):
        places = np.array([(source.east, root.east), (source.north, root.north)])
        if contains(rings, *places).any():
            return source
    east, north = (rings[0].min(axis=0) + rings[0].max(axis=0)) / 2
    return PlateSource(east, north, note="No significant anomaly in this area fits a plate.")


def _roots(
    space: ScaleSpace,
    anomalies: Anomalies,
    significance: float,
    areas: Sequence[Sequence[Array]] | None,
    most: int,
) -> list[Root]:
    """The anomalies to try, strongest first."""
    roots: list[Root] = []
    for level in space.levels(space.heights(1.0)):
        anomalies.add(level)
        east, north = anomaly_peaks(level, significance)
        peaks = np.column_stack([east, north])
        wanted = np.arange(len(east)) < _PEAKS_PER_SOURCE * most
        if areas is not None:
            # A neighbour that is left out would bend the fit, so the strongest are fitted too.
            wanted[:] = False
            for rings in areas:
                progress.check()
                corners, reach = np.vstack(rings), _NEIGHBOURHOOD * level.height
                low, high = corners.min(axis=0) - reach, corners.max(axis=0) + reach
                near = np.flatnonzero(((low < peaks) & (peaks < high)).all(axis=1))
                inside = near[contains(rings, east[near], north[near])][:_PEAKS_PER_SOURCE]
                wanted[inside] = wanted[near[: _PEAKS_PER_SOURCE * (len(inside) > 0)]] = True
        roots += roots_near(level, east[wanted], north[wanted])
    return sorted(roots, key=lambda root: -root.strength)


def _source(
    found: FoundPlate, direct: float, field: Array, magnetization: float | None, raised: float
) -> PlateSource:
    """`raised` is the height of the grid above the sensor."""
    sheet, slab = found.sheet, found.slab
    # A sheet that leaves only noise has passed its test. Any other may be a body with a higher top.
    passed = sheet.exact and slab.evidence < sheet.evidence + STRONG_EVIDENCE
    thick = not passed and slab.plate.thickness > _THICK * slab.plate.top
    fit = sheet if passed or thick else slab
    plate = fit.plate
    error = plate.depth * math.hypot(fit.errors[box.TOP], AVERAGING_ERROR)
    if thick or not fit.exact:
        error = math.hypot(error, plate.depth - slab.plate.top, plate.depth * slab.errors[box.TOP])
    depth = plate.depth - raised
    strength = math.copysign(np.linalg.norm(plate.moment), field @ plate.moment)
    strength /= plate.length * plate.width
    resolved = (
        max(fit.errors[box.WIDTH : box.EXTENT]) < _RESOLVED and plate.width > 0.1 * plate.depth
    )

    notes = []
    if thick:
        notes.append("The body is too thick for a plate: depth_top is the better estimate.")
    if fit.misfit > GOOD_FIT:
        notes.append("A plate fits this anomaly poorly.")
    if fit.turned:
        east, north, down = plate.moment
        angles = np.degrees([math.atan2(down, math.hypot(east, north)), math.atan2(east, north)])
        notes.append("Fitted with a magnetization of I = {:.0f}, D = {:.0f}.".format(*angles))
    if math.isnan(direct):
        notes.append("The direct estimate failed.")
    thickness = math.nan
    if not resolved:
        notes.append(
            "The plate is too narrow for its depth: its width and thickness are unresolved."
        )
    elif magnetization is None:
        notes.append("The thickness needs a magnetization.")
    elif abs(strength / magnetization) >= 2 * depth:
        notes.append("The magnetization given is too weak: the plate would reach above the sensor.")
    else:
        thickness = abs(strength / magnetization)
    long = plate.length > plate.depth / 2
    return PlateSource(
        plate.east,
        plate.north,
        replace(plate, depth=depth),
        depth,
        error,
        direct,
        thickness,
        slab.plate.top - raised if thick else depth - thickness / 2,
        plate.length if long or resolved else math.nan,
        plate.width if resolved else math.nan,
        plate.strike if long and plate.length > 1.1 * plate.width else math.nan,
        strength if resolved else math.nan,
        fit.misfit,
        " ".join(notes),
        thick,
    )
