"""The field of dipoles on a lattice, in single precision.

A dipole is magnetized along the field in which it is measured. Vectors are (up, north, east).
"""

from __future__ import annotations

import math

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics import machine
from ...numerics.scipy_modules import fft
from .lattice import Lattice

Vector = tuple[float, float, float]
VERTICAL: Vector = (-1.0, 0.0, 0.0)

#: So many stay in the processor's cache.
_NODES_PER_SLAB = 2**15
#: With fewer, threads cost more than they save.
_NODES_FOR_THREADS = 2**18


def dipole_field(up: Array, north: Array, east: Array, direction: Vector) -> Array:
    """(3 cos² θ - 1) / r³, at offsets in lattice steps. `up` has the shape of the result."""
    result = up * up
    inverse = result + north * north
    inverse += east * east
    # No reading lies within a step of a dipole, so any finite value will do there.
    np.reciprocal(np.maximum(inverse, 1, out=inverse), out=inverse)
    if direction != VERTICAL:
        result = np.square(direction[0] * up + direction[1] * north + direction[2] * east)
    result *= inverse
    result *= 3
    result -= 1
    result *= inverse
    result *= np.sqrt(inverse, out=inverse)
    return result


class Convolution:
    """From moments on one lattice to their field on another of the same step, by FFT.

    The sum is exact to a horizontal distance of `reach` metres. Beyond it the lattice may wrap
    round, which only adds more dipoles outside the survey.
    """

    def __init__(self, sources: Lattice, field: Lattice, direction: Vector, reach: float) -> None:
        self._sources, self._field = sources.shape, field.shape
        periods, offsets = [], []
        for axis, (given, wanted) in enumerate(zip(sources.shape, field.shape)):
            period = given + wanted - 1
            if axis:
                period = min(period, max(given, wanted) + math.ceil(reach / field.step))
                period = fft.next_fast_len(period, axis == 2)
            least = (wanted - given) // 2 - (period - 1) // 2
            steps = (np.arange(period) - least) % period + least
            periods.append(period)
            offsets.append((steps + field.first[axis] - sources.first[axis]).astype(np.float32))
        levels, self._rows, self._columns = periods
        self._workers = machine.cores() if math.prod(periods) > _NODES_FOR_THREADS else 1
        spectrum = np.empty((levels, self._rows * (self._columns // 2 + 1)), np.complex64)
        for level, up in zip(spectrum, offsets[0]):
            progress.check()
            kernel = dipole_field(
                np.full(periods[1:], up), offsets[1][:, None], offsets[2], direction
            )
            level[:] = fft.rfft2(kernel).ravel()
        # There are so few levels that a matrix is the quickest Fourier transform across them.
        self._across = fft.fft(np.eye(levels, dtype=np.float32))
        width = max(_NODES_PER_SLAB // levels, 1)
        self._slabs = [slice(start, start + width) for start in range(0, spectrum.shape[1], width)]
        self._spectra = [self._across @ spectrum[:, slab] / levels for slab in self._slabs]

    def forward(self, moments: Array) -> Array:
        """The field, for moments in nT times the cube of the step."""
        return self._convolved(moments, self._field, is_adjoint=False)

    def adjoint(self, field: Array) -> Array:
        return self._convolved(field, self._sources, is_adjoint=True)

    def _convolved(self, values: Array, shape: tuple[int, ...], is_adjoint: bool) -> Array:
        # One axis at a time, so that rows of mere padding are never transformed.
        progress.check()
        values = fft.rfft(values, self._columns, workers=self._workers)
        values = fft.fft(values, self._rows, 1, workers=self._workers).reshape(len(values), -1)
        there, back = self._across[:, : len(values)], self._across[: shape[0]].conj()
        result = np.empty((shape[0], values.shape[1]), values.dtype)
        progress.check()
        for slab, kernel in zip(self._slabs, self._spectra):
            spectrum = there @ values[:, slab]
            spectrum *= kernel.conj() if is_adjoint else kernel
            np.matmul(back, spectrum, out=result[:, slab])
        del values
        progress.check()
        result = result.reshape(shape[0], self._rows, -1)
        result = fft.ifft(result, axis=1, overwrite_x=True, workers=self._workers)[:, : shape[1]]
        return fft.irfft(result, self._columns, workers=self._workers)[..., : shape[2]]
