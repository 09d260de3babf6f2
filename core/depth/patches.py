"""Round patches of a grid, their noise, and the fit of a box to them.

A patch is thinned, so that a fit costs the same at any depth. Its noise has two parts. One is the
survey's. The other is local: the field of whatever a box leaves out of a real body and its
neighbours. That is a random field from the source's depth and below. Its RMS over the anomaly's is
the body's irregularity, which is estimated from the residuals of each fit.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..grid import Array, Grid
from ..gridding.flown_lines import FlownLines
from ..numerics import least_squares
from ..numerics.least_squares import Fit, Model, Prior
from ..numerics.noise import NoiseModel
from ..numerics.scipy_modules import spatial

#: Of a depth: the error that averaging in blocks leaves, however clean the data.
AVERAGING_ERROR = 0.003
#: The irregularity that the rounded corners of a body may leave.
EXACT = 0.015

_BLURRED = 0.5  # What averaging adds to that, for each squared depth of a block's width.
_SAMPLES_PER_DEPTH = 2.8  # The field has next to nothing left at their Nyquist wavenumber.
_LEAST_RADIUS, _MOST_RADIUS = 4, 10  # In samples: about 50 to 300 of them.
_LEAST_SAMPLES, _MOST_ON_LINES = 20, 150  # A box and its plane have 17 unknowns.
# In line spacings: how deep a source is aliased by the lines, and how far its patch must reach.
_ALIASED = 2.5
_TOLERABLE_NOISE = 0.004  # Of the field's standard deviation in a patch.
_DEPTH_STEP = 2 ** (1 / 3)  # Depths are rounded to powers of this, so that patches share whiteners.
# The local field, at unit depth: irregular outlines, then larger and deeper neighbours. Its white
# part stands for the errors of gridding, which also grow with the anomaly.
_LOCAL = NoiseModel(3e-3, np.array([1.0, 2.0, 4.0]), np.array([1.0, 2.0, 4.0]))
_IRREGULARITIES = np.geomspace(3e-4, 1, 25)
_TOLERANCE = 0.5  # A step that gains less chi-squared is within the error bars.


class Patch(NamedTuple):
    """Readings at `east` and `north`, which are `spacing` metres apart and have `white` noise.

    The rows of `rotation` take readings to independent values that no regional plane reaches. In
    these the survey's noise has unit variance, and the local field the variances `local`.
    """

    east: Array
    north: Array
    values: Array
    spacing: float
    white: float
    blur: float  # The width over which they were averaged, in depths.
    rotation: Array
    local: Array
    plane: Array  # Orthonormal columns that span the planes.

    def less(self, field: Any) -> Patch:
        """Without a `field` that is known at the readings, and without their plane."""
        values = self.values - field
        return self._replace(values=values - self.plane @ (self.plane.T @ values))

    @property
    def signal(self) -> float:
        return max(math.sqrt(self.values @ self.values / len(self.values)), self.white)

    @property
    def amplitude(self) -> float:
        """About the anomaly's range, which is the prior of a box's amplitudes."""
        return 4 * self.signal

    @property
    def depth_error(self) -> float:
        """The relative error that sampling and averaging leave in the depth of an exact shape."""
        return math.hypot(AVERAGING_ERROR, _BLURRED * self.blur**2 / 4)

    def is_exact(self, irregularity: float) -> bool:
        """Whether a model that leaves this much explains all that the white noise does not hide."""
        return irregularity < math.hypot(
            EXACT + _BLURRED * self.blur**2, self.white / self.signal / 2
        )

    def fit(
        self, model: Model, start: Array, prior: Prior, irregularity: float, steps: int
    ) -> tuple[Fit, float]:
        """The fit if the body has this `irregularity`, and the likeliest one given that fit."""
        deviations = np.sqrt(1 + (irregularity * self.signal) ** 2 * self.local)
        whitener = self.rotation.T / deviations

        def whitened(parameters: Array) -> Any:
            basis, jacobian = model(parameters)
            return basis @ whitener, lambda amplitudes: jacobian(amplitudes) @ whitener

        data = self.values @ whitener
        fit = least_squares.fit(whitened, data, start, prior, steps, _TOLERANCE)
        variances = 1 + np.outer((_IRREGULARITIES * self.signal) ** 2, self.local)
        costs = np.sum((fit.residuals * deviations) ** 2 / variances + np.log(variances), axis=1)
        # These are -2 ln(likelihood). Noise alone often looks a little irregular.
        costs[0] -= 2 * least_squares.STRONG_EVIDENCE
        gain = fit.log_evidence - least_squares.log_evidence_of_nothing(data)
        return fit._replace(log_evidence=gain), _IRREGULARITIES[costs.argmin()]


class Patches:
    """Cuts patches from `grid`, whose noise is `noise`. The regional is `sloping` or level.

    Between survey `lines` a grid holds no readings, and a shallow source is smeared there.
    """

    def __init__(
        self, grid: Grid, noise: NoiseModel, lines: FlownLines | None = None, sloping: bool = True
    ) -> None:
        self._grid, self._noise, self._terms = grid, noise, 3 if sloping else 1
        self._spacing = np.array(grid.layout.spacing)
        self._aliased = _ALIASED * lines.spacing if lines else 0.0
        self._on_lines = np.where(lines.cells, grid.values, np.nan) if lines else grid.values
        self._decomposed = functools.lru_cache(maxsize=64)(self._decompose)

    def around(self, east: float, north: float, depth: float, radius: float) -> Patch | None:
        """For a source about `depth` metres down. None where there are too few data."""
        grid, spacing, values = self._grid, self._spacing, self._grid.values
        depth, radius = (_DEPTH_STEP ** round(math.log(at, _DEPTH_STEP)) for at in (depth, radius))
        radius = min(radius, math.sqrt(np.prod(spacing * grid.shape) / 2))  # Holds a square grid.
        widest = np.maximum(np.round(min(depth, radius / 2) / _SAMPLES_PER_DEPTH / spacing), 1)
        stride = np.maximum(widest, np.ceil(radius / _MOST_RADIUS / spacing))
        if on_lines := depth < self._aliased:
            values, radius = self._on_lines, max(radius, self._aliased)
            widest = stride = np.ones(2)
        reach = np.maximum(radius / spacing / stride, _LEAST_RADIUS)
        steps = [np.arange(-int(each) - 2, int(each) + 3) for each in reach]
        place = np.array(grid.index(east, north))
        cells = _block_means(values, np.round(place), steps, stride, np.ones(2))
        if np.isnan(cells).all():
            return None
        # Averaging blurs a little, so it goes no further than the noise calls for.
        needed = math.sqrt(self._noise.white) / (_TOLERABLE_NOISE * np.nanstd(cells) + 1e-30)
        block = np.minimum(widest, np.ceil(needed))
        centre = np.round(place - (block - 1) / 2)
        # It adds a known share of the curvature, which would make sources look deeper.
        shares = (block**2 - 1) / (24 * stride**2)
        means = _block_means(values, centre, steps, stride, block)
        for share in shares:  # To fourth order, along each axis in turn.
            second, fourth = (np.nan_to_num(np.diff(means, order, axis=0)) for order in (2, 4))
            means = (means[2:-2] - share * (second[1:-1] - (1 / 12 + 0.7 * share) * fourth)).T
        rows, columns = np.broadcast_arrays(steps[0][2:-2, None], steps[1][2:-2])
        used = (np.hypot(rows / reach[0], columns / reach[1]) <= 1) & np.isfinite(means)
        if on_lines:  # On diagonals, so that no line is dropped whole.
            used &= (rows + columns) % (1 + used.sum() // _MOST_ON_LINES) == 0
        if used.sum() < _LEAST_SAMPLES:
            return None
        # Taking the curvature off a block's mean brings back some of the noise.
        averaged = block.prod() / np.prod(1 + 5 * shares + 12 * shares**2)
        offsets = grid.layout.matrix @ [columns[used] * stride[1], rows[used] * stride[0]]
        x, y = offsets + np.reshape(grid.position(*(centre + (block - 1) / 2)), (2, 1))
        noise = self._decomposed(offsets.T.tobytes(), depth, averaged)
        white, blur = math.sqrt(self._noise.white / averaged), max((block - 1) * spacing) / depth
        return Patch(x, y, means[used], min(stride * spacing), white, blur, *noise).less(0)

    def _decompose(
        self, offsets: bytes, depth: float, averaged: float
    ) -> tuple[Array, Array, Array]:
        """Diagonalize both parts of the noise at once, so that any mixture is whitened cheaply."""
        places = np.frombuffer(offsets).reshape(-1, 2)
        plane = np.linalg.qr(np.column_stack([np.ones(len(places)), places])[:, : self._terms])[0]
        whitener = self._noise.whitener(places, averaged)
        whitener = np.linalg.qr(whitener @ plane, "complete")[0][:, self._terms :].T @ whitener
        covariance = _LOCAL.covariance(spatial.distance.cdist(places, places) / depth)
        covariance += _LOCAL.white * np.eye(len(places))
        local, vectors = np.linalg.eigh(whitener @ covariance @ whitener.T)
        return vectors.T @ whitener, np.maximum(local, 0), plane


def _block_means(
    values: Array, centre: Array, steps: list[Array], stride: Array, block: Array
) -> Array:
    """The means of blocks that lie `steps` strides from `centre`. One with a gap is NaN."""
    rows, columns = (
        (start + step[:, None] * every + np.arange(size)).astype(int).ravel()
        for start, step, every, size in zip(centre, steps, stride, block)
    )
    height, width = values.shape
    cells = values[np.ix_(rows % height, columns % width)].astype(float)
    cells[np.isinf(cells)] = np.nan
    cells[(rows < 0) | (rows >= height)] = cells[:, (columns < 0) | (columns >= width)] = np.nan
    return cells.reshape(len(steps[0]), int(block[0]), len(steps[1]), -1).mean(axis=(1, 3))
