"""What a body may be like before the data are seen: its kinds, and their priors."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np

from ..forward import deformed_prism as prism
from ..grid import Array, Grid


class Form(enum.Enum):
    BOX = enum.auto()
    ROUNDED = enum.auto()
    """A box with rounded corners, up to an elliptic cylinder, which may grow stronger downward."""
    IRREGULAR = enum.auto()
    """A free outline, with one magnetization throughout."""
    NATURAL = enum.auto()
    """A free outline, with a magnetization whose strength varies in all directions."""


class Body(NamedTuple):
    """`shape` is a deformed prism. `moment` is magnetization times the top's area, in A m.

    It points east, north and down, and along the Earth's field if the body is `induced`. The
    depth of the top counts from the elevation `datum`, which matters only under an uneven sensor.
    """

    shape: Array
    moment: Array
    form: Form = Form.BOX
    induced: bool = False
    datum: float = 0.0

    def taken_as(self, form: Form, induced: bool = False) -> Body:
        """As the start of a fit of another kind, with the strike along the longer side."""
        shape, sides = self.shape.copy(), [prism.LOG_LENGTH, prism.LOG_WIDTH]
        is_plain = not shape[prism.WINDING.start : prism.TEXTURE.stop].any()
        if is_plain and shape[prism.LOG_WIDTH] > shape[prism.LOG_LENGTH]:
            shape[sides] = shape[sides[::-1]]
            shape[prism.STRIKE] += np.pi / 2
        return self._replace(shape=shape, form=form, induced=induced)


class BodyPrior(NamedTuple):
    """For each place of a deformed prism. A deviation of zero holds that place at its mean.

    `moment` is the deviation of each component of the moment, about zero.
    """

    mean: Array
    deviation: Array
    lower: Array
    upper: Array
    moment: float

    def holding(self, place: int, value: float) -> BodyPrior:
        mean, deviation = self.mean.copy(), self.deviation.copy()
        mean[place], deviation[place] = value, 0
        return self._replace(mean=mean, deviation=deviation)


# Sizes are log-normal about multiples of the depth: the bodies that a survey shows one by one are
# about as large as they are deep, give or take a factor of four.
_SIZE_SPREAD = 1.4
_USUAL_SIZES = {prism.LOG_LENGTH: 3.0, prism.LOG_WIDTH: 0.8, prism.LOG_EXTENT: 4.0}
_MOMENT_SPREAD = 3.0  # As a multiple of the moment's first estimate.
_LEAN_SPREAD = 0.6  # Two thirds of sides are steeper than 60°.
_FLATTEST_LEAN = 6.0  # A dip of 10°.
_SMALLEST_SIZE = 0.02  # In depths. Anything smaller has the field of a point.
LONGEST_SIZE = 60.0  # In depths. A longer body is fitted in parts.
_BEYOND_GRID = 1.5  # In diagonals of the grid. Ends that lie farther out do not show.
_BROAD = 6.0  # In depths. One anomaly covers less than half of a top that is wider.
SHEET_LENGTH = 3.0  # In widths.
_THIN, _THIN_SPREAD = 0.1, 0.5  # The width of a thin sheet in depths, and the spread of its log.
_SHALLOWEST = 0.5  # In cells.
# The first harmonic of an outline departs by a fifth of the size, and the others as 1 / harmonic.
_ROUGHNESS = 0.2
# Of the log of the magnetization, which is correlated over a sixth of the body's length.
_TEXTURE_SPREAD, _TEXTURE_LENGTH = 0.35, 1 / 6
_TREND_SPREAD = 0.6
_WEDGE_TREND = 2.5 * _TREND_SPREAD  # Under 1% of sheets grow so much stronger downward.
# Waves of the outline or the texture are left out beyond this wavenumber times the depth.
_FINEST_DETAIL = 7.0
_MOST_TEXTURE_MODES = 20


def prior_of(body: Body, form: Form, grid: Grid) -> BodyPrior:
    """For a body that is thought to be about like `body`, which sets only the scales."""
    shape = body.shape
    top, length, width = prism.dimensions(shape)
    mean, deviation = np.zeros((2, prism.PARAMETERS))
    lower, upper = np.full(prism.PARAMETERS, -np.inf), np.full(prism.PARAMETERS, np.inf)
    vague = [prism.EAST, prism.NORTH, prism.STRIKE, prism.LOG_TOP]
    mean[vague], deviation[vague] = shape[vague], (top + length, top + length, 1, 1)
    lower[prism.LOG_TOP] = math.log(max(_SHALLOWEST * grid.cell_size, top / 3))
    upper[prism.LOG_TOP] = math.log(3 * top)
    longest = greatest_size(shape, grid)
    for place, usual in _USUAL_SIZES.items():
        mean[place], deviation[place] = math.log(usual * top), _SIZE_SPREAD
        lower[place], upper[place] = math.log(_SMALLEST_SIZE * top), math.log(longest)
    lean = [prism.LEAN_EAST, prism.LEAN_NORTH]
    deviation[lean], lower[lean], upper[lean] = _LEAN_SPREAD, -_FLATTEST_LEAN, _FLATTEST_LEAN
    if form is not Form.BOX:
        mean[prism.ROUNDNESS], deviation[prism.ROUNDNESS] = 0.7, 0.3
        lower[prism.ROUNDNESS], upper[prism.ROUNDNESS] = 0, 1
    if form in (Form.IRREGULAR, Form.NATURAL):
        for places, side in (
            (prism.WINDING, length),
            (prism.SWELLING, length),
            (prism.END_OFFSET, width),
            (prism.END_BULGE, width),
        ):
            harmonic = np.arange(1, 1 + places.stop - places.start)
            seen = np.pi * harmonic / side * top < _FINEST_DETAIL
            deviation[places] = _ROUGHNESS / harmonic * seen
        deviation[prism.WINDING.start] = 0  # It would only turn the strike.
    if form is Form.NATURAL:
        deviation[prism.TEXTURE] = _texture_deviations(top, length, width)
    mean[prism.CONTACT_SCALE] = shape[prism.CONTACT_SCALE]
    if prism.is_contact(shape):  # Its trace is a line.
        mean[prism.LOG_WIDTH], deviation[prism.LOG_WIDTH] = math.log(_THIN * top), 0
        mean[prism.ROUNDNESS] = deviation[prism.ROUNDNESS] = 0
        deviation[prism.END_OFFSET.start : prism.END_BULGE.stop] = deviation[prism.SWELLING] = 0
    elif form in (Form.ROUNDED, Form.NATURAL):
        deviation[prism.TREND] = _TREND_SPREAD
    series = np.r_[prism.WINDING.start : prism.TEXTURE.stop, prism.TREND]
    lower[series], upper[series] = -5 * deviation[series], 5 * deviation[series]
    return BodyPrior(
        mean,
        deviation,
        lower,
        upper,
        _MOMENT_SPREAD * max(float(np.linalg.norm(body.moment)), 1e-9),
    )


def greatest_size(shape: Array, grid: Grid) -> float:
    """In metres. A contact has room for the whole length of the deeper sheet that it replaces."""
    own = LONGEST_SIZE * prism.dimensions(shape)[0] * (1 + prism.is_contact(shape))
    return min(own, _BEYOND_GRID * math.hypot(*grid.shape) * grid.cell_size)


def is_broad(shape: Array) -> bool:
    """Whether its top has room for many anomalies."""
    top, *sides = prism.dimensions(shape)
    return min(sides) > _BROAD * top


def as_sheet(shape: Array, prior: BodyPrior) -> BodyPrior | None:
    """The prior of a dike too thin for its width to show, if `shape` is at all like one.

    All such widths fit alike. A single fit would miss them, and so read the top too shallow.
    """
    top, length, width = prism.dimensions(shape)
    if prism.is_contact(shape) or width > top or length < SHEET_LENGTH * width:
        return None
    mean, deviation = prior.mean.copy(), prior.deviation.copy()
    mean[prism.LOG_WIDTH], deviation[prism.LOG_WIDTH] = math.log(_THIN * top), _THIN_SPREAD
    return prior._replace(mean=mean, deviation=deviation)


def mimics_contact(shape: Array) -> bool:
    """A sheet that grows stronger downward has nearly a contact's field, from a deeper top."""
    top, length, width = prism.dimensions(shape)
    return shape[prism.TREND] > _WEDGE_TREND and length > _BROAD * max(top, width)


def as_contact(body: Body) -> Body:
    """A start for the contact that has about the field of this sheet."""
    top = prism.dimensions(body.shape)[0]
    shape = body.shape.copy()
    shape[[prism.TREND, prism.LEAN_EAST, prism.LEAN_NORTH]] = 0
    shape[[prism.LOG_TOP, prism.LOG_WIDTH]] = np.log([0.8 * top, _THIN * top])
    shape[prism.CONTACT_SCALE] = top
    return body._replace(shape=shape)


def _texture_deviations(top: float, length: float, width: float) -> Array:
    across, along = np.indices(prism.TEXTURE_SHAPE).reshape(2, -1)
    wavenumber = np.pi * np.hypot(across / width, along / length)
    power = (1 + (wavenumber * _TEXTURE_LENGTH * length) ** 2) ** -2.0
    # A cosine has a mean square of a half, and stands for two waves.
    waves = (1 + (across > 0)) * (1 + (along > 0))
    deviations = _TEXTURE_SPREAD * np.sqrt(waves * power / power[1:].sum())
    deviations[(wavenumber == 0) | (wavenumber * top > _FINEST_DETAIL)] = 0
    deviations[np.argsort(-deviations)[_MOST_TEXTURE_MODES:]] = 0
    return deviations
