"""What the edge filters share: their checks, and the parts of their formulas."""

from __future__ import annotations

import math

import numpy as np

from ..fourier import kernels
from ..fourier.field import Field, Map
from ..grid import Array
from ..history import Quantity
from ..numerics.stripes import stripe_warning
from .guards import Step, admit

DEGREES = 180 / math.pi
HESSIAN = (kernels.EAST_EAST, kernels.EAST_NORTH, kernels.NORTH_NORTH)


def check(field: Field[Map], step: Step) -> None:
    admit(field, step)
    warn_of_stripes(field)


def warn_of_stripes(field: Field[Map]) -> None:
    """Edge filters draw the errors of unlevelled lines as clearly as geology."""
    if field.state.quantity is Quantity.FIELD and (
        text := stripe_warning(field.sample, field.source.layout)
    ):
        field.warn_once(text)


def length(first: Array, *others: Array) -> Array:
    # Several times faster than np.hypot.
    total = first * first
    for component in others:
        total += component * component
    return np.sqrt(total, out=total)
