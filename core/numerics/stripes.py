"""Finding the corrugation that unlevelled lines leave in a grid, and telling it from geology.

Both corrugation and a dike swarm put their power on one narrow ray of the spectrum. Along that ray
the power of buried bodies falls exponentially with wavenumber. The errors of lines are independent,
so theirs does not fall until the wavelength is two line spacings. Errors are also as often positive
as negative, while the dikes of a swarm share one shape.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid import Array, Layout
from .scipy_modules import fft, ndimage

# Lengths are in cells, and wavenumbers in radians per cell.
LEAST_SIDE = 24
#: The curvature is taken after a blur of this width, and is balanced over a square of this side.
_BLUR = 1.0
_BALANCING_SIDE = 17
#: Lines are 1.5 to 10 cells apart in any grid that was made with care.
_WAVENUMBERS = (0.25, 2.0)
#: A ray stands out if it has this many times the power of those within this angle of it.
_LEAST_CONTRAST = 2.5
_NEARBY = math.radians(12)
#: The power around the stripes' wavenumber, over that at about half of it, is 0.1 for thin dikes
#: and 0.5 or more for errors of lines.
_LEAST_WHITENESS = 0.2
#: The median size over the RMS: 0.67 if every line has an error, and far less for a few dikes.
_LEAST_EVENNESS = 0.35
#: The middles and half-widths of those two bands, as shares of the stripes' wavenumber.
_BANDS = ((1.05, 0.25), (0.475, 0.175))
#: Geology that crosses the stripes seldom adds more than this many times its expected power.
_CHANCE = 2.5
#: From this contrast, the shortest waves across the stripes are no chance.
CLEAR_CONTRAST = 4.5
#: Parts of the profile across the stripes are turned down to this many times its usual variance.
_LOUDEST = 3.0
#: Close, straight and endless dikes look just like corrugation, but are broader or stronger: these
#: are the least wavenumber and the largest RMS, in nT, that are put down to errors.
_LEAST_MIDDLE = 0.3
_LARGEST_ERROR = 15.0
#: The skewness of the third derivative across the stripes is 0.3 to 0.45 for shallow dikes, and
#: under 0.2 for errors.
_MOST_SKEWNESS = 0.24
#: This share of the third derivative's power lies at wavelengths above two line spacings.
_SHARE_BELOW_NYQUIST = 0.7
#: That estimate of the spacing is good to this factor.
_GUESS_FACTOR = 1.5
#: The lines show if their period has this many times the median power, which is no chance.
_LEAST_PERIOD_CONTRAST = 20.0
#: The spacings at which a ripple is sought. Its period has this many times the power of any longer
#: one, as the overtones of evenly spaced dikes have not, and this many times the median power.
_RIPPLE_SPACINGS = (2.8, 8.5)
_OVER_LONGER, _OVER_MEDIAN = 2.0, 100.0
#: Waves at the lines' period have this many times more power along the lines than at a slant. It
#: is about 1 in a level grid.
_LEAST_RIPPLE = 6.0


class Stripes(NamedTuple):
    """Parallel stripes, at `angle` radians from the rows toward higher row numbers.

    `spacing` is that of the survey lines in cells, and `share` is the stripes' part in the
    curvature of a map on which weak and strong anomalies count alike, as they do in the tilt.
    `contrast` is the power of their shortest waves, over what geology gives there by chance.
    """

    angle: float
    spacing: float
    share: float = 0.0
    contrast: float = math.inf

    def on_ground(self, layout: Layout) -> tuple[float, float]:
        """The azimuth in degrees from true north, from 0 to 180, and the spacing in metres."""
        east, north = layout.matrix @ [math.cos(self.angle), math.sin(self.angle)]
        spacing = self.spacing * layout.cell_size**2 / math.hypot(east, north)
        return round(math.degrees(math.atan2(east, north)), 6) % 180, spacing


def fullest_window(values: Array, side: int) -> Array:
    """The square with the most data; of equally full ones, that nearest to the middle."""
    top, left = fullest_corner(values, side)
    return values[top : top + side, left : left + side]


def fullest_corner(values: Array, side: int) -> tuple[int, int]:
    """The first row and column of the `fullest_window`."""
    step = max(side // 8, 1)
    known = np.isfinite(values[step // 2 :: step, step // 2 :: step]).astype(float)
    if max(values.shape) <= side or not known.size:
        return 0, 0
    rows, columns = np.indices(known.shape) - np.reshape(known.shape, (2, 1, 1)) / 2
    score = ndimage.uniform_filter(known, 8, mode="constant") - 1e-7 * np.hypot(rows, columns)
    top, left = (
        max(0, min(int(middle) * step - side // 2, size - side))
        for middle, size in zip(np.unravel_index(score.argmax(), score.shape), values.shape)
    )
    return top, left


def find_corrugation(
    values: Array, angle: float | None = None, *, least: float = 0.0, is_expected: bool = False
) -> Stripes | None:
    """The corrugation in an array with NaN for gaps, if it has any; only at `angle`, if given.

    Its RMS must be at `least` so large. Unless it `is_expected`, it must not look like dikes.
    """
    curvature, weight = balanced_curvature(values)
    if min(values.shape) < LEAST_SIDE or np.count_nonzero(curvature) < LEAST_SIDE**2 / 2:
        return None
    balanced = curvature * np.sqrt(weight)
    for trial in strongest_rays(balanced) if angle is None else [angle]:
        across = across_index(values.shape, trial)
        counts = np.bincount(across, weight.ravel() > 0)
        is_long = counts >= counts.max() / 3
        means = np.bincount(across, balanced.ravel())[is_long] / counts[is_long]
        share = float(counts[is_long] @ means**2 / np.sum(balanced**2))
        halves = _halves(weight, trial)
        (first, second), (one, other) = (
            [np.bincount(across, (half * part).ravel())[is_long] + 1e-150 for half in halves]
            for part in (1, curvature)
        )
        whole = (one + other) / (first + second)
        # What geology adds to the mean of a stripe, it adds as well to the halves' disagreement.
        by_chance = (one / first - other / second) * np.sqrt(first * second) / (first + second)
        if len(whole) < LEAST_SIDE - 8:
            continue
        spacing, is_white = _spacing_of_errors(whole, by_chance, least, is_expected)
        period = _line_period(values, trial, spacing) if spacing else 0.0
        if period or is_white:
            share *= max(1 - _CHANCE / _contrast(whole, by_chance), 0.0)
            contrast = _contrast(np.diff(whole), np.diff(by_chance))
            return Stripes(trial, period or spacing, share, contrast)
    return None


def find_ripple(values: Array) -> Stripes | None:
    """The survey lines, if each leaves a narrow ridge or furrow of its own in the grid.

    Uneven flying heights and some methods of gridding do that. The ripple comes and goes along the
    lines, so `find_corrugation` may not see it. The lines themselves show as the period with which
    the grid's roughness rises and falls.
    """
    curvature, weight = balanced_curvature(values, 0.0)
    roughness = np.abs(ndimage.laplace(np.where(weight > 0, curvature, np.nan)))
    known = np.isfinite(roughness)
    if min(values.shape) < LEAST_SIDE or not roughness[known].any():
        return None
    roughness[~known] = 0
    usual, share = (
        ndimage.uniform_filter(one, _BALANCING_SIDE) for one in (roughness, 1.0 * known)
    )
    shape = [fft.next_fast_len(2 * size) for size in values.shape]
    pattern, power = (
        np.abs(fft.rfft2(one.astype(np.float32), shape)) ** 2
        for one in (
            roughness * share / np.maximum(usual, 1e-6 * roughness.mean()) - known,
            curvature * np.sqrt(weight),
        )
    )
    waves = (fft.fftfreq(shape[0])[:, None] - 1j * fft.rfftfreq(shape[1])).astype(np.complex64)
    is_sought = (abs(waves) * _RIPPLE_SPACINGS[0] < 1) & (abs(waves) * _RIPPLE_SPACINGS[1] > 1)
    peak = np.argmax(pattern * is_sought)
    wave, height = complex(waves.flat[peak]), pattern.flat[peak]
    # In these units the lines' own wave is at 1 across them and 0 along them.
    waves /= wave
    across, along = np.abs(waves.real), np.abs(waves.imag)
    is_near, is_along = np.abs(across - 1) < 0.3, along < 0.1
    is_slanted = (along > 0.25) & (along < 0.5)
    if (
        height > _OVER_MEDIAN * np.median(pattern[is_sought])
        and height > _OVER_LONGER * pattern[is_along & (across < 0.9)].max()
        and power[is_near & is_along].mean() > _LEAST_RIPPLE * power[is_near & is_slanted].mean()
    ):
        return Stripes(math.atan2(wave.imag, wave.real) % math.pi, 1 / abs(wave))
    return None


def _line_period(values: Array, angle: float, guess: float) -> float:
    """The spacing of survey lines at this angle, if one near `guess` shows; otherwise 0.

    A gridded surface bends most on the lines, where the readings hold it.
    """
    curvature, weight = balanced_curvature(values, 0.0)
    across = across_index(values.shape, angle)
    counts = np.bincount(across, weight.ravel() > 0)
    bending = np.bincount(across, np.abs(curvature * np.sqrt(weight)).ravel())
    bending -= counts * bending.sum() / max(counts.sum(), 1)
    power = np.abs(fft.rfft(bending, 4 * len(counts))) ** 2
    frequency = fft.rfftfreq(4 * len(counts))
    contrast = power / (ndimage.median_filter(power, len(power) // 8 * 2 + 1) + 1e-300)
    is_clear = (frequency * guess > 1 / _GUESS_FACTOR) & (frequency * guess < _GUESS_FACTOR)
    is_clear &= contrast > _LEAST_PERIOD_CONTRAST
    return float(1 / frequency[np.argmax(power * is_clear)]) if is_clear.any() else 0.0


def balanced_curvature(values: Array, blur: float = _BLUR) -> tuple[Array, Array]:
    """The Laplacian after a slight blur, and one over its local variance. Both are 0 near gaps."""
    values = values.astype(float)
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(values.shape), np.zeros(values.shape)
    centred = np.where(known, values - values[known].mean(), np.nan)
    blurred = ndimage.gaussian_filter(centred, blur, mode="constant", cval=np.nan, truncate=3)
    curvature = ndimage.laplace(blurred, mode="constant", cval=np.nan)
    known = np.isfinite(curvature)
    curvature[~known] = 0
    variance, share = (
        ndimage.uniform_filter(part, _BALANCING_SIDE, mode="constant")
        for part in (curvature**2, known.astype(float))
    )
    # Rounding is not balanced up to the size of the anomalies.
    floor = 1e-6 * variance.mean() + (1e-7 * np.abs(values[known]).max(initial=0)) ** 2 + 1e-60
    return curvature, known * np.maximum(share, 0) / (np.maximum(variance, 0) + floor)


def across_index(shape: tuple[int, ...], angle: float) -> Array:
    """For each cell in turn, its distance across stripes at this angle, in whole cells from 0."""
    across = np.subtract.outer(
        np.arange(shape[0]) * math.cos(angle), np.arange(shape[1]) * math.sin(angle)
    )
    return np.rint(across - across.min()).astype(int).ravel()


def strongest_rays(balanced: Array, most: int = 2) -> list[float]:
    """The angles of the stripes whose rays stand out of the spectrum, the clearest first."""
    count = 4 * max(balanced.shape)
    rays = _rays(balanced, np.arange(count) * np.pi / count).sum(axis=1, dtype=float)
    reach = round(_NEARBY / np.pi * count)
    contrast = rays / (ndimage.median_filter(rays, 2 * reach + 1, mode="wrap") + 1e-30)
    is_peak = (rays == ndimage.maximum_filter1d(rays, reach, mode="wrap")) & (
        contrast > _LEAST_CONTRAST
    )
    found = []
    for peak in sorted(np.flatnonzero(is_peak), key=lambda n: -rays[n])[:most]:
        before, top, after = rays[[peak - 1, peak, (peak + 1) % count]]
        shift = (before - after) / (2 * (before - 2 * top + after) - 1e-30)
        found.append(float((peak + shift) * np.pi / count))
    return found


def _rays(balanced: Array, angles: Array) -> Array:
    """The power of stripes at each of the angles, by wavenumber."""
    shape = [fft.next_fast_len(size * 3 // 2) for size in balanced.shape]
    power = np.abs(fft.rfft2(balanced.astype(np.float32), shape)) ** 2
    radii = np.arange(*_WAVENUMBERS, 2 * np.pi / min(max(balanced.shape), 256)) / (2 * np.pi)
    rows = np.outer(-np.cos(angles % np.pi), radii * shape[0]) % shape[0]
    columns = np.outer(np.sin(angles % np.pi), radii * shape[1])
    return ndimage.map_coordinates(power, [rows, columns], order=1, mode="nearest")


def _halves(weight: Array, angle: float) -> tuple[Array, Array]:
    """The weights of the first and of the second half of each stripe."""
    across = across_index(weight.shape, angle)
    along = across_index(weight.shape, angle + np.pi / 2)
    known = weight.ravel() > 0
    middle = np.bincount(across, along * known) / np.maximum(np.bincount(across, known), 1)
    is_first = (along < middle[across]).reshape(weight.shape)
    return weight * is_first, weight * ~is_first


def _spacing_of_errors(
    curvature: Array, by_chance: Array, least: float, is_expected: bool
) -> tuple[float, bool]:
    """The line spacing, and whether the power is white, from each stripe's mean curvature.

    The spacing is 0 if the stripes are too few, broad, strong or skewed to be errors.
    `by_chance` is a sample of what geology that crosses the stripes adds to those means.
    """
    # A lone dike among the stripes must not hide them.
    local = ndimage.uniform_filter1d(curvature**2, _BALANCING_SIDE)
    taper = np.minimum(1, _LOUDEST * np.median(local) / np.maximum(local, 1e-300))
    taper = ndimage.gaussian_filter1d(ndimage.minimum_filter1d(taper, _BALANCING_SIDE), 3)
    size = float(np.sqrt(np.mean((taper * curvature) ** 2)))
    if not np.median(np.abs(curvature)) > _LEAST_EVENNESS * size:
        return 0.0, False
    if not is_expected and _skewness(np.diff(taper * curvature)) > _MOST_SKEWNESS:
        return 0.0, False
    taper *= np.hanning(len(curvature) + 2)[1:-1] ** 0.5
    padded = 8 * len(curvature)
    power, other = np.abs(fft.rfft(np.array([curvature, by_chance]) * taper, padded))[:, 1:] ** 2
    wavenumber = 2 * np.pi * fft.rfftfreq(padded)[1:]
    if _contrast(np.diff(curvature), np.diff(by_chance)) > CLEAR_CONTRAST:
        # A broad body along the stripes bends them all alike, and must not hide them.
        power[wavenumber < _LEAST_MIDDLE / 3] = 0
    middle = _quantile(wavenumber, power, 0.5)
    nyquist = _quantile(wavenumber, power * np.sin(wavenumber / 2) ** 2, _SHARE_BELOW_NYQUIST)
    response = (2 * np.sin(wavenumber / 2)) ** 2 * np.exp(-((_BLUR * wavenumber) ** 2) / 2)
    size /= float(np.interp(middle, wavenumber, response))
    if middle < _LEAST_MIDDLE or size < least or (size > _LARGEST_ERROR and not is_expected):
        return 0.0, False
    high, low = (np.abs(wavenumber / middle - centre) < half for centre, half in _BANDS)
    beyond_chance = np.mean(((power - _CHANCE * other) / response**2)[low])
    is_white = np.mean((power / response**2)[high]) > _LEAST_WHITENESS * beyond_chance
    return float(np.pi / nyquist), bool(is_white)


def _contrast(profile: Array, by_chance: Array) -> float:
    return float(np.median(profile**2) / (np.median(by_chance**2) + 1e-300))


def _quantile(wavenumber: Array, power: Array, share: float) -> float:
    return float(np.interp(share * power.sum(), np.cumsum(power), wavenumber))


def _skewness(profile: Array) -> float:
    """The size of the analytic signal's third moment, which is the same for any phase of dikes."""
    signal = fft.ifft(fft.rfft(profile - profile.mean()), len(profile))
    return float(abs(np.sum(signal * abs(signal) ** 2)) / (np.sum(abs(signal) ** 3) + 1e-300))
