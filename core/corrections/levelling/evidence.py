"""The Bayesian estimate of the terms of levelling.

Terms of one kind are drawn from a normal distribution whose width is itself estimated, by
maximizing the evidence (MacKay, 1992). So in a survey that is level already the widths go to zero,
and the corrections with them. A term that stands far outside its distribution, and a term that many
lines share, is fitted freely if it is significant.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.scipy_modules import linalg, ndimage, sparse
from .terms import GEOLOGY, SHARED, Terms

#: Standard deviations beyond which a shared term or a dike is fitted: one chance in 2,000.
SIGNIFICANT = 3.5
#: The same for a term of one line. There are thousands of these, and real misfits have long tails.
_OUTSTANDING = 5.0
#: Degrees of freedom of the Student's t distribution that misfits are given.
TAIL = 4.0
#: A few ties cannot tell their own spread, so that of the traverses counts as this many of them.
_BORROWED_LINES = 3.0
#: An error that wanders in time gives drifts about this many times the variance by which the
#: offsets of neighbouring lines differ. More than that is geology, unless crossings show it.
_MOST_DRIFT = 4.0
#: A real body is a sum of about this many adjacent dikes.
_BODY_WIDTH = 5
#: Where errors are sure, weaker dikes than this many times their variance would only take them up.
_OVER_ERRORS = 9.0
#: A term is switched off by giving it this share of the variance that the data leave it.
_OFF = 1e-5
#: The estimate has settled when the fit moves by this share of the misfits' scatter.
_SETTLED = 0.01
#: Dikes that the data do not need fade within the held rounds.
_HELD_ROUNDS, _LEAST_ROUNDS, _MOST_ROUNDS = 6, 8, 20


class Misfits(Protocol):
    """Numbers that would be zero, but for the lines' errors and for scatter of this `variance`."""

    design: Any
    values: Array
    variance: Array

    def learn(self, residuals: Array, freedom: float) -> None:
        """Revise `variance`, given residuals with so many degrees of freedom."""


class Estimate(NamedTuple):
    values: Array
    covariance: Array
    prior: Array
    """The variance of each term before the data."""


class Limits(NamedTuple):
    held: Array
    """These terms stay free at first, and are judged when the dikes no longer stand in for them."""
    may_stand_out: Array | bool = True
    """Whether each line may be far worse than the others."""
    widest: Array | None = None
    """With no crossings, the most variance that the errors of each degree may have."""
    are_errors_sure: bool = False
    """Whether the lines surely have errors, so that only strong geology need be protected."""


def estimate(
    terms: Terms,
    observed: Sequence[Misfits],
    prior: Array,
    rounds: int = _MOST_ROUNDS,
    limits: Limits | None = None,
) -> Estimate:
    """Fit the terms, starting from the variances in `prior`."""
    values, limits = np.zeros(len(prior)), limits or Limits(terms.group == SHARED)
    for count in range(1, rounds + 1):
        progress.check()
        weighted = [sparse.diags(1 / one.variance) @ one.design for one in observed]
        normals = [(one.design.T @ own).tocoo() for one, own in zip(observed, weighted)]
        normal = sum(normals[1:], normals[0]).toarray()
        known = normal.diagonal()
        prior = np.maximum(prior, _OFF / np.maximum(known, _OFF * known.max()))
        normal[np.diag_indices_from(normal)] += 1 / prior
        covariance = _inverse(normal)
        before = values
        values = covariance @ sum(own.T @ one.values for one, own in zip(observed, weighted))
        result = Estimate(values, covariance, prior)
        moves = [(one.design @ (values - before)) ** 2 / one.variance for one in observed]
        is_settled = count >= _LEAST_ROUNDS and np.mean(np.concatenate(moves)) < _SETTLED**2
        if is_settled or count == rounds:
            break
        for one, own in zip(observed, normals):
            used = float(covariance[own.row, own.col] @ own.data)
            one.learn(one.values - one.design @ values, len(one.values) - used)
        revised = _revised_prior(terms, result, limits)
        is_held = limits.held & (count < _HELD_ROUNDS)
        prior = np.where(is_held, np.maximum(prior, revised), revised)
    return result


def heavy_tailed(variance: Array, squares: Array) -> Array:
    """The variances with which least squares takes a step toward the fit under Student's t."""
    return (TAIL * variance + squares) / (TAIL + 1)


def _inverse(matrix: Array) -> Array:
    scale = matrix.diagonal() ** -0.5
    matrix *= scale
    matrix *= scale[:, None]
    # Rounding must not make a nearly singular matrix indefinite.
    matrix[np.diag_indices_from(matrix)] += 1e-11
    factor = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    progress.check()
    upper, _ = linalg.lapack.dpotri(factor, overwrite_c=True)
    upper *= scale
    upper *= scale[:, None]
    upper[np.diag_indices_from(upper)] /= 2
    return upper + upper.T


def _revised_prior(terms: Terms, fit: Estimate, limits: Limits) -> Array:
    # How far the data decide each term, and what they would say of it without its own prior.
    resolution = np.clip(1 - fit.covariance.diagonal() / fit.prior, 1e-12, 1)
    is_measured = resolution > 1e-9
    free = is_measured * (fit.values / resolution) ** 2
    uncertainty = fit.covariance.diagonal() / resolution
    limit = np.where(terms.group < 0, SIGNIFICANT, _OUTSTANDING) ** 2
    spreads = np.zeros((terms.lines.family.max() + 1, terms.per_line))
    for family, degree in np.ndindex(spreads.shape):
        own = terms.group == family * terms.per_line + degree
        usual = np.median(fit.prior[own])
        inside = own & (free <= limit * (usual + uncertainty))
        squares, count = np.sum(fit.values[inside] ** 2), resolution[inside].sum()
        # Ties borrow from the traverses, as far as the data decide the ties.
        borrowed = (family > 0) * _BORROWED_LINES * count / own.sum()
        squares, count = squares + borrowed * spreads[0, degree], count + borrowed
        spreads[family, degree] = squares / count if count > 0 else usual
    if limits.widest is not None:
        spreads = np.minimum(spreads, np.minimum(limits.widest, _MOST_DRIFT * spreads[:, :1]))
    spread = np.where(terms.group < 0, 0, spreads.ravel()[terms.group])
    stands_out = free > limit * (spread + uncertainty)
    stands_out[: terms.own] &= np.resize(limits.may_stand_out, terms.own)
    prior = np.where(stands_out, free, spread)
    if (dikes := terms.group == GEOLOGY).any():
        # Adjacent dikes can stand in for each other, so they are judged together. Where errors are
        # sure, each is judged alone, and the few that are left take up less of those errors.
        width = 1 if limits.are_errors_sure else _BODY_WIDTH
        squares, count = (
            ndimage.uniform_filter1d(part[dikes], width, mode="constant")
            for part in (fit.values**2, resolution)
        )
        local = np.maximum(squares, 0) / np.maximum(count, 1e-12)
        # Against the mean, one strong body would let dikes explain the errors of all lines.
        is_body = local > SIGNIFICANT**2 / 2 * np.median(local)
        prior[dikes] = np.where(is_body, local, local[~is_body].mean())
        if limits.are_errors_sure:
            prior[dikes] *= local > _OVER_ERRORS * spreads[0, 0]
        if limits.widest is not None:
            # With no crossings, a line that stands out over a larger body is that body's crest.
            crests = terms.above[local > prior[terms.above]]
            prior[crests] = spread[crests]
    return np.maximum(prior, np.minimum(_OFF * uncertainty, fit.prior))
