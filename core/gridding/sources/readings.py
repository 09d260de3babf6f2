"""Gridding readings from their true heights."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...geomagnetic import Direction
from ...grid import Array, Grid
from ...history import Quantity, Reduction, State
from ...numerics import machine
from ...numerics.dummies import is_drop_out, is_dummy
from ...numerics.scipy_modules import ndimage
from ...numerics.stripe_warning import stripe_warning
from ..frame import Frame, as_floats, framed, usable_readings
from .continuation import check_above_ground, continued
from .lattice import Gathering, Lattice

_BYTES_PER_CELL = 300
_FEWEST_READINGS = 20
#: In line spacings: the length over which the survey's own surface is smoothed.
_SMOOTHING = 0.5
#: In metres: the deepest sea and the highest aircraft.
_ELEVATIONS = -11_000, 30_000


class SourceGrids(NamedTuple):
    """What `equivalent_sources` predicts."""

    field: Grid
    #: Reduced to the pole; None if no direction was given.
    pole: Grid | None
    #: The elevation of each cell, in metres.
    surface: Grid
    #: The RMS error on withheld lines, in nT.
    error: float
    #: Metres from the readings down to the top layer of sources.
    depth: float


def equivalent_sources(
    x: Any,
    y: Any,
    elevations: Any,
    values: Any,
    cell_size: float | None = None,
    *,
    level: float | None = None,
    ground: Callable[[Array, Array], Array] | None = None,
    clearance: float | None = None,
    direction: Direction | None = None,
    keep_all_ties: bool = False,
    blanking: float | None = None,
    crs: str = "",
    metres_per_unit: float = 1.0,
    convergence: float = 0.0,
    memory: int | None = None,
) -> SourceGrids:
    """Fit layers of dipoles to readings at uneven heights, and grid their field on a surface.

    The surface is a `level`, or `clearance` above the `ground`, or else the survey's own, smoothed.
    Depth and damping are chosen by cross-validation on whole lines. The base level is kept.

    Parameters
    ----------
    x, y
        Projected coordinates, in units of `metres_per_unit` metres, in the system `crs`.
    elevations, values
        Of the readings, in metres and nT. Dummies and zero drop-outs are left out.
    cell_size, blanking, keep_all_ties
        As in `grid_readings`.
    level, clearance
        In metres.
    ground
        Gives the ground's elevation in metres at arrays of x and y, or NaN.
    direction
        Of the Earth's field. If it is given, the readings are also reduced to the pole.
    convergence
        The azimuth of the y axis, in degrees clockwise from true north.
    memory
        The bytes that may be used. If None, half of the machine's.

    Returns
    -------
    SourceGrids
        The grids `field`, `pole` and `surface`, the cross-validation `error` and the `depth`.

    References
    ----------
    Dampney (1969) for equivalent sources, and Silva (1986) for their use in pole reduction.
    """
    check_target(level, clearance, ground is not None)
    memory = memory or machine.default_budget()
    readings = _with_elevations(x, y, elevations, values, metres_per_unit)
    frame, (x, y, values, up) = framed(
        readings, cell_size, blanking, keep_all_ties, metres_per_unit, memory // _BYTES_PER_CELL
    )
    own, wanted = _own_surface(frame, x, y, up)
    east, north = frame.position(*np.nonzero(wanted))
    heights, usable = own[wanted], np.ones(len(east), dtype=bool)
    is_in_air = level is None
    if level is not None:
        heights = np.full(len(east), float(level))
    if ground and (level, clearance) != (None, None):
        below = _extended(ground(east / metres_per_unit, north / metres_per_unit), wanted)
        heights = heights if clearance is None else below + clearance
        usable = np.isfinite(below) if level is None else check_above_ground(level - below, level)
        is_in_air = is_in_air or bool(np.isfinite(below).all())
    wanted[wanted] = usable
    targets = np.array([heights, north, east])[:, usable]

    vector = None
    if direction:
        to_east, to_north, down = Direction(
            direction.inclination, (direction.declination - convergence) % 360
        ).vector
        vector = -down, to_north, to_east
    result = continued(
        np.array([up, y, x]),
        values,
        frame.spacing,
        targets,
        own[wanted] - targets[0],
        is_in_air=is_in_air,
        memory=memory,
        direction=vector,
    )

    place = frame.georeference(crs, metres_per_unit)
    state = State(line_spacing=float(frame.spacing)).on_surface(level, clearance)
    step = f"Equivalent sources: {frame.cell:g} m cells, {surface_name(level, clearance)}"

    def grid(values: Array, state: State, *steps: str, unit: str = "nT") -> Grid:
        cells = np.full(frame.shape, np.nan)
        cells[wanted] = np.where(np.isnan(result.field), np.nan, values)
        history = (step, *steps)
        return Grid(cells, frame.cell, unit=unit, history=history, georeference=place, state=state)

    pole = None
    if direction and result.pole is not None:
        state = state.surveyed_in(direction.inclination, direction.declination)
        reduced = replace(state, reduction=Reduction.POLE)
        pole = grid(result.pole, reduced, f"reduced to the pole ({direction})")
    field = grid(result.field, state)
    if warning := stripe_warning(field, line_spacing=frame.spacing / frame.cell):
        progress.warn(warning)
    # Elevations are no potential field, and this keeps filters from taking them for one.
    surface = grid(targets[0], State(Quantity.FILTER_MAP), "elevation of the surface", unit="m")
    return SourceGrids(field, pole, surface, result.error, result.depth)


def check_target(level: float | None, clearance: float | None, has_ground: bool) -> None:
    """Refuse a surface that is given twice, by half, or out of all range."""
    if level is not None and clearance is not None:
        raise InputError("Both a level elevation and a clearance are given. Give only one of them.")
    if clearance is not None and not has_ground:
        raise InputError("A clearance needs the ground that it counts from. Give a DEM too.")
    if clearance is not None and not 0 <= clearance <= _ELEVATIONS[1]:
        raise InputError(
            f"The clearance is {clearance:g} m. Give one of 0 to {_ELEVATIONS[1]:,} m."
        )
    if level is not None and not _ELEVATIONS[0] <= level <= _ELEVATIONS[1]:
        raise InputError(
            f"The elevation is {level:g} m. Give one of {_ELEVATIONS[0]:,} to {_ELEVATIONS[1]:,} m."
        )


def surface_name(level: float | None, clearance: float | None) -> str:
    if level is not None:
        return f"level at {level:g} m"
    return "on the survey's surface" if clearance is None else f"{clearance:g} m above the ground"


def known_elevations(elevations: Any) -> Array:
    """With NaN for dummies, and for the zeros of a receiver that lost its fix."""
    elevations = as_floats(elevations)
    is_possible = (elevations >= _ELEVATIONS[0]) & (elevations <= _ELEVATIONS[1])
    is_known = is_possible & ~is_dummy(elevations) & ~is_drop_out(elevations)
    return np.where(is_known, elevations, np.nan)


def _with_elevations(x: Any, y: Any, elevations: Any, values: Any, metres_per_unit: float) -> Array:
    elevations = known_elevations(elevations)
    if elevations.size != np.size(values):
        raise InputError(
            f"There are {elevations.size} elevations and {np.size(values)} values. Match them."
        )
    readings = usable_readings(metres_per_unit, x, y, values, elevations)
    known = np.isfinite(readings[3])
    if known.sum() < _FEWEST_READINGS:
        raise InputError(
            f"Only {known.sum()} readings have a position, a value and an elevation, and "
            f"equivalent sources need at least {_FEWEST_READINGS}. Check the choice of fields."
        )
    if not known.all():
        progress.warn(f"Left out {np.sum(~known):,} of the readings for lack of an elevation.")
    return readings.compress(known, axis=1)


def _extended(ground: Array, wanted: Array) -> Array:
    """The ground under the wanted cells. A DEM cut to the survey may just miss the outermost."""
    cells = np.full(wanted.shape, np.nan)
    cells[wanted] = ground
    if np.isnan(ground).all():
        raise InputError("The DEM gives no elevation in the survey. Check its extent and its CRS.")
    distance, nearest = ndimage.distance_transform_edt(np.isnan(cells), return_indices=True)
    return np.where(distance < 2, cells[tuple(nearest)], np.nan)[wanted]


def _own_surface(frame: Frame, x: Array, y: Array, up: Array) -> tuple[Array, Array]:
    """The smoothed elevation of the readings on every cell, and which cells are near enough."""
    cells = Gathering(Lattice(1.0, np.zeros(2), frame.shape), np.array(frame.indices(x, y)))
    length = _SMOOTHING * frame.spacing / frame.cell
    surface = ndimage.gaussian_filter(cells.mean(up), length, mode="nearest")
    return surface, cells.distance <= frame.blanking / frame.cell
