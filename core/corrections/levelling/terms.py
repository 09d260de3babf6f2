"""The unknowns of levelling: what can be wrong with a line, and the geology that can mimic it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ...grid import Array
from ...numerics.scipy_modules import sparse
from .lines import Lines

SHARED, GEOLOGY = -1, -2
#: The depth of the dikes that stand for geology along the lines, in line spacings. A deeper body is
#: a sum of these. A much shallower one shows on one line only, as an error does.
_DIKE_DEPTH = 0.9
#: Smaller parts of a dike's differences are dropped, which keeps the equations sparse.
_NEGLIGIBLE = 1e-5


class Terms:
    """The Legendre coefficients of the lines' errors, then shared terms, and then geology.

    Every line's offset comes first, then every line's drift, and so on for `per_line` degrees.
    Column j of `shared` holds what term j adds to each line's offset: the heading error of each
    family, the level of each family of ties, and a change of level after each long pause.

    With a `spacing`, there is also a thin, endless dike under each traverse. These take up geology
    that runs along the lines, which neighbouring lines would otherwise show as errors.
    """

    def __init__(self, lines: Lines, per_line: int, spacing: float | None = None) -> None:
        self.lines, self.per_line = lines, per_line
        families = [lines.family == family for family in range(len(lines.axes))]
        headings = [own * lines.sense for own in families]
        headings = [sense * (sense.min() < 0 < sense.max()) for sense in headings]
        # A sorted table hides the directions, but lines usually alternate.
        headings[0] = headings[0] if headings[0].any() else lines.alternation()
        sessions = [lines.session > number for number in range(lines.session.max())]
        self.shared = np.array([*headings, *families[1:], *sessions], dtype=float).T
        self._dikes = self._dike_slopes = np.zeros((lines.count, 0))
        #: The line above each dike.
        self.above = np.flatnonzero(families[0])[np.argsort(lines.across[families[0]])]
        if spacing:
            apart = lines.across[:, None] - lines.across[self.above]
            depth = _DIKE_DEPTH * spacing
            self._dikes = families[0][:, None] / (1 + (apart / depth) ** 2)
            self._dike_slopes = -2 * apart * (self._dikes / depth) ** 2
        #: The number of terms that belong to single lines.
        self.own = per_line * lines.count
        #: Terms of one family and degree share a distribution, and have the same number here.
        self.group = np.concatenate(
            [
                np.add.outer(np.arange(per_line), per_line * lines.family).ravel(),
                np.full(self.shared.shape[1], SHARED),
                np.full(self._dikes.shape[1], GEOLOGY),
            ]
        )

    def design(self, clock: Array, weights: Array) -> Any:
        """The sparse matrix that gives weighted sums of the errors at the places in each row.

        It has the columns of single lines only.
        """
        where = np.repeat(np.arange(len(clock)), clock.shape[1]), self.lines.line_at(clock).ravel()
        shapes = legendre.legvander(self.lines.progress_at(clock), self.per_line - 1)
        parts = [
            sparse.csr_matrix(((weights * shape).ravel(), where), (len(clock), self.lines.count))
            for shape in np.moveaxis(shapes, -1, 0)
        ]
        return sparse.hstack(parts, "csr")

    def completed(self, design: Any, wander: Any = None) -> Any:
        """A `design` with all the other columns, which follow from those of the offsets.

        Geology shows only if `wander` is given: the same sums of each place's distance from the
        middle of its line. A line that wanders on a dike's flank would otherwise seem to drift.
        """
        offsets = design[:, : self.lines.count]
        geology = sparse.csr_matrix((design.shape[0], self._dikes.shape[1]))
        if wander is not None:
            whole = offsets @ self._dikes + wander[:, : self.lines.count] @ self._dike_slopes
            geology = sparse.csr_matrix(whole * (np.abs(whole) > _NEGLIGIBLE))
        return sparse.hstack([design, offsets @ sparse.csr_matrix(self.shared), geology], "csr")

    def by_line(self, values: Array) -> Array:
        """The errors' coefficients by degree and line, with the shared terms in the offsets."""
        table = values[: self.own].reshape(self.per_line, -1).copy()
        table[0] += self.shared @ values[self.group == SHARED]
        return table

    def at(self, table: Array, clock: Array) -> Array:
        """The errors at any places, from a table like that of `by_line`."""
        coefficients = table[:, self.lines.line_at(clock)]
        return legendre.legval(self.lines.progress_at(clock), coefficients, tensor=False)

    def along_lines(self, values: Array) -> Array:
        """The error at every reading."""
        lines, errors = self.lines, np.empty(len(self.lines.clock))
        for part, coefficients in zip(lines.parts(), self.by_line(values).T):
            clock = lines.clock[part]
            errors[part] = legendre.legval(np.interp(clock, clock[[0, -1]], [-1, 1]), coefficients)
        return errors
