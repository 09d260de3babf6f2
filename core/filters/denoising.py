"""Suppressing what a grid's own spectrum shows to be noise, or an artefact of gridding."""

from __future__ import annotations

import math

import numpy as np

from .. import progress
from ..figures.numbers import number
from ..fourier import bands, kernels
from ..fourier.field import Field, Map
from ..fourier.kernels import Kernel
from ..fourier.noise_floor import UsualPower
from ..fourier.wavenumbers import Wavenumbers
from ..grid import Array
from .survey_lines import SurveyLines, survey_lines

#: The wavenumbers at which a grid made from lines is halved, across and along them, as multiples of
#: the highest that the lines sample. With more detail along them, round anomalies become streaks.
_ACROSS_LINES, _ALONG_LINES = 1.15, 1.7
_CUT_ORDER = 6
#: Gridding smooths noise, so that its power falls by up to this factor in half an octave.
_FALL_OF_NOISE = 2.5
_DECLINING_SCALES = 2
_QUIET_SHARE = 1 / 3  # Of a survey: the ground that counts as quiet.


def denoised(field: Field[Map]) -> Field[Map]:
    """The field without its noise, for any edge filter.

    Each place keeps the wavelengths and directions that stand above the noise there. A grid that
    was interpolated from survey lines also loses the detail that those lines cannot have measured.
    The balanced filters of the result fade to their background where no signal is left.

    Parameters
    ----------
    field : Spectrum or TiledSpectrum
        The magnetic field. It is not changed.

    Returns
    -------
    Spectrum or TiledSpectrum
        Of the same kind as `field`.
    """
    if field.is_denoised:
        return field
    lines = survey_lines(field)
    limit = _nyquist_scale(lines, field) if lines else 0
    with progress.stage(0, 0.2):
        usual = UsualPower(field.samples, field.sample_spectra(), scales=limit + 1)
    noise, cut = usual.noise(field.source.state.height), kernels.IDENTITY
    if lines:
        noise = np.maximum(noise, _noise_of_lines(usual, limit)[:, None])
        cut = _measured_by(lines)
        across, along = (2 * lines.spacing / most for most in (_ACROSS_LINES, _ALONG_LINES))
        progress.info(
            f"The grid seems to come from {lines}. Wavelengths under {_rounded(across)} m across "
            f"them and {_rounded(along)} m along them are removed as artefacts of gridding. "
            "Stripes along flight or tie lines stay: Micro-level (microlevel) removes those."
        )
    least, most = (_rounded(math.sqrt(noise[scale].mean())) for scale in (-1, limit or -1))
    deviation = f"{least if least == most else f'{least} to {most}'} {field.unit}"
    progress.info(
        f"Detail that is no stronger than random noise of {deviation} in each cell is suppressed. "
        "Ground with no clear signal fades to the background."
    )
    with progress.stage(0.2, 1):
        return field.without_noise(noise, cut, f"denoised (noise {deviation})")


def _rounded(value: float) -> str:
    return number(float(f"{value:.2g}"))


def _nyquist_scale(lines: SurveyLines, field: Field[Map]) -> int:
    """The scale of `bands` whose wavelength is nearest to two line spacings."""
    per_cell = np.linalg.norm(field.source.layout.matrix.T @ lines.wavenumber) / 2
    return int(np.abs(np.log(bands.WAVENUMBERS / per_cell)).argmin())


def _noise_of_lines(usual: UsualPower, limit: int) -> Array:
    """By scale. What quiet ground holds at the lines' `limit` is as much alias as signal.

    If its spectrum still falls steeply there, it is geology, whose aliases die out at longer waves.
    """
    at_limit, finer = (usual.quiet(scale, _QUIET_SHARE) for scale in (limit, max(limit - 1, 0)))
    decline = min(_FALL_OF_NOISE / float(np.min(at_limit / finer)), 1)
    steps = np.clip(np.arange(len(bands.WAVENUMBERS)) - limit, 0, _DECLINING_SCALES)
    return np.exp(np.log(at_limit).mean()) * decline**steps


def _measured_by(lines: SurveyLines) -> Kernel:
    """An elliptical low pass, narrow across the lines."""
    east, north = lines.wavenumber / np.linalg.norm(lines.wavenumber)
    across, along = ((lines.spacing / np.pi / most) ** 2 for most in (_ACROSS_LINES, _ALONG_LINES))
    xx, yy = across * east**2 + along * north**2, across * north**2 + along * east**2
    xy = 2 * (across - along) * east * north

    def response(k: Wavenumbers) -> Array:
        return 1 / (1 + k.quadratic(float(xx), float(xy), float(yy)) ** (_CUT_ORDER // 2))

    return Kernel(response, level=1.0)
