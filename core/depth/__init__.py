"""Depths to magnetic sources from a grid, in metres below the sensor.

>>> import numpy as np
>>> from maglens.core.grid import Grid
>>> east, north = Grid(np.zeros((80, 80)), 25).coordinates()
>>> pipe = Grid(1e7 * 200 / (east**2 + north**2 + 200**2) ** 1.5, 25)
>>> (source,) = euler_deconvolution(pipe).sources
>>> round(float(source.depth)), int(source.si)
(200, 2)
"""

from .contacts import source_parameter_imaging, tilt_depth
from .euler import EulerResult, euler_deconvolution
from .hilbert import PlateSource, hilbert_depth
from .radial import RadialSpectrum, radial_spectrum

__all__ = [
    "EulerResult",
    "PlateSource",
    "RadialSpectrum",
    "euler_deconvolution",
    "hilbert_depth",
    "radial_spectrum",
    "source_parameter_imaging",
    "tilt_depth",
]
