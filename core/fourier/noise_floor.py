"""The power of a grid's noise in each of the `bands`, read from the grid's own spectrum.

The field of buried sources falls with wavenumber, and that of noise does not. So the noise is the
level at which the spectrum of ordinary ground stops falling. It is read for each direction, because
pole reduction and survey lines make it differ between them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..grid import Array
from ..numerics.scipy_modules import ndimage, special
from . import bands, kernels
from .transform import Transform

#: The spectrum is level if it falls by less than this in half an octave. That of fractal ground
#: falls by 2.8 or more, however shallow it is.
_LEVEL_RATIO = 1.6
#: At longer wavelengths than this scale's eight cells, a layer of sources has a level spectrum too.
_LONGEST_LEVEL_SCALE = 4
#: Cells this near the survey boundary are left out: the padding has no noise.
_BOUNDARY_CELLS = 3
#: Of the strongest anomaly's square. Less is the rounding of single precision.
_LEAST_SHARE = 1e-16


class UsualPower:
    """The power of ordinary ground in at least the first `scales`, by quantiles.

    Each of `spectra` is that of the padded sample at the same place in `samples`.
    """

    def __init__(self, samples: Sequence[Array], spectra: Sequence[Transform], scales: int) -> None:
        self._layout = spectra[0].layout
        found: dict[tuple[int, int], list[Array]] = {}
        for sample, spectrum in zip(samples, spectra):
            known = np.isfinite(sample)
            inner = ndimage.binary_erosion(known, iterations=_BOUNDARY_CELLS)
            usable = np.zeros(spectrum.shape, bool)
            usable[: len(sample), : sample.shape[1]] = inner if inner.mean() > 0.1 else known
            for scale in range(max(scales, _LONGEST_LEVEL_SCALE + 2)):
                progress.check()
                step = spectrum.shape[0] // bands.lattice(spectrum.shape, scale)[0]
                for direction in bands.directions(scale):
                    values = bands.band(spectrum.shape, scale, direction).values(spectrum.values)
                    values = values[usable[::step, ::step]]
                    found.setdefault((scale, direction), []).append(np.abs(values))
        self._sizes = {key: np.concatenate(parts) for key, parts in found.items()}
        strongest = max(
            float(np.fmax.reduce(np.abs(sample), axis=None, initial=0)) for sample in samples
        )
        self._least = _LEAST_SHARE * strongest**2 + 1e-30

    def quiet(self, scale: int, share: float = 0.5) -> Array:
        """By direction, the power of noise that is as strong as that `share` of the ground."""
        # The finest band is real, and the power of the others is exponentially distributed.
        usual = -math.log1p(-share) if scale else 2 * special.erfinv(share) ** 2
        sizes = (self._sizes[scale, direction] for direction in bands.directions(scale))
        powers = [float(np.quantile(each, share)) ** 2 if len(each) else 0.0 for each in sizes]
        return np.maximum(np.divide(powers, usual), np.full(bands.DIRECTIONS, self._least))

    def noise(self, height: float) -> Array:
        """By scale and direction, for a grid that was continued `height` metres upward."""
        table = np.array([self.quiet(scale) for scale in range(_LONGEST_LEVEL_SCALE + 2)])
        floor = _level(table) * np.ones((len(bands.WAVENUMBERS), 1))
        if height <= 0:
            return floor
        # The survey's noise was continued with the field, and what came later was not.
        gain = np.maximum(bands.mean_power(kernels.upward(height), self._layout), _LEAST_SHARE)
        return floor + gain * _level(table / gain[: len(table)], or_less=False)


def _level(table: Array, or_less: bool = True) -> Array:
    """By direction, the power at which the spectrum levels out."""
    mean = np.log(table).mean(axis=1)
    steps, limit = np.diff(mean), math.log(_LEVEL_RATIO)
    (level,) = np.nonzero(np.abs(steps) < limit)
    if not len(level):
        # Signal fills the spectrum, and the noise lies somewhere below its end.
        return table[0] * math.exp(-2 * max(steps[0], 0)) * or_less
    # Resampling smooths the shortest waves away, so the longest level stretch is the true one. Its
    # shortest waves are the least mixed with signal.
    scale = level[-1]
    while scale > 1 and abs(mean[scale - 1] - mean[level[-1]]) < limit:
        scale -= 1
    return table[scale] if scale else table[1] * math.exp(-steps[0])
