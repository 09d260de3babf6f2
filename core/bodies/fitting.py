"""From a grid to its fitted bodies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..filters.guards import Step, admit
from ..geomagnetic import Direction
from ..geomagnetic.units import nanotesla_per
from ..grid import Array, Grid
from ..numerics import blocks
from ..scale_space import check_size
from ..terrain import Heights
from . import appraisal
from .description import FittedBody, Posterior, described
from .hypotheses import Form, is_broad
from .residual import Residual
from .search import Search
from .targets import Targets

MAX_BODIES = 50
_EMPTY_AREA = "No anomaly in this area stands out from the country rock as a body."


class BodyModel(NamedTuple):
    """`bodies` has the largest anomaly first, and `residual` is the grid less them, in nT.

    `unexplained` has a row of east and north for each strong anomaly that was left without a body.
    """

    bodies: list[FittedBody]
    residual: Grid
    unexplained: Array


def fit_bodies(
    grid: Grid,
    field: Direction | None = None,
    *,
    areas: Sequence[Sequence[Array]] | None = None,
    max_bodies: int = MAX_BODIES,
    heights: Heights | None = None,
) -> BodyModel:
    """Fit a finite body to each anomaly that stands out from the country rock.

    Each body has a level top with a free outline, dipping sides, a bottom and a magnetization in
    any direction. Results are averaged over simple and irregular kinds of body by their evidence
    (MacKay, 1992).

    Parameters
    ----------
    grid : Grid
        The total field or its anomaly as it was measured. It needs no reduction to the pole.
    field : Direction, optional
        The Earth's field. It may be left out if the grid records it.
    areas : sequence, optional
        For each area a list of rings, in metres east and north as `Grid.position` gives them.
        Only the bodies in them are returned. An area with none gets a row with a note.
    max_bodies : int
        The search stops at this number. It takes the strongest anomalies first.
    heights : Heights, optional
        The ground and the sensor. The bodies are then fitted at the sensor's true heights, and get
        `depth_gnd` and `elevation`. Without them the sensor is taken to be level.

    Returns
    -------
    BodyModel
        Depths are to the top of each body, in metres below the sensor.
    """
    field = admit(grid, Step.DEPTH, field).direction
    if field is None:
        raise InputError(
            "The direction of the Earth's field is missing. Give it, or a survey date."
        )
    if max_bodies < 1:
        raise InputError(f"The greatest number of bodies is {max_bodies}. Give 1 or more.")
    check_size(grid.shape)
    grid = grid.with_values(grid.values * nanotesla_per(grid.unit), "nT")
    targets, heights = Targets(areas), heights or Heights()
    # The arrays of a fit are too small to gain from threads.
    with blocks.single_threaded():
        with progress.stage(0, 0.7):
            residual = Residual(grid, field, heights)
            if residual.lines:
                progress.info(
                    f"The grid shows survey lines {residual.lines.spacing:.0f} m apart. The bodies "
                    "are fitted to the cells on those lines."
                )
            search = Search(residual, targets, max_bodies)
            search.run()
        with progress.stage(0.7, 1):
            bodies = _on_terrain(_appraised(residual, search), heights)
        unexplained = search.unexplained()
    for number, rings in enumerate(areas or ()):
        if all(body.area != number for body in bodies):
            east, north = (rings[0].min(axis=0) + rings[0].max(axis=0)) / 2
            bodies.append(FittedBody(east, north, note=_EMPTY_AREA, area=number))
    left = grid.with_values(residual.values.astype(grid.dtype), step="less the fitted bodies")
    return BodyModel(bodies, left, np.reshape([peak[1:3] for peak in unexplained], (-1, 2)))


def _appraised(residual: Residual, search: Search) -> list[FittedBody]:
    """The wanted bodies, largest anomaly first. `residual` is left with their uniform prisms."""
    numbers = sorted(search.wanted(), key=residual.peak_to_peak, reverse=True)
    with progress.stage(0, 0.8):
        posteriors = {number: _posterior(residual, number) for number in progress.track(numbers)}
    misfits = {number: residual.misfit(number) for number in numbers if number in residual.bodies}
    bodies = []
    with progress.stage(0.8, 1):
        for number, misfit in progress.track(misfits.items()):
            posterior, area = posteriors[number], search.area_of(number)
            appraisal.make_uniform(residual, number, posterior.log_top[0])
            bodies.append(replace(described(residual, number, posterior, misfit), area=area))
    for number in set(residual.bodies) - set(misfits):
        residual.put(number, None)
    return sorted(bodies, key=lambda body: -body.amplitude)


def _posterior(residual: Residual, number: int) -> Posterior:
    posterior = Posterior(*appraisal.fits_of_each_kind(residual, number))
    body = residual.bodies.get(number)
    if body and body.form is Form.NATURAL and is_broad(body.shape):
        posterior.log_top = appraisal.top_at_edges(residual, number, posterior.log_top[0])
    return posterior


def _on_terrain(bodies: list[FittedBody], heights: Heights) -> list[FittedBody]:
    tops = np.reshape([(b.east, b.north, b.depth, b.depth_err) for b in bodies], (-1, 4))
    columns = heights.columns(*tops.T)
    return [
        replace(
            body,
            depth_gnd=float(below),
            elevation=float(elevation),
            note=f"{note[0].upper()}{note[1:]}. {body.note}".strip() if note else body.note,
        )
        for body, below, elevation, note in zip(
            bodies, columns["depth_gnd"], columns["elevation"], columns["note"]
        )
    ]
