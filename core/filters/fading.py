"""Fading a denoised field's edge map to its background, where the ground has no signal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..fourier.field import Field, Map
from ..fourier.formulas import Formula
from ..fourier.inputs import Input, NoiseIn
from ..fourier.kernels import Kernel, butterworth
from ..grid import Array, Pair
from ..numerics.scipy_modules import ndimage
from ..numerics.windows import ratio
from .edge_maps import length

# Ratios of the derivatives' size to that of the noise left in them, chosen on noisy prisms.
#: Between these, a cell goes from the mean of its doubtful neighbours to its own value.
_TRUSTED = 1.0, 3.0
#: Between these, the clearest signal nearby takes the map from its background to full strength.
_SHOWN = 1.3, 3.0
_CLEAREST = 15.0
#: A cell in doubt is this much paler, so that it cannot pass for an edge.
_PALER = 0.12
#: The short waves that are kept for a shallow body bring noise that would hide a deep neighbour. So
#: the waves over this many cells are also judged alone, with a margin.
_LONG_CELLS, _LONG_ORDER, _LONG_MARGIN = 20, 4, 1.8
# Standard deviations and reaches of the two neighbourhoods, in cells.
_MEAN_WIDTH, _MEAN_REACH = 2.8, 7
_NEARBY_WIDTH, _NEARBY_REACH = 6.5, 24


class Fade(NamedTuple):
    """Where `gradient`, east, north and down, is lost in noise, the map shows `background`."""

    gradient: tuple[Kernel, Kernel, Kernel]
    background: float = 0.0


def balanced_map(
    field: Field[Map],
    formula: Formula,
    *inputs: Kernel,
    fade: Fade,
    unit: str,
    step: str,
    reach: int = 0,
) -> Map:
    """`Field.map` for a ratio of derivatives, which gives noise the same range as signal."""
    if not field.is_denoised:
        return field.map(formula, *inputs, unit=unit, step=step, reach=reach)
    down = fade.gradient[2]
    long = down * butterworth(_LONG_CELLS * field.cell_size, _LONG_ORDER, keep_long=True)
    wanted: list[Input] = [*dict.fromkeys([*inputs, *fade.gradient])]
    places = [wanted.index(kernel) for kernel in fade.gradient]
    wanted += [NoiseIn(down), long, NoiseIn(long)]

    def faded(*arrays: Array) -> Array:
        noise, long_waves, long_noise = arrays[-3:]
        # The downward derivative has half of a gradient's power.
        own = _clarity(length(*(arrays[place] for place in places)), math.sqrt(2) * noise)
        broad = _clarity(np.abs(long_waves), _LONG_MARGIN * long_noise)
        return _faded(formula(*arrays[: len(inputs)]), own, broad, fade.background)

    return field.map(faded, *wanted, unit=unit, step=step, reach=reach + _NEARBY_REACH)


def _clarity(size: Array, noise: Array) -> Array:
    """The signal-to-noise ratio, and 0 where there are no data."""
    return np.nan_to_num(ratio(np.minimum(size, _CLEAREST * noise), noise))


def _faded(values: Array, own: Array, broad: Array, background: float) -> Array:
    """Smooth the values that are in doubt, and fade them out far from any clear signal.

    `own` is the clarity of each cell, and `broad` that of its long wavelengths alone. Fading each
    cell by its own signal would cut off the flanks of every body.
    """
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    doubt = known * (1 - _ramp(own, _TRUSTED))
    total, weight = (_blurred(each, _MEAN_WIDTH, _MEAN_REACH) for each in (doubt * values, doubt))
    values += doubt * (ratio(total, weight) - values)
    # A mean of fourth powers is nearly a maximum, but has no corners.
    squared = np.square(np.maximum(own, broad))
    nearby = np.sqrt(np.sqrt(_blurred(squared * squared, _NEARBY_WIDTH, _NEARBY_REACH)))
    shown = _ramp(nearby, _SHOWN) * (1 - _PALER * doubt)
    return np.where(known, shown * values + (1 - shown) * background, np.nan)


def _ramp(values: Array, ends: Pair) -> Array:
    share = np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)
    return share * share * (3 - 2 * share)


def _blurred(values: Array, width: float, reach: int) -> Array:
    return ndimage.gaussian_filter(values, width, mode="constant", truncate=reach / width)
