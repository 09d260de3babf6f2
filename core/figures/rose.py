"""A rose diagram, in which the area of a petal is in proportion to its length of line."""

from __future__ import annotations

import io

import numpy as np

from ..numerics.strikes import Strikes
from . import pictures
from .numbers import number


def rose(found: Strikes, title: str, north: str, file_type: str) -> bytes:
    """The picture as a "png" or "svg" file. `north` says which north is up."""
    from matplotlib.ticker import MaxNLocator

    total = found.lengths.sum()
    percents = 100 * found.lengths / total
    rings = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, percents.max())[1:]
    figure = pictures.figure(5.2, 6.1)
    axes = figure.add_subplot(projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.bar(
        np.radians(np.append(found.centres, found.centres + 180)),
        np.sqrt(np.tile(percents, 2)),
        np.radians(found.sector),
        color="#4a8fc7",
        edgecolor="#12324f",
        linewidth=0.6,
    )
    axes.grid(color="#333333", alpha=0.25, linewidth=0.6)
    compass = {0: "N", 90: "E", 180: "S", 270: "W"}
    angles = range(0, 360, 30)
    axes.set_thetagrids(angles, [compass.get(angle, f"{angle}°") for angle in angles])
    axes.set_rgrids(
        np.sqrt(rings),
        [f"{number(ring)}%" for ring in rings],
        angle=found.centres[percents.argmin()],
        fontsize=7,
        ha="center",
        va="center",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.8},
    )
    axes.set_ylim(0, 1.08 * np.sqrt(rings[-1]))
    axes.set_title(pictures.literal(title), pad=18)
    length = f"{number(total / 1000)} km" if total >= 1000 else f"{number(total)} m"
    axes.set_xlabel(
        f"Share of {length} of line, in sectors of {number(found.sector)}° from {north}.\n"
        f"The commonest strike is {number(found.commonest)}°. Petals are true to area.",
        fontsize=9,
        labelpad=8,
    )
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_type, dpi=200, bbox_inches="tight")
    return buffer.getvalue()
