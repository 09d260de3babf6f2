"""Bodies that are many times as wide as they are deep, or that reach beyond the survey."""

import numpy as np
import pytest

from maglens.core import Direction, Grid
from maglens.core.bodies import fit_bodies, moves
from maglens.core.bodies.hypotheses import Body
from maglens.core.bodies.residual import Residual
from maglens.core.forward import Body as Polygon
from maglens.core.forward import deformed_prism as prism
from maglens.core.forward import total_field_anomaly
from maglens.core.terrain import Heights
from maglens.tests.truth import scenes
from maglens.tests.truth.prisms import Prism, anomaly, mesh

FIELD = Direction(60, 5)
EAST, NORTH = mesh(200, 200, 25)
ROCK = scenes.country_rock(0, 200, rock=2, field=(60, 5))


def fitted(prisms):
    return fit_bodies(Grid(anomaly(prisms, EAST, NORTH, (60, 5)) + ROCK, 25), FIELD)


@pytest.mark.parametrize(("side", "top"), [(1, 130), (-1, 100)])
def test_a_contact_has_its_true_depth_and_its_polygon_on_the_magnetic_side(side, top):
    across = side * np.array([np.cos(np.radians(35)), -np.sin(np.radians(35))])
    truth = [Prism(*(10_000 * across), 20_000, 60_000, top, top + 500, 2, 35)]
    model = fitted(truth)
    (body,) = model.bodies
    assert "contact" in body.note and np.isnan(body.width) and not len(model.unexplained)
    assert (body.depth, body.strike) == pytest.approx((top, 35), rel=0.02)
    assert (body.prism.remanence, body.extent) == pytest.approx((2, 500), rel=0.1)
    assert body.depth_err < 0.06 * top and abs(across @ (body.east, body.north)) < 10
    assert np.min(body.prism.rings[0] @ across) == pytest.approx(0, abs=30)
    # The polygon's far sides are not the true ones, and so their fields differ by a regional.
    exact = anomaly(truth, EAST, NORTH, (60, 5))
    difference = total_field_anomaly([body.prism], EAST, NORTH, FIELD) - exact
    assert np.std(np.diff(difference)) < 0.15 * np.std(np.diff(exact))


def test_a_dipping_contact_is_one_body_whose_field_stays_within_the_data():
    ring = np.array([(0, -3e4), (2e4, -3e4), (2e4, 3e4), (0, 3e4)])
    values = total_field_anomaly([Polygon([ring], 130, 900, 0, 50, 90, 1)], EAST, NORTH, FIELD)
    (body,) = fit_bodies(Grid(values + ROCK, 25), FIELD).bodies
    assert body.depth == pytest.approx(130, rel=0.02)
    assert body.amplitude == pytest.approx(np.ptp(values), rel=0.3)


def test_a_belt_across_the_survey_leaves_no_bodies_at_the_boundary():
    (body,) = fitted([Prism(0, 0, 600, 60_000, 130, 900, 1, 20)]).bodies
    assert (body.depth, body.width, body.mag) == pytest.approx((130, 600, 1), rel=0.03)
    assert "contact" not in body.note and "beyond the survey" in body.note


def test_the_sides_of_a_very_broad_body_are_not_even_tried_as_one():
    values = anomaly([Prism(0, 0, 4500, 4500, 100, 500, 1)], *mesh(150, 150, 40), (60, 5))
    residual = Residual(Grid(values, 40), FIELD, Heights())
    for number, (east, north, strike) in enumerate([(-2250, 0, 0), (0, 2250, np.pi / 2)]):
        residual.put(number, Body(prism.box(east, north, 100, 4500, 10, strike), np.full(3, 2e5)))
    before = residual.values.copy()
    assert not moves.join(residual, [0, 1])
    assert np.array_equal(residual.values, before)


@pytest.mark.parametrize("seed", [3, 17])
def test_a_broad_uneven_body_is_one_body_at_its_true_depth(seed):
    scene = scenes.broad(seed)
    (body,) = fit_bodies(scene.grid, scene.field).bodies
    assert body.depth == pytest.approx(scene.bodies[0].top, rel=0.04)
    assert body.depth_err < 0.1 * body.depth


def test_a_pipe_on_a_broad_body_is_not_taken_for_its_unevenness():
    prisms = [Prism(0, 0, 1500, 1800, 150, 900, 1), Prism(-300, -300, 60, 60, 80, 500, 4)]
    block, pipe = fitted(prisms).bodies
    assert (block.depth, pipe.depth) == pytest.approx((150, 80), rel=0.1)
