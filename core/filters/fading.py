"""Fading a denoised field's edge map to its background, where the ground has no signal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..fourier.field import Field, Map
from ..fourier.formulas import Formula
from ..fourier.inputs import Input, NoiseIn
from ..fourier.kernels import Kernel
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
    wanted: list[Input] = [*dict.fromkeys([*inputs, *fade.gradient]), NoiseIn(fade.gradient[2])]
    places = [wanted.index(kernel) for kernel in fade.gradient]

    def faded(*arrays: Array) -> Array:
        # The downward derivative has half of a gradient's power.
        size, noise = length(*(arrays[place] for place in places)), math.sqrt(2) * arrays[-1]
        signal_to_noise = ratio(np.minimum(size, _CLEAREST * noise), noise)
        return _faded(formula(*arrays[: len(inputs)]), signal_to_noise, fade.background)

    return field.map(faded, *wanted, unit=unit, step=step, reach=reach + _NEARBY_REACH)


def _faded(values: Array, signal_to_noise: Array, background: float) -> Array:
    """Smooth the values that are in doubt, and fade them out far from any clear signal.

    Fading each cell by its own signal would cut off the flanks of every body.
    """
    known = np.isfinite(values)
    signal_to_noise, values = (np.where(known, each, 0) for each in (signal_to_noise, values))
    doubt = known * (1 - _ramp(signal_to_noise, _TRUSTED))
    total, weight = (_blurred(each, _MEAN_WIDTH, _MEAN_REACH) for each in (doubt * values, doubt))
    values += doubt * (ratio(total, weight) - values)
    # A mean of fourth powers is nearly a maximum, but has no corners.
    squared = signal_to_noise * signal_to_noise
    nearby = np.sqrt(np.sqrt(_blurred(squared * squared, _NEARBY_WIDTH, _NEARBY_REACH)))
    shown = _ramp(nearby, _SHOWN) * (1 - _PALER * doubt)
    return np.where(known, shown * values + (1 - shown) * background, np.nan)


def _ramp(values: Array, ends: Pair) -> Array:
    share = np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)
    return share * share * (3 - 2 * share)


def _blurred(values: Array, width: float, reach: int) -> Array:
    return ndimage.gaussian_filter(values, width, mode="constant", truncate=reach / width)
