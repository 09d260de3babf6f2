"""The whitened data around a few bodies, and the fit of those bodies to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..forward import deformed_prism as prism
from ..forward.drape import Drape
from ..forward.spectral import PrismSpectrum
from ..grid import Array
from ..numerics import least_squares
from .hypotheses import Body, BodyPrior, prior_of
from .residual import Residual, taper
from .sampling import GridSamples, LineSamples, Samples

FINE_BAND = 7.0  # Wavenumber times depth. Beyond it a body has under 1% of its field.
_LINE_BAND = 5.0  # The same on survey lines, whose places are known only to half a cell.
_MOST_SAMPLES = 72  # Along a side, which bounds the cost of a fit.
_MARGIN = 3.0  # In depths: a whitened anomaly has died out by there.
_ALIASED = 2.0  # In line spacings. The field of a deeper body is smooth from line to line.
_TAPER = 0.7  # Of the margin.
_TOLERANCE = 0.5  # Of chi-squared: a step that gains less is within the error bars.


class BodyFit(NamedTuple):
    """`covariance` is of the first body's shape, zero at fixed places, and then of its moment."""

    bodies: list[Body]
    covariance: Array
    log_evidence: float
    variance: float


def likeliest(fits: Iterable[BodyFit]) -> BodyFit:
    return max(fits, key=lambda found: found.log_evidence)


class Window:
    """The data within reach of `shapes`, with the bodies numbered `present` put back.

    The patch is periodic, and so the bodies' far fields wrap around in it. That error cancels,
    because the bodies are put back as the patch itself sees them.

    `band` is the greatest wavenumber times the depth. `every_cell` does not keep to survey lines.
    `bold` scales the noise down to what is left now. A plain body can then be told from nothing in
    spite of its own misfit, but a free outline would be overfitted, and its error bars too small.
    `sharp` trusts the short waves, however much is left of the long ones.
    """

    def __init__(
        self,
        residual: Residual,
        shapes: Sequence[Array],
        present: Sequence[int] = (),
        band: float = FINE_BAND,
        every_cell: bool = False,
        bold: bool = False,
        sharp: bool = False,
    ) -> None:
        sizes = np.array([prism.dimensions(shape) for shape in shapes])
        top, self._finest_depth = float(sizes[:, 0].min()), residual.finest_depth
        margins = [self._margin(shape) + size[1:].min() / 4 for shape, size in zip(shapes, sizes)]
        rings = [prism.outline(shape) for shape in shapes]
        reach = (1 + _TAPER) * max(margins)
        span = np.ptp(np.vstack(rings), axis=0) + 2 * reach
        affordable = np.pi * _MOST_SAMPLES / math.sqrt(span.prod())
        wavenumber, self._is_large = min(band / top, affordable), affordable < FINE_BAND / top
        lines = residual.lines
        if lines is None or every_cell or top > _ALIASED * lines.spacing:
            lines, wavenumber = None, min(wavenumber, residual.band_limit)
        else:
            wavenumber = min(wavenumber, _LINE_BAND / top)
        self.patch = patch = residual.patch(rings, reach, wavenumber)
        self._field = np.array(residual.field.vector)
        self._surface, self._ramp = residual.surface, _TAPER * max(margins)

        places = patch.positions()
        near = np.any([prism.distance(s, *places) < m for s, m in zip(shapes, margins)], axis=0)
        noise = residual.noise_around(patch, patch.spread(near))
        if not sharp:
            noise = residual.with_misfit_spread(noise, top)
        self.samples: Samples = (
            LineSamples(residual, patch, near, noise, lines)
            if lines
            else GridSamples(residual, patch, near, noise, self._ramp)
        )
        left = self.samples.data
        scale = 1 / min(float(np.std(left)), 1.0) if bold and left[1:].any() else 1.0
        self.directions = patch.directions * scale
        self.data = scale * left + sum(self._anomaly(residual.bodies[n]) for n in present)

    @property
    def log_evidence_of_nothing(self) -> float:
        return least_squares.log_evidence_of_nothing(self.data)

    def unexplained_share(self, body: Body) -> float:
        """Of the whitened data's energy around a body, what that body leaves."""
        near = self._near(body)
        left = (self.data - self._anomaly(body))[near]
        return float(left @ left / np.sum(self.data[near] ** 2)) if left.any() else 1.0

    def energy_near(self, body: Body, other: Body) -> float:
        """Of one body's whitened anomaly, around another."""
        return float(np.sum(self._anomaly(body)[self._near(other)] ** 2))

    def fit(
        self,
        starts: Sequence[Body],
        priors: Sequence[BodyPrior] = (),
        steps: int = 20,
        same_top: bool = False,
    ) -> BodyFit:
        """The likeliest bodies of the kinds of `starts`, fitted together.

        With `same_top`, all have the depth of the first.
        """
        priors = priors or [prior_of(body, body.form, self.patch.grid) for body in starts]
        free = [np.flatnonzero(prior.deviation) for prior in priors]
        axes = [self._axes(body) for body in starts]
        directions = [np.tensordot(each.astype(np.float32), self.directions, 1) for each in axes]
        quadratures = [self._quadrature(body.shape) for body in starts]
        samplers = [self._sampler(body) for body in starts]
        parameter_ends = np.cumsum([len(places) for places in free])
        amplitude_ends = np.cumsum([len(each) for each in axes])

        tops = np.flatnonzero((np.concatenate(free) == prism.LOG_TOP) & same_top)
        fitted = np.delete(np.arange(parameter_ends[-1]), tops[1:])

        def shapes_of(parameters: Array) -> list[Array]:
            every = np.zeros(parameter_ends[-1])
            every[fitted] = parameters
            every[tops] = every[tops[:1]]
            shapes = [prior.mean.copy() for prior in priors]
            for shape, places, own in zip(shapes, free, np.split(every, parameter_ends)):
                shape[places] = own
            return shapes

        def model(parameters: Array) -> tuple[Array, Callable[[Array], Array]]:
            spectra = [
                PrismSpectrum(self.patch, *pair) for pair in zip(quadratures, shapes_of(parameters))
            ]

            def jacobian(amplitudes: Array) -> Array:
                moments = np.split(amplitudes.astype(np.float32), amplitude_ends)
                rows = np.vstack(
                    [
                        sampled(spectrum.derivatives(places, np.tensordot(moment, own, 1)))
                        for sampled, spectrum, places, moment, own in zip(
                            samplers, spectra, free, moments, directions
                        )
                    ]
                )
                rows[tops[:1]] = rows[tops].sum(axis=0)
                return rows[fitted]

            basis = [
                sampled(spectrum.values * own)
                for sampled, spectrum, own in zip(samplers, spectra, directions)
            ]
            return np.vstack(basis), jacobian

        def gathered(vectors: Sequence[Array]) -> Array:
            return np.concatenate([vector[places] for vector, places in zip(vectors, free)])[fitted]

        mean, deviation, lower, upper = map(gathered, zip(*(prior[:4] for prior in priors)))
        sizes = [prior.moment for prior in priors]
        prior = least_squares.Prior(
            mean, deviation, np.repeat(sizes, [len(each) for each in axes]), lower, upper
        )
        start = gathered([body.shape for body in starts])
        found = least_squares.fit(model, self.data, start, prior, steps, _TOLERANCE)
        bodies = [
            body._replace(shape=shape, moment=amplitudes @ own)
            for body, shape, amplitudes, own in zip(
                starts,
                shapes_of(found.parameters),
                np.split(found.amplitudes, amplitude_ends),
                axes,
            )
        ]
        first = np.zeros((prism.PARAMETERS + 3, len(found.covariance)))
        first[free[0], np.arange(len(free[0]))] = 1
        first[-3:, len(start) : len(start) + len(axes[0])] = axes[0].T
        return BodyFit(
            bodies, first @ found.covariance @ first.T, found.log_evidence, found.variance
        )

    def _axes(self, body: Body) -> Array:
        """The directions in which its magnetization is free, a row for each."""
        if body.induced:
            return self._field[None]
        if prism.is_contact(body.shape):  # Along its strike, only its arbitrary ends have a field.
            return np.array([[*prism.across_strike(body.shape), 0], [0, 0, 1]])
        return np.eye(3)

    def _margin(self, shape: Array) -> float:
        return _MARGIN * max(prism.dimensions(shape)[0], self._finest_depth)

    def _near(self, body: Body) -> Array:
        distance = prism.distance(body.shape, self.samples.east, self.samples.north)
        return distance < self._margin(body.shape)

    def _quadrature(self, shape: Array) -> prism.Quadrature:
        """A large window's square band ends where the field is still strong.

        A body that lies aslant in it must then be exact for the shorter waves of its corners too.
        """
        strike, side = shape[prism.STRIKE], self.patch.wavenumber
        corner = side * (abs(math.sin(strike)) + abs(math.cos(strike))) if self._is_large else side
        return prism.Quadrature(shape, corner)

    def _anomaly(self, body: Body) -> Array:
        spectrum = PrismSpectrum(self.patch, self._quadrature(body.shape), body.shape).values
        return self._sampler(body)(spectrum * np.tensordot(body.moment, self.directions, 1))

    def _sampler(self, body: Body) -> Callable[[Array], Array]:
        """From spectra at a body's datum to whitened samples at the sensor's true heights."""
        patch, samples = self.patch, self.samples
        if self._surface.is_level:
            return samples.of
        # The heights must be periodic and smooth, like the field that they modulate.
        heights = (self._surface.on(patch) - body.datum) * taper(patch, self._ramp)
        heights = patch.on_samples(patch.spectrum(heights))
        drape = Drape(heights, prism.dimensions(body.shape)[0], patch.k.radial)
        return lambda spectra: samples.of(
            patch.spectrum_of_samples(drape.field(spectra, patch.on_samples))
        )
