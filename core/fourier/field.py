"""What a filter needs of a magnetic field, whether it is held whole or in tiles."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Callable, Generic, TypeVar

from .. import progress
from ..errors import InputError
from ..figures.numbers import number
from ..grid import Array, GridSource, Pair
from ..history import Quantity, State
from ..numerics.sampling import SMALLEST_SIDE, fullest
from ..numerics.stripe_warning import stripe_warning
from . import kernels
from .formulas import Formula, Measures, unchanged
from .inputs import Input, Linear
from .kernels import Kernel
from .preparation import Preparation
from .radial_power import RadialPower
from .transform import Transform
from .wavenumbers import Wavenumbers

Map = TypeVar("Map")

# From this height, 40% of the weight of a square grid's middle cell falls beyond its boundary.
_TRUSTED_SHARE_OF_WIDTH = 0.25


class Field(ABC, Generic[Map]):
    """A grid ready for filtering, as seen from `height` metres above its observations.

    `padding` is the width added on each side as a fraction of the size. None chooses it; 0 takes
    the grid as periodic and removes no trend.
    """

    def __init__(
        self, source: GridSource, height: float = 0.0, padding: float | None = None
    ) -> None:
        require_size(source.shape)
        if not 0 <= height < math.inf:
            raise InputError(
                f"The height is {height:g} m. Give zero or more; downward continuation goes lower."
            )
        if padding is not None and not 0 <= padding <= 2:
            raise InputError(f"The padding is {padding:g}. Give a fraction of the size, 0 to 2.")
        require_proportion(source, height, "height")
        self.source = source
        self.height = height
        self.state = source.state.continued(height)
        self._warnings: set[str] = set()
        self._prefilter = kernels.upward(height)
        self._noise: Array | None = None
        self._steps = (f"continued up {height:g} m",) if height else ()
        with progress.stage(0, 0):
            self._plan = Preparation.of(source, padding)

    @property
    def unit(self) -> str:
        return self.source.unit

    @property
    def cell_size(self) -> float:
        return self.source.layout.cell_size

    @property
    def truncation(self) -> float:
        """0 where the anomalies die out within the survey, up to 1 where its boundary cuts them."""
        return self._plan.boundary_power_ratio

    @property
    def is_denoised(self) -> bool:
        return self._noise is not None

    @property
    def samples(self) -> tuple[Array, ...]:
        """The grid less its regional, or of a large grid several windows spread over it."""
        return tuple(window.values for window in self._plan.windows)

    @property
    def sample(self) -> Array:
        """The fullest and quietest of the `samples`."""
        return fullest(self._plan.windows).values

    @cached_property
    def stripes(self) -> str | None:
        """The warning of unlevelled lines or ties, if the grid shows any."""
        return stripe_warning(self.source, self._plan.windows)

    @abstractmethod
    def map(
        self,
        formula: Formula,
        *inputs: Input,
        unit: str,
        step: str,
        reach: int = 0,
        state: State | None = None,
    ) -> Map:
        """The map of `formula`, which takes the field filtered by each of `inputs`.

        The formula sees a block of cells at a time, with NaN where there are no data, and may
        look `reach` cells around each. `step` describes it for the processing history.
        `state` is the result's, by default that of a nonlinear filter's map.
        """

    @abstractmethod
    def ranges(self, formula: Measures, *inputs: Kernel) -> list[Pair]:
        """The least and greatest valid value of each array that `formula` returns."""

    def filtered(self, kernel: Linear, unit: str, step: str, state: State | None = None) -> Map:
        """The map of one linear filter, which by default leaves the state as it is."""
        return self.map(unchanged, kernel, unit=unit, step=step, state=state or self.state)

    def power(self, gain: Callable[[Wavenumbers], Array] | None = None) -> RadialPower:
        """Signal and noise by wavenumber, from samples. `gain` is the signal's known anisotropy."""
        with progress.stage(0, 0):
            return RadialPower.of(self._plan.sample_spectra(self.source.layout), gain)

    def sample_spectra(self) -> list[Transform]:
        """The spectrum of each of the `samples`, padded."""
        with progress.stage(0, 0):
            return [spectrum for spectrum, _ in self._plan.sample_spectra(self.source.layout)]

    def without_noise(self, noise: Array, kernel: Kernel, step: str) -> Field[Map]:
        """A copy with its bands shrunk by the power `noise`, and then filtered by `kernel`."""
        result = copy.copy(self)
        result._noise, result._prefilter = noise, self._prefilter * kernel
        result._steps = (step, *self._steps)
        return result

    def warn_once(self, text: str) -> None:
        """Warn of something about this field, unless an earlier filter of it already did."""
        if text not in self._warnings:
            self._warnings.add(text)
            progress.warn(text)

    def _map_state(self, state: State | None) -> State:
        return state or self.state.holding(Quantity.FILTER_MAP)

    def _history(self, step: str) -> tuple[str, ...]:
        return (*self.source.history, *self._steps, *([step] if step else []))


def require_proportion(source: GridSource, metres: float, name: str) -> None:
    """Refuse to continue a grid up or down by more than its length, and warn well before that."""
    width, length = sorted(size * step for size, step in zip(source.shape, source.layout.spacing))
    if metres > length:
        raise InputError(
            f"The {name} is {metres:g} m, but the grid is only {number(length, 4)} m long, and "
            f"holds nothing of the field that far away. Give the {name} in metres, and preferably "
            f"under {number(_TRUSTED_SHARE_OF_WIDTH * width)} m."
        )
    if metres > _TRUSTED_SHARE_OF_WIDTH * width:
        progress.warn(
            f"The {name} of {metres:g} m is large for a grid that is {number(width, 4)} m wide. "
            "The result depends much on ground that was not surveyed."
        )


def require_size(shape: tuple[int, int]) -> None:
    if min(shape) < SMALLEST_SIDE:
        raise InputError(
            f"The grid has only {shape[1]} x {shape[0]} cells, too few to filter. Give one of at "
            f"least {SMALLEST_SIDE} x {SMALLEST_SIDE}, or treat a single line as a profile."
        )
