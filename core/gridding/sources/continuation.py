"""From the field at some points to the field at others, through the layers of dipoles."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...grid import Array
from .blocks import block_means
from .cross_validation import DEPTH_STEP, Fit, Limits, cross_validated, noise_of
from .dipoles import Vector
from .layers import STEPS_PER_DEPTH, Layers
from .model import Model

#: In line spacings. A layer any shallower could not carry an anomaly from one line to the next.
_LEAST_DEPTH = 0.9
#: In line spacings. If the memory allows no layer as shallow as this, too much detail is lost.
_MOST_FORCED_DEPTH = 6.0
_BYTES_PER_NODE, _BYTES_PER_BLOCK = 24, 2500
#: More than these would take over ten minutes.
_MOST_NODES, _MOST_BLOCKS = 150_000_000, 1_500_000
#: In line spacings: a target no farther below the readings than this is not counted as lower.
_SAME_HEIGHT = 0.2
#: Of the top layer's depth: a target this far down is warned of, and one this far is among the
#: bodies themselves, whose tops lie at about two thirds of that depth.
_FAR_DOWN, _AMONG_SOURCES = 0.3, 0.6
#: Readings far above a target cannot show detail there. So the layers lie at least this share of
#: that distance under it.
_DEPTH_PER_DROP = 0.45


class Continued(NamedTuple):
    """The field at the targets, and at the pole if that was asked for. NaN where it is unknown."""

    field: Array
    pole: Array | None
    #: The RMS error on withheld lines, in nT.
    error: float
    #: Metres from the readings down to the top layer.
    depth: float


def continued(
    points: Array,
    values: Array,
    spacing: float,
    targets: Array,
    drop: Array,
    *,
    is_in_air: bool,
    memory: int,
    least_depth: float = _LEAST_DEPTH,
    direction: Vector | None = None,
) -> Continued:
    """Points and targets are rows of up, north and east, in metres.

    `drop` is how far each target lies below the readings. Unless the targets are known to be in
    the air, those among the sources get no value. `least_depth` is in units of `spacing`.
    """
    # Single precision needs small coordinates.
    origin = np.array([[0], *points[1:].mean(axis=1, keepdims=True).round()])
    points, targets = points - origin, targets - origin
    limits = _limits(points, targets[0, drop > 0], spacing, least_depth * spacing, memory)
    wanted = np.ones(len(drop), dtype=bool)
    with progress.stage(0, 0.25):
        if not is_in_air and drop.max() > _SAME_HEIGHT * spacing:
            depth = cross_validated(points, values, spacing, limits)[0].layers.depth
            wanted = _above_sources(drop, depth)
        targets, drop = targets[:, wanted], drop[wanted]
        lowest = targets if drop.max() > _SAME_HEIGHT * spacing else None
        resolved = limits._replace(depth=max(limits.depth, _DEPTH_PER_DROP * drop.max()))
        fit, patches, size = cross_validated(points, values, spacing, resolved, lowest)
    is_forced = limits.depth > least_depth * spacing
    _report(fit, drop, is_forced and fit.layers.depth < DEPTH_STEP * limits.depth)
    layers = Layers(block_means(points, values, size), fit.layers.depth, lowest)

    def on_targets(model: Model) -> Array:
        result = np.full(len(wanted), np.nan)
        result[wanted] = model.field(targets)
        return result

    with progress.stage(0.25, 0.6 if direction else 1):
        model = Model(layers, noise_of(layers, fit.damping))
        field, pole = on_targets(model), None
    if model.gradient:
        progress.info(f"The main field is in the readings: {1000 * model.gradient:.0f} nT/km up.")
    if direction:
        with progress.stage(0.6, 1):
            damping = patches.best_damping(fit.layers, fit.damping, direction).damping
            pole = on_targets(Model(layers, noise_of(layers, damping), direction))
    return Continued(field, pole, fit.error, fit.layers.height)


def check_above_ground(clearances: Array, level: float) -> Array:
    """Which targets on a level lie above the ground, or where the ground is unknown."""
    buried = np.nan_to_num(clearances) < 0
    if buried.any():
        cure = (
            f"Give an elevation above the highest ground, {level - np.nanmin(clearances):,.0f} m."
        )
        _refuse_or_warn(buried, f"The level of {level:g} m is under the ground", cure)
    return ~buried


def _above_sources(drop: Array, depth: float) -> Array:
    among = drop > _AMONG_SOURCES * depth
    problem = (
        f"The level is over {_AMONG_SOURCES * depth:,.0f} m below the readings, and so among the "
        "magnetic sources,"
    )
    cure = f"Raise it by {drop.max():,.0f} m to clear all readings, or give a DEM and a clearance."
    _refuse_or_warn(among, problem, cure)
    return ~among


def _refuse_or_warn(lost: Array, problem: str, cure: str) -> None:
    problem += f" in {max(lost.mean(), 0.01):.0%} of the survey."
    if lost.mean() > 0.5:
        raise InputError(f"{problem} {cure}")
    if lost.any():
        progress.warn(f"{problem} Those cells are left empty. {cure}")


def _limits(points: Array, lower: Array, spacing: float, depth: float, memory: int) -> Limits:
    """The least depth, from `depth` on, and the least block size that fit in `memory` bytes."""
    relief = np.ptp(points[0]) + np.ptp(np.append(points[0], lower))
    length, width = np.ptp(points[1:], axis=1)
    # In steps: the margins and padding of the top layer's lattice.
    padded = np.array([10, 40, 40])
    most = min(_MOST_NODES, memory / 2 / _BYTES_PER_NODE)
    while np.prod(np.array([relief, length, width]) * STEPS_PER_DEPTH / depth + padded) > most:
        depth *= 1.1
        if depth > _MOST_FORCED_DEPTH * spacing:
            raise InputError(
                f"The survey spans {width:,.0f} x {length:,.0f} m and {np.ptp(points[0]):,.0f} m "
                f"of height, which is too much for a spacing of {spacing:.3g} m. Use a part of it, "
                "or raise the memory budget. If the span is a surprise, look for a wrong position "
                "or elevation."
            )
    most = min(_MOST_BLOCKS, memory / 2 / _BYTES_PER_BLOCK)
    return Limits(depth, math.sqrt(length * width / most) if points.shape[1] > most else 0.0)


def _report(fit: Fit, drop: Array, is_forced: bool) -> None:
    layers = fit.layers
    progress.info(
        f"Cross-validation puts the top layer {layers.height:,.0f} m below the readings, and finds "
        f"a noise of {fit.damping * fit.scale**0.5:.2g} nT. Withheld lines are predicted with an "
        f"RMS error of about {fit.error:,.2f} nT."
    )
    if is_forced:
        progress.warn(
            "The survey is too large for shallower sources, so its sharpest anomalies may be "
            "smoothed. To keep them, use a part of the survey at a time."
        )
    if drop.max() > _FAR_DOWN * layers.height:
        progress.warn(
            f"The new surface lies up to {drop.max():,.0f} m below the readings. Detail that had "
            "faded into their noise cannot be brought back, so anomalies there may be too smooth."
        )
