"""What is reported of a fitted body: the measures that the data resolve, and notes on the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import forward
from ..forward import deformed_prism as prism
from ..geomagnetic import Direction
from ..grid import Array
from ..history import Reduction
from ..numerics import least_squares, polygons
from .hypotheses import SHEET_LENGTH, Body, Form, greatest_size
from .residual import Residual
from .window import BodyFit

# A size is resolved if two standard deviations are less than a factor of two, and an angle if
# they are less than 45°.
_RESOLVED_LOG_SIZE = math.log(2) / 2
_RESOLVED_ANGLE = math.radians(45) / 2
_ELONGATED = 1.15  # Length over width, from where a body has a strike.
_FEWEST_CELLS_DEEP = 2.0  # A shallower body's anomaly is aliased: its top may be this deep.
# Of the depth. A body that is not a plain box has features that no kind has, such as sides that
# curve or taper. This is what they add on scenes of such bodies. Those of a body that it touches
# count too, in proportion to that body's anomaly.
_SHAPE_ERROR = 0.025
# What one uniform body leaves of an anomaly is the field of rock that the model lacks. On ground
# with lenses of every size, it moves the depth by this share of the misfit.
_ERROR_PER_MISFIT = 0.7
_ROCK_MISFIT = 0.12  # Around a plain box, up to this is country rock, which the fit allows for.
POOR_FIT = 0.3
_CONTACT = (
    "This is a contact: one side of a broad body. Its polygon lies on the more magnetic side, and "
    "is drawn as wide as it is long."
)
_ALONG_FIELD = 0.9  # The cosine of 26°. Sides that run so nearly along the field hardly show.


@dataclass(frozen=True)
class FittedBody:
    """One body. Lengths are metres, and angles degrees. What is not resolved is NaN, with a `note`.

    `east` and `north` lie on its top, which is `depth` below the sensor there. `depth_gnd` and
    `elevation` are NaN unless the heights are known. `length` and `width` are those of the
    rectangle with the top's spread and area, and `extent` is from top to bottom.
    `mag` is the magnetization in A/m. `amplitude` is the range of its anomaly in nT, and `misfit`
    the RMS of what is left around it, as a share of the anomaly's. `prism` is a uniform body that
    fits, with a value even for what is not resolved. `area` numbers the area that it lies in.
    """

    east: float
    north: float
    depth: float = math.nan
    depth_err: float = math.nan
    dip: float = math.nan
    dip_dir: float = math.nan
    strike: float = math.nan
    length: float = math.nan
    width: float = math.nan
    extent: float = math.nan
    mag: float = math.nan
    mag_inc: float = math.nan
    mag_dec: float = math.nan
    amplitude: float = math.nan
    misfit: float = math.nan
    note: str = ""
    prism: forward.Body | None = None
    area: int | None = None
    depth_gnd: float = math.nan
    elevation: float = math.nan


class Posterior:
    """What the fits of each kind, with their probabilities, say together of one body."""

    def __init__(self, fits: Sequence[BodyFit], weights: Array) -> None:
        self.weights = weights
        self.induced = float(weights @ [each.bodies[0].induced for each in fits])
        self.box = float(weights @ [each.bodies[0].form is Form.BOX for each in fits])
        self._values = np.array([np.append(*each.bodies[0][:2]) for each in fits])
        self._covariances = np.array([each.covariance for each in fits])
        #: The log of the depth, and its error.
        self.log_top = self.of(prism.LOG_TOP)

    def of(self, places: Any, factors: Any = 1.0) -> tuple[float, float]:
        """The mean and the standard deviation of a weighted sum of places of shape and moment."""
        row = np.zeros(self._values.shape[1])
        row[places] = factors
        errors = np.sqrt(np.abs(row @ self._covariances @ row))
        return least_squares.averaged(self._values @ row, errors, self.weights)

    def resolves(self, place: int) -> bool:
        return self.of(place)[1] < _RESOLVED_LOG_SIZE


def described(residual: Residual, number: int, posterior: Posterior, misfit: float) -> FittedBody:
    """The body of this `number` in `residual` is the uniform equivalent of the fits."""
    body, amplitude = residual.bodies[number], residual.peak_to_peak(number)
    shape, grid = body.shape, residual.grid
    top, extent = np.exp(shape[[prism.LOG_TOP, prism.LOG_EXTENT]]).tolist()
    ring = prism.outline(shape)
    area = abs(polygons.signed_area(ring))
    east, north, strike, length = _axis(shape, residual)
    width, elevation = area / length, body.datum + grid.state.height - top
    (depth,) = (residual.surface.at(east, north) - elevation).tolist()
    drawn, vector = ring, body.moment / area
    if is_contact := prism.is_contact(shape):
        drawn, vector = _magnetic_side(body, residual.field)
    magnetization, direction = float(np.linalg.norm(vector)), _direction(vector)
    lean = shape[[prism.LEAN_EAST, prism.LEAN_NORTH]]
    uniform = None
    if depth > 0:
        dip, dip_dir = _dip(lean)
        uniform = forward.Body(
            [drawn], depth, depth + extent, 0, dip, dip_dir, magnetization, direction
        )

    across = np.array([math.cos(math.radians(strike)), -math.sin(math.radians(strike))])
    axes = [across] if length > SHEET_LENGTH * width else list(np.eye(2))
    leans, errors = np.transpose(
        [posterior.of([prism.LEAN_EAST, prism.LEAN_NORTH], a) for a in axes]
    )
    dip, dip_dir = _dip(leans @ axes)
    long_side, short_side = sorted([prism.LOG_LENGTH, prism.LOG_WIDTH], key=lambda p: -shape[p])
    is_long, is_wide = posterior.resolves(long_side), posterior.resolves(short_side)
    elongation, spread = posterior.of([long_side, short_side], [1, -1])
    moment_error = max(posterior.of(place)[1] for place in (-3, -2, -1))
    is_directed = moment_error < _RESOLVED_ANGLE * np.linalg.norm(body.moment)
    is_reduced = grid.state.reduction is not Reduction.NONE
    is_cut, is_remanent = not residual.are_surveyed(ring).all(), posterior.induced < 0.5
    # Only a sheet's ends tell its dip from the direction of its magnetization.
    is_ambiguous = (is_cut or is_contact) and is_remanent and len(axes) == 1
    is_directed &= not is_ambiguous
    measures = {
        "dip": (dip, errors.max() / (1 + leans @ leans) < _RESOLVED_ANGLE and not is_ambiguous),
        "strike": (strike, length > _ELONGATED * width and elongation > spread),
        "length": (length, is_long),
        "width": (width, is_wide and not is_contact),
        "extent": (extent, posterior.resolves(prism.LOG_EXTENT)),
        "mag": (magnetization, (is_contact or (is_long and is_wide)) and not is_ambiguous),
        "mag_inc": (direction.inclination, is_directed and not is_reduced),
        "mag_dec": (direction.declination, is_directed and not is_reduced),
    }
    measures["dip_dir"] = dip_dir, measures["dip"][1]
    values: dict[str, Any] = {
        name: value if known else math.nan for name, (value, known) in measures.items()
    }

    shared = sum(map(residual.peak_to_peak, residual.neighbours(number, 1))) / (amplitude or 1)
    of_shape = _SHAPE_ERROR * (1 - posterior.box + shared)
    unmodelled = min(np.nan_to_num(misfit), 1) - _ROCK_MISFIT * posterior.box
    relative_error = max(math.hypot(posterior.log_top[1], of_shape), _ERROR_PER_MISFIT * unmodelled)
    aliasing = max(_FEWEST_CELLS_DEEP * grid.cell_size - top, 0)
    below_host = max(top - _top_of_host(residual, number), 0)
    along_field = abs(np.dot(residual.field.vector, Direction(0, strike).vector))
    is_hidden = along_field > _ALONG_FIELD and length > SHEET_LENGTH * top
    cautions = [
        (is_contact, _CONTACT),
        (is_hidden, "It runs along the field, so only its ends show: they may be separate bodies."),
        (misfit > POOR_FIT, "One body fits this anomaly poorly."),
        (shared > 0, "It shares its anomaly with another body, and depth_err allows for that."),
        (below_host > 0, "It may be only a stronger part of the broader body above it."),
        (uniform is None, "The top lies above the sensor: the grid's height may be wrong."),
        (aliasing > 0, "The cells are too coarse for this depth."),
        (length > 0.8 * greatest_size(shape, grid), "This may be one part of a longer body."),
        (is_cut, "It reaches beyond the survey."),
        (is_remanent and is_directed, "The magnetization is not along the Earth's field."),
        (is_reduced, "On a reduced grid the direction of magnetization is not the true one."),
    ]
    notes = [text for applies, text in cautions if applies]
    if unresolved := [name for name, (_, known) in measures.items() if not known]:
        notes.append(f"The data do not resolve: {', '.join(unresolved)}.")
    return FittedBody(
        east,
        north,
        depth=depth,
        depth_err=math.hypot(top * relative_error, aliasing / 2, below_host / 2),
        amplitude=amplitude,
        misfit=misfit,
        note=" ".join(notes),
        prism=uniform,
        **values,
    )


def _top_of_host(residual: Residual, number: int) -> float:
    """The depth of the shallowest broader body over this one's centre, or infinity.

    A smooth change in that body's magnetization would have the same field as this body.
    """
    shape = residual.bodies[number].shape
    others = (residual.bodies[each].shape for each in residual.neighbours(number, 1))
    tops = (
        prism.dimensions(other)[0]
        for other in others
        if not prism.distance(other, *shape[:2])
        and min(prism.dimensions(other)[1:]) > min(prism.dimensions(shape)[1:])
    )
    return min(tops, default=math.inf)


def _magnetic_side(contact: Body, field: Direction) -> tuple[Array, Array]:
    """A ring on that side of a contact, and by how much its magnetization is the greater."""
    shape, side = contact.shape, math.copysign(1, contact.moment @ field.vector)
    trace, length = prism.axis(shape)[::5], prism.dimensions(shape)[1]
    far_side = trace[[-1, 0]] + side * length * prism.across_strike(shape)
    ring = np.vstack([trace, far_side, trace[:1]])
    return ring, side * contact.moment / (length * shape[prism.CONTACT_SCALE])


def _axis(shape: Array, residual: Residual) -> tuple[float, float, float, float]:
    """A central point on the surveyed part of the top, and the strike and the length of the top."""
    quadrature = prism.Quadrature(shape, 100 / max(prism.dimensions(shape)[1:]))
    east, north, shares = (each[0] for each in quadrature.points(shape[None]))
    points = np.column_stack([east, north])
    # The centroid of a body that winds may lie at its edge, or off it.
    middle = prism.axis(shape)
    if (surveyed := residual.are_surveyed(middle)).any():
        middle = middle[surveyed]
    centre = middle[np.linalg.norm(middle - shares @ points, axis=1).argmin()]
    spreads, axes = np.linalg.eigh(np.cov(points.T, aweights=shares, bias=True))
    return *centre.tolist(), polygons.strike_of(*axes[:, 1]), math.sqrt(12 * spreads[1])


def _dip(lean: Array) -> tuple[float, float]:
    azimuth = math.degrees(math.atan2(*lean)) % 360
    return math.degrees(math.atan2(1, math.hypot(*lean))), azimuth


def _direction(vector: Array) -> Direction:
    east, north, down = vector.tolist()
    angles = math.atan2(down, math.hypot(east, north)), math.atan2(east, north)
    return Direction(*map(math.degrees, angles))
