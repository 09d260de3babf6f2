"""The choice of one body's shape: contact, thin dike, wide dike or cylinder."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .bodies import CONTACT, CYLINDER, DIKE
from .evidence import Doubt, doubt_about
from .fitting import Fit


def reshapings(fit: Fit, which: int, margin: float) -> Iterator[Fit]:
    """The fit with one body given each other shape; rough where over `margin` worse than now."""
    body = fit.bodies[which]
    thin_depth = float(np.hypot(body.depth, body.half_width))
    for model, wide in ((DIKE, False), (CONTACT, False), (CYLINDER, False), (DIKE, True)):
        if (model, wide) == (body.model, body.wide):
            continue
        other = replace(body, model=model, wide=wide, breadth=0.1 * wide)
        # This keeps the width of the anomaly.
        depth = thin_depth * (other.index + 0.9) / (body.index + 0.9) * np.exp(-other.breadth / 2)
        other = fit.readings.confined(replace(other, depth=depth))
        yield fit.swapping([which], [other]).optimized(fit.misfit + margin)


def with_best_shape(fit: Fit, which: int, cautious: bool = False) -> Fit:
    """Give one body the shape that the readings favour.

    The search takes bodies to be ideal, as it could not otherwise find out that they are. The last
    word is `cautious`, and allows for the departure from the ideal that is then left.
    """

    def doubt_in(some: Fit) -> Doubt:
        doubt = doubt_about(some, some.bodies[which])
        return doubt if cautious else doubt._replace(departure=0.0)

    doubt = doubt_in(fit)
    others = reshapings(fit, which, doubt.price(fit.bodies[which]))
    choices = [fit, *(other for other in others if other.has_room_for(0))]
    closest = min(choices, key=lambda choice: choice.misfit)
    if closest is not fit:
        doubt = doubt_in(closest)
    return min(choices, key=lambda choice: choice.misfit + doubt.price(choice.bodies[which]))
