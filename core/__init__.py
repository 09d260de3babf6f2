"""The geophysics of MagLens, on NumPy arrays. It needs no QGIS; only `core.io` needs GDAL.

The public API is what `__all__` lists, here and in each subpackage.

>>> import numpy as np
>>> north, east = np.mgrid[1000:-1001:-20, -1000:1001:20]
>>> pipe = 1e9 / (east**2 + north**2 + 100**2) ** 1.5
>>> angles = tilt(Spectrum(Grid(pipe, 20)))
>>> print(round(angles.values[50, 50]), angles.unit)
90 degrees
"""

import sys

from .errors import Cancelled, InputError
from .filters.conditioning import automatic_gain_control, fill_gaps, remove_trend
from .filters.denoising import denoised
from .filters.edges import (
    analytic_signal,
    curvature_determinant,
    horizontal_gradient,
    hyperbolic_tilt,
    ilp,
    largest_eigenvalue,
    normalized_gradient,
    normalized_std,
    smallest_eigenvalue,
    stm,
    tdx,
    theta,
    tilt,
    tilt_gradient,
)
from .filters.main_field import remove_igrf
from .filters.pole import Stabilization
from .filters.tensor_filters import source_strength, tilt_of_gradient
from .filters.transforms import (
    band_pass,
    derivative,
    directional_filter,
    downward_continuation,
    hilbert_transform,
    pseudogravity,
    reduce_to_equator,
    reduce_to_pole,
    upward_continuation,
)
from .fourier.spectrum import Spectrum
from .geomagnetic import Direction, igrf
from .grid import Grid, Layout
from .history import Quantity, Reduction, State
from .progress import Listener, listening
from .terrain import Heights
from .tiles import TiledSpectrum

__all__ = [
    "Cancelled",
    "Direction",
    "Grid",
    "Heights",
    "InputError",
    "Layout",
    "Listener",
    "Quantity",
    "Reduction",
    "Spectrum",
    "Stabilization",
    "State",
    "TiledSpectrum",
    "analytic_signal",
    "automatic_gain_control",
    "band_pass",
    "curvature_determinant",
    "denoised",
    "derivative",
    "directional_filter",
    "downward_continuation",
    "fill_gaps",
    "hilbert_transform",
    "horizontal_gradient",
    "hyperbolic_tilt",
    "igrf",
    "ilp",
    "largest_eigenvalue",
    "listening",
    "normalized_gradient",
    "normalized_std",
    "pseudogravity",
    "reduce_to_equator",
    "reduce_to_pole",
    "remove_igrf",
    "remove_trend",
    "smallest_eigenvalue",
    "source_strength",
    "stm",
    "tdx",
    "theta",
    "tilt",
    "tilt_gradient",
    "tilt_of_gradient",
    "upward_continuation",
]

# The manual of release 1.0 names these modules directly under `core`, so those paths still import.
for _path in (
    "filters.edges",
    "filters.pole",
    "filters.transforms",
    "fourier.extension",
    "fourier.kernels",
    "fourier.prediction",
    "fourier.preparation",
    "numerics.curvature",
    "numerics.scipy_modules",
):
    _name = _path.partition(".")[2]
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = sys.modules[f"{__name__}.{_path}"]
