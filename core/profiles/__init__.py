"""Depth, shape, dip and magnetization of the sources under a magnetic profile.

>>> import numpy as np
>>> from maglens.core.profiles import Profile, euler_sources
>>> x = np.arange(0.0, 500.0, 2.0)
>>> readings = 400 * 20 / ((x - 250) ** 2 + 20**2)  # a thin dike 20 m down, at the pole
>>> (source,) = euler_sources(Profile(x, readings)).sources
>>> source.model, round(source.distance), round(source.depth, 1)
('dike', 250, 20.0)
"""

from .interpretation import Interpretation, analytic_signal_sources, euler_sources, signals_of
from .profile import Profile
from .signals import Signals
from .sources import Source

__all__ = [
    "Interpretation",
    "Profile",
    "Signals",
    "Source",
    "analytic_signal_sources",
    "euler_sources",
    "signals_of",
]
