"""Three maps of one field, for the red, green and blue of a ternary image."""

from __future__ import annotations

from .. import progress
from ..filters import edges
from ..filters.guards import Step, admit
from ..fourier import kernels
from ..fourier.field import Field
from ..grid import Array, Grid
from .numbers import number

#: In cells. Each height is four times the last, so that the three maps share few wavelengths.
_HEIGHTS = (1, 4, 16)
#: The highest stays within this share of the grid's width, where continuation can be trusted.
_HIGHEST_SHARE = 0.125


def three_filters(field: Field[Grid]) -> dict[str, Array]:
    """The field, and two filters that have little in common with it or each other, by title."""
    with progress.stage(0, 0.2):
        values = field.filtered(kernels.IDENTITY, field.unit, "").values
    with progress.stage(0.2, 0.8):
        tilt = edges.tilt(field).values
    with progress.stage(0.8, 1):
        strength = edges.analytic_signal(field).values
    return {"field": values, "tilt": tilt, "analytic signal": strength}


def three_heights(field: Field[Grid]) -> dict[str, Array]:
    """The vertical derivative at three heights, in which ever deeper sources dominate, by title."""
    admit(field, Step.CONTINUATION)
    cells = min(_HEIGHTS[-1], _HIGHEST_SHARE * min(field.source.shape))
    heights = [float(f"{field.cell_size * cells * each / _HEIGHTS[-1]:.2g}") for each in _HEIGHTS]
    maps = {}
    for done, height in enumerate(heights):
        title = f"vertical derivative {number(field.height + height)} m up"
        with progress.stage(done / len(heights), (done + 1) / len(heights)):
            kernel = kernels.DOWN * kernels.upward(height)
            maps[title] = field.filtered(kernel, f"{field.unit}/m", title).values
    return maps
