"""What a filter needs of a magnetic field, whether it is held whole or in tiles."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Callable, Generic, TypeVar

import numpy as np

from . import kernels
from .errors import InputError
from .grid import Array, Pair, Source
from .kernels import Kernel

Map = TypeVar("Map")
Formula = Callable[..., Array]

SMALLEST_SIDE = 8


class Field(ABC, Generic[Map]):
    """A grid ready for filtering, as seen from `height` metres above its observations.

    `padding` is the margin on each side as a fraction of the size. None chooses it; 0 takes the
    grid as periodic and removes no trend.
    """

    def __init__(self, source: Source, height: float = 0.0, padding: float | None = None) -> None:
        require_size(source.shape)
        if not 0 <= height < math.inf:
            raise InputError(
                f"The height is {height:g} m. Give zero or more; downward continuation goes lower."
            )
        if padding is not None and not 0 <= padding <= 2:
            raise InputError(f"The padding is {padding:g}. Give a fraction of the size, 0 to 2.")
        self.source = source
        self.height = height
        self.padding = padding
        self._lift = kernels.upward(height)

    @property
    def unit(self) -> str:
        return self.source.unit

    @property
    def cell_size(self) -> float:
        return self.source.layout.cell_size

    @abstractmethod
    def map(self, formula: Formula, *inputs: Kernel, unit: str, step: str, reach: int = 0) -> Map:
        """The map of `formula`, which takes the field filtered by each of `inputs`.

        The formula sees a block of cells at a time, with NaN where there are no data, and may
        look `reach` cells around each. `step` describes it for the processing history.
        """

    @abstractmethod
    def ranges(self, formula: Callable[..., Sequence[Array]], *inputs: Kernel) -> list[Pair]:
        """The least and greatest valid value of each array that `formula` returns."""

    def filtered(self, kernel: Kernel, unit: str, step: str) -> Map:
        """The map of one linear filter."""
        return self.map(unchanged, kernel, unit=unit, step=step)

    def _history(self, step: str) -> tuple[str, ...]:
        lifted = (f"continued up {self.height:g} m",) if self.height else ()
        return (*self.source.history, *lifted, *([step] if step else []))


def unchanged(values: Array) -> Array:
    return values


def extremes(arrays: Sequence[Array]) -> list[Pair]:
    """The least and greatest value of each array, ignoring NaN."""
    return [
        (float(np.fmin.reduce(a, axis=None)), float(np.fmax.reduce(a, axis=None))) for a in arrays
    ]


def merged_extremes(parts: Sequence[Sequence[Pair]]) -> list[Pair]:
    table = np.array(parts)
    return list(
        zip(np.fmin.reduce(table[:, :, 0]).tolist(), np.fmax.reduce(table[:, :, 1]).tolist())
    )


def require_size(shape: tuple[int, int]) -> None:
    if min(shape) < SMALLEST_SIDE:
        raise InputError(
            f"The grid has only {shape[1]} x {shape[0]} cells, too few to filter. Give one of at "
            f"least {SMALLEST_SIDE} x {SMALLEST_SIDE}, or treat a single line as a profile."
        )
