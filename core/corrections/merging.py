"""Joining the grids of several surveys: one level, and seams that derivatives do not show."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array, Georeference, Grid, GridSource
from ..history import State
from ..numerics.scipy_modules import csgraph, ndimage, sparse, sparse_linalg

MOST_CELLS = 40_000_000
MOST_GRIDS = 100
BYTES_PER_CELL = 110
# Lengths are in cells of the coarser of two surveys.
#: Surveys this close are compared by extending each toward the other, and the gap is filled.
_REACH = 2.0
#: Where surveys overlap by more than this, the finer one is kept alone beyond it.
_FEATHER = 10.0
#: What is left of the misfit is spread smoothly, down to this length. Finer misfit is feathered.
_FINEST_SUTURE = 2.0
#: The broadest part of the misfit fades over this share of the smaller side of a grid.
_BROADEST_SUTURE = 0.15
#: Resampling and extension are wrong by about this share of the curvature over one coarse cell.
_UNRESOLVED = 0.1
#: A misfit fades where its smoothed support has fallen to this share.
_FADING = 0.2
#: A trace of slope keeps a bridge defined at its ends, where no third difference fits.
_BRIDGE_STENCILS = (np.array([-1.0, 3, -3, 1]), np.array([-1e-3, 1e-3]))

Window = tuple[slice, slice]


class Join(NamedTuple):
    """What happened to one grid, in the grids' unit.

    `shift` was added to it. `misfit` is the RMS that was then left along its seam with the grids
    merged before it, and is NaN if it has no such seam.
    """

    shift: float
    misfit: float


@dataclass(frozen=True)
class Merging:
    """What `merge_grids` made: the merged `grid`, the plain `mosaic` of the shifted inputs,
    and one of `joins` for each input."""

    grid: Grid
    mosaic: Grid
    joins: tuple[Join, ...]


def merge_grids(grids: Sequence[Grid], cell_sizes: Sequence[float] | None = None) -> Merging:
    """Join adjacent or overlapping grids at the level of the first one.

    Each grid is shifted by a constant. What misfit is then left along a seam is spread smoothly to
    both sides, each wavelength over a distance like itself, and the overlap is feathered.

    Parameters
    ----------
    grids
        Windows of one lattice of cells, as `core.io.common_cells.CommonCells` makes them. They must
        hold the same quantity, in one unit, with the same reduction and continuation.
    cell_sizes
        Of each survey before it was resampled, in metres. In an overlap the finest is kept, and of
        equally fine ones the first.

    Returns
    -------
    Merging
        The merged grid in the inputs' unit, and what was done to each input.
    """
    state = merged_state(grids)
    windows, shape, place = _frame(grids)
    cell = grids[0].cell_size
    coarseness = [max(size / cell, 1.0) for size in cell_sizes or [cell] * len(grids)]
    reach = _REACH * max(coarseness)
    with progress.stage(0.0, 0.3):
        shifts = _shifts(grids, windows, reach)
    dtype = np.result_type(*(grid.dtype for grid in grids))
    merged, mosaic = np.full(shape, np.nan), np.full(shape, np.nan, dtype)
    order = sorted(range(len(grids)), key=lambda n: round(coarseness[n], 1))
    misfits = [math.nan] * len(grids)
    for done, number in enumerate(order):
        with progress.stage(0.3 + 0.7 * done / len(order), 0.3 + 0.7 * (done + 1) / len(order)):
            values, window = grids[number].values.astype(float) + shifts[number], windows[number]
            np.copyto(mosaic[window], values, where=np.isnan(mosaic[window]))
            broadest = _BROADEST_SUTURE * min(values.shape)
            around = _grown(window, math.ceil(3 * broadest + reach), shape)
            new = _placed(values, window, around)
            misfits[number] = _join(merged[around], new, coarseness[number], broadest)
    first = grids[0]
    common = itertools.takewhile(
        lambda steps: len(set(steps)) == 1, zip(*(g.history for g in grids))
    )
    history = (*(steps[0] for steps in common), f"merged from {len(grids)} grids")
    result = Grid(
        merged.astype(dtype),
        first.layout,
        unit=first.unit,
        history=history,
        georeference=place,
        state=state,
    )
    return Merging(result, result.with_values(mosaic), tuple(map(Join, shifts, misfits)))


def merged_state(grids: Sequence[GridSource]) -> State:
    """What the merged grid will hold. Refuses grids that hold different things."""
    if not 2 <= len(grids) <= MOST_GRIDS:
        raise InputError(f"There are {len(grids)} grid(s) to merge. Give from 2 to {MOST_GRIDS}.")
    states = [grid.state for grid in grids]
    for name, values in {
        "quantity": [state.quantity.value.replace("_", " ") for state in states],
        "unit": [grid.unit for grid in grids],
        "reduction": [state.reduction.value for state in states],
        "height of continuation": [f"{state.height + 0.0:g} m" for state in states],
    }.items():
        if len(set(values)) > 1:
            raise InputError(
                f"The grids differ in their {name} ({', '.join(dict.fromkeys(values))}). Merge "
                "the grids as they were surveyed, and filter the result."
            )
    if len({state.main_field_removed for state in states}) > 1:
        progress.warn(
            "The IGRF or a trend was removed from some of the grids only. Their slopes may differ, "
            "and merging does not mend that away from the seams."
        )
    merged = replace(
        states[0],
        main_field_removed=all(state.main_field_removed for state in states),
        band_limited=any(state.band_limited for state in states),
    )
    if len({state.date for state in states}) > 1:
        merged = replace(merged, date=None)
    surfaces = {(state.elevation, state.clearance) for state in states}
    if len(surfaces - {(None, None)}) > 1:
        raise InputError(
            "The grids lie on different levels or drapes. Continue them to one surface first."
        )
    if len(surfaces) > 1:
        merged = replace(merged, elevation=None, clearance=None)
    if len({(state.inclination, state.declination) for state in states}) > 1:
        merged = replace(merged, inclination=None, declination=None)
    return merged


def _frame(grids: Sequence[Grid]) -> tuple[list[Window], tuple[int, int], Georeference]:
    """Each grid's window in the rectangle around them all, and that rectangle's shape and place."""
    places = [grid.georeference for grid in grids if grid.georeference]
    transforms = np.array([place.geotransform for place in places]).reshape(-1, 2, 3)
    if len(places) == len(grids):
        steps, corners = transforms[0, :, 1:], transforms[:, :, 0]
        first = np.linalg.solve(steps, (corners - corners[0]).T).T[:, ::-1]
        is_aligned = np.allclose(transforms[:, :, 1:], steps, 1e-6, 0)
        if is_aligned and np.allclose(first, np.rint(first), 0, 1e-2):
            least = np.rint(first).min(axis=0)
            start = (np.rint(first) - least).astype(int)
            stop = start + [grid.shape for grid in grids]
            rows, columns = stop.max(axis=0).tolist()
            require_size((rows, columns), MOST_CELLS)
            x, y = (corners[0] + steps @ least[::-1]).tolist()
            (a, b), (c, d) = steps.tolist()
            windows = [(slice(p[0], q[0]), slice(p[1], q[1])) for p, q in zip(start, stop)]
            return windows, (rows, columns), Georeference((x, a, b, y, c, d), places[0].crs)
    raise InputError("The grids do not share their cells. Resample them with CommonCells first.")


def require_size(shape: tuple[int, int], most_cells: int) -> None:
    if shape[0] * shape[1] > most_cells:
        raise InputError(
            f"The merged grid would have {shape[1]:,} x {shape[0]:,} cells, and the limit is "
            f"{most_cells:,}. Give a larger cell size. If the size is a surprise, check each CRS."
        )


def _grown(window: Window, margin: int, shape: Sequence[float]) -> Window:
    rows, columns = (
        slice(max(part.start - margin, 0), int(min(part.stop + margin, size)))
        for part, size in zip(window, shape)
    )
    return rows, columns


def _common(one: Window, other: Window) -> Window | None:
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other))
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def _placed(values: Array, window: Window, frame: Window) -> Array:
    """The values of one window as they lie in another, with NaN around them."""
    result = np.full([part.stop - part.start for part in frame], np.nan)
    if shared := _common(window, frame):
        into, out_of = (
            tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(shared, origin))
            for origin in (frame, window)
        )
        result[into] = values[out_of]
    return result


def _distance(mask: Array) -> Array:
    """Cells from the nearest true one; very far if there is none."""
    progress.check()
    return ndimage.distance_transform_edt(~mask) if mask.any() else np.full(mask.shape, 1e9)


def _extended(values: Array, distance: Array, wanted: Array) -> Array:
    """A copy that goes on to the `wanted` cells, which lie at a `distance` from its data."""
    farthest, values = distance[wanted].max(), values.copy()
    is_near = ndimage.maximum_filter(wanted, 2 * math.ceil(farthest) + 1)
    _bridge(values, is_near & (distance > 0) & (distance <= farthest))
    return values


def _difference(one: Array, other: Array, reach: float) -> Array:
    """One less the other where they overlap or nearly touch, and NaN elsewhere."""
    known = np.isfinite(one), np.isfinite(other)
    if not (known[0].any() and known[1].any()):
        return np.full(one.shape, np.nan)
    difference, distances = one - other, [_distance(mask) for mask in known]
    apart = distances[0] + distances[1]
    # Along a slanting seam a few cells overlap by chance, which is no better than touching.
    least = np.where(ndimage.minimum_filter(apart == 0, 3), 0, np.maximum(apart, 1))
    least = ndimage.minimum_filter(least, 2 * int(2 * reach) + 1)
    is_seam = np.isnan(difference) & (apart <= np.minimum(least + 0.5, 2 * reach))
    if is_seam.any():
        # Each is extended as far as the other, so that their errors cancel.
        one, other = (_extended(*pair, is_seam) for pair in zip((one, other), distances))
        difference[is_seam] = (one - other)[is_seam]
    return difference


def _shifts(grids: Sequence[Grid], windows: Sequence[Window], reach: float) -> list[float]:
    """The constants that best remove the median differences of all neighbours at once."""
    count, margin = len(grids), math.ceil(8 * reach)
    weights, medians = np.zeros((2, count, count))
    for one, other in progress.track(list(itertools.combinations(range(count), 2))):
        frames = [_grown(windows[n], margin, (math.inf, math.inf)) for n in (one, other)]
        if frame := _common(*frames):
            first, second = (_placed(grids[n].values, windows[n], frame) for n in (one, other))
            difference = _difference(first, second, reach)
            if (known := difference[np.isfinite(difference)]).size:
                weights[one, other], medians[one, other] = known.size**0.5, np.median(known)
    _, group = csgraph.connected_components(weights > 0, directed=False)
    for number in np.unique(group, return_index=True)[1]:
        if group[number] != group[0]:
            progress.warn(
                f"Grid {number + 1} is not joined to the first by any seam, so its level cannot be "
                "measured. It was given the same median."
            )
            weights[0, number] = 1
            medians[0, number] = np.nanmedian(grids[0].values) - np.nanmedian(grids[number].values)
    pulls, weights = weights * medians, weights + weights.T
    laplacian = np.diag(weights.sum(axis=1)) - weights
    load = pulls.sum(axis=0) - pulls.sum(axis=1)
    return [0.0, *np.linalg.solve(laplacian[1:, 1:], load[1:]).tolist()]


def _join(merged: Array, new: Array, coarseness: float, broadest: float) -> float:
    """Add `new` to `merged` in place, and return their RMS misfit along the seam."""
    has_old, has_new = np.isfinite(merged), np.isfinite(new)
    if not has_old.any():
        np.copyto(merged, new, where=~has_old)
        return math.nan
    reach = _REACH * coarseness
    to_new, to_old = _distance(has_new & ~has_old), _distance(has_old & ~has_new)
    share = np.clip(to_new / np.minimum(to_new + to_old, _FEATHER * coarseness), 0, 1)
    difference = _difference(merged, new, reach)
    is_seam = np.isfinite(difference) & (to_new <= max(_FEATHER * coarseness, 2 * reach))
    misfit = math.nan
    if is_seam.any():
        misfit = float(np.sqrt(np.mean(difference[is_seam] ** 2)))
        # Over a sharp anomaly the surveys differ by how they resolve it, and not by their level.
        bends = np.fmax(*(np.abs(ndimage.laplace(one)) for one in (merged, new)))
        bends = ndimage.maximum_filter(np.nan_to_num(bends), 2 * math.ceil(2 * reach) + 1)
        usual = np.median(np.abs(difference[is_seam])) + 1e-30
        weight = is_seam / (1 + (_UNRESOLVED * bends * coarseness**2 / usual) ** 2)
        suture = _spread(np.nan_to_num(difference), weight, _FINEST_SUTURE * coarseness, broadest)
        # The smaller survey bends more: its long wavelengths are the less well known.
        bending = has_old.sum() / (has_old.sum() + has_new.sum())
        new += bending * suture
        merged -= (1 - bending) * suture
    # A weight whose slope and curvature are zero at both ends leaves no mark in derivatives.
    share = share**3 * (10 - 15 * share + 6 * share**2)
    merged += np.where(has_old & has_new, (1 - share) * (new - merged), 0)
    np.copyto(merged, new, where=~has_old)
    # A narrow gap between the two is filled, but not the corners where their outlines meet.
    from_old = _distance(has_old)
    is_gap = np.isnan(merged) & (from_old + _distance(has_new) <= 2 * reach)
    size = 2 * math.ceil(reach) + 1
    is_gap &= ndimage.minimum_filter(ndimage.maximum_filter(has_old | has_new, size), size)
    # So is the outer half of a coarse survey's last cells, which was only extrapolated.
    is_outer = np.maximum(from_old, _distance(~has_new)) <= (coarseness + 1) / 2 - 0.1
    _bridge(merged, is_gap | (is_outer & has_new & ~has_old))
    return misfit


def _bridge(values: Array, unknown: Array) -> None:
    """Set the `unknown` cells so that the third differences along rows and columns are least."""
    if not unknown.any():
        return
    cells, usable = np.flatnonzero(unknown), unknown | np.isfinite(values)
    fixed, parts, loads = np.where(unknown, 0, values).ravel(), [], []
    for stencil in _BRIDGE_STENCILS:
        for axis, stride in enumerate((values.shape[1], 1)):
            progress.check()
            size, origin = len(stencil), -(len(stencil) // 2)
            fits = ndimage.minimum_filter1d(usable, size, axis, mode="constant", origin=origin)
            fits &= ndimage.maximum_filter1d(unknown, size, axis, mode="constant", origin=origin)
            nodes = np.flatnonzero(fits)[:, None] + stride * np.arange(size)
            row, place = np.nonzero(unknown.ravel()[nodes])
            where = row, np.searchsorted(cells, nodes[row, place])
            parts.append(sparse.csr_matrix((stencil[place], where), (len(nodes), len(cells))))
            loads.append(-fixed[nodes] @ stencil)
    design = sparse.vstack(parts)
    normal = sparse.csc_matrix(design.T @ design + 1e-14 * sparse.identity(len(cells)))
    values[unknown] = sparse_linalg.spsolve(normal, design.T @ np.concatenate(loads))


def _spread(values: Array, weight: Array, finest: float, broadest: float) -> Array:
    """A smooth surface that follows the values where they have weight, and fades away from them."""
    surface, length = np.zeros(values.shape), max(broadest, finest)
    while length >= finest:
        sums, support, most = (
            _blurred(part, length)
            for part in (weight * (values - surface), weight, np.sign(weight))
        )
        surface += sums / np.hypot(support, _FADING * np.median(most[weight > 0]))
        length /= 2
    return surface


def _blurred(values: Array, length: float) -> Array:
    """Nearly a Gaussian blur, in a time that does not grow with its length."""
    for _ in range(3):
        progress.check()
        values = ndimage.uniform_filter(values, 2 * round(length) + 1, mode="constant")
    return values
