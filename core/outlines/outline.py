"""The outline of one body."""

from __future__ import annotations

from dataclasses import dataclass

from ..grid import Array


@dataclass(frozen=True)
class Outline:
    """A body in ground metres: `rings` are its outer ring and its holes.

    `amplitude` is its peak above the field around it, in nT and negative for a low. `strike` is NaN
    for a round body. `smoothing` is the Gaussian's standard deviation, `clarity` the
    signal-to-noise ratio of its curvature, and `cut` whether it runs off the data.
    """

    rings: list[Array]
    area: float
    amplitude: float
    strike: float
    length: float
    width: float
    smoothing: float
    clarity: float
    cut: bool
