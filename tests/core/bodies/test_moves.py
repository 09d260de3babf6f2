import itertools

import numpy as np
import pytest

from maglens.core import Direction, Grid
from maglens.core.bodies import fit_bodies, moves
from maglens.core.bodies.hypotheses import Body, Form
from maglens.core.bodies.residual import Residual
from maglens.core.bodies.window import Window
from maglens.core.forward import deformed_prism as prism
from maglens.core.io import read_grid
from maglens.core.terrain import Heights
from maglens.tests.truth import depth_cases as cases
from maglens.tests.truth import scenes
from maglens.tests.truth.messages import heard
from maglens.tests.truth.prisms import Prism, anomaly, mesh

EQUATOR = (3, 0)
EAST, NORTH = mesh(80, 80, 40)
ROCK = scenes.country_rock(0, 80, rock=3, field=EQUATOR)
DIKE = anomaly([Prism(0, 0, 80, 1300, 160, 700, 6)], EAST, NORTH, EQUATOR)
# Each has the sign of the dike's end in its place.
PIPES = sum(
    anomaly([Prism(0, 650 * side, 160, 160, 160, 700, 3)], EAST, NORTH, EQUATOR, (80 * side, 0))
    for side in (-1, 1)
)


def under_one_long_body(values):
    residual = Residual(Grid(values + ROCK, 40), Direction(*EQUATOR), Heights())
    residual.put(0, Body(prism.box(0, 0, 160, 1300, 80, 0), np.array([0, 6e5, 0])))
    assert moves.settle(residual, 0, Form.ROUNDED)
    assert moves.settle(residual, 0, Form.NATURAL)
    assert prism.dimensions(residual.bodies[0].shape)[1] > 1000
    residual.measure()
    return residual


def test_a_body_that_bridges_two_pipes_is_split_and_not_joined_again():
    residual = under_one_long_body(PIPES)
    assert moves.split(residual, 0, 1)
    places = sorted(body.shape[prism.NORTH] for body in residual.bodies.values())
    assert places == pytest.approx([-650, 650], abs=60)
    assert not moves.join(residual, [0, 1])


def test_a_dike_that_shows_only_at_its_ends_is_not_split():
    residual = under_one_long_body(DIKE)
    assert moves.split(residual, 0, 1) is None
    assert list(residual.bodies) == [0]


def test_the_search_puts_no_point_between_the_pipes():
    bodies = fit_bodies(Grid(PIPES + ROCK, 40), Direction(*EQUATOR)).bodies
    assert sorted(body.north for body in bodies) == pytest.approx([-650, 650], abs=60)


def test_country_rock_at_the_equator_is_whitened_in_both_directions():
    residual = Residual(Grid(10 * ROCK, 40), Direction(*EQUATOR), Heights())
    window = Window(residual, [prism.box(0, 0, 300, 1000, 1000, 0)], band=3.5)
    whitened = np.full(window.patch.band, np.nan)
    whitened.flat[window.samples.cells] = window.data
    northward, eastward = (np.nanvar(np.diff(whitened, axis=axis)) for axis in (0, 1))
    assert northward / eastward < 1.7


def test_a_weak_dike_that_ends_at_a_strong_one_is_not_taken_for_its_misfit():
    field = (60, 0)
    strong, weak = Prism(0, 900, 60, 1600, 100, 800, 12, 90), Prism(0, -50, 30, 1700, 110, 700, 1)
    values = anomaly([strong, weak], EAST, NORTH, field) + scenes.country_rock(0, 80, rock=3)
    bodies = fit_bodies(Grid(values, 40), Direction(*field)).bodies
    assert [body.north for body in bodies] == pytest.approx([900, -50], abs=150)


@pytest.mark.parametrize("seed", [0, 1])
def test_each_pipe_of_a_close_cluster_keeps_its_place_and_depth(seed):
    random, grid, field = np.random.default_rng(seed), cases.blank(140, 140, 25.0), Direction(55, 5)
    rows = []
    for east, north in itertools.product((-320, 0, 320), repeat=2):
        top, place = 100 * random.lognormal(0, 0.15), random.normal((east, north), 20)
        rows.append((*place, 70, 90, top, 700, random.uniform(0, 180)))
    values = cases.prisms(grid, [cases.block(*row) for row in rows], field)
    found = fit_bodies(grid.with_values(random.normal(values, 0.003 * np.ptp(values))), field)
    for east, north, _, _, top, *_ in rows:
        (body,) = (b for b in found.bodies if np.hypot(b.east - east, b.north - north) < 50)
        assert body.depth == pytest.approx(top, rel=0.15)


@pytest.mark.parametrize(("half", "shift"), [(56, (-9, -6)), (64, (12, 3))])
def test_the_osborne_mine_is_not_joined_into_a_block_above_its_drilled_top(
    survey_data, half, shift
):
    whole = read_grid(survey_data / "osborne" / "anomaly.tif")
    row, column = np.array(whole.index(*whole.from_map(455_785, 7_556_680)), int) + shift
    crop = Grid(whole.values[row - half : row + half, column - half : column + half], whole.layout)
    with heard():
        mine = fit_bodies(crop, Direction(-53.4, 6.7), max_bodies=4).bodies[0]
    assert mine.depth + mine.depth_err > 105 and mine.depth - mine.depth_err < 200


def test_a_broad_body_that_lies_aslant_is_one_body_at_its_true_depth():
    values = anomaly([Prism(0, 0, 1500, 2000, 100, 700, 1, 25)], *mesh(110, 110, 35), (60, 5))
    grid = Grid(values + scenes.country_rock(0, 110, rock=1, noise=0.1), 35)
    (body,) = fit_bodies(grid, Direction(60, 5)).bodies
    assert (body.depth, body.length, body.width) == pytest.approx((100, 2000, 1500), rel=0.02)


def test_a_pluton_is_not_taken_for_the_misfit_of_a_dike_over_it():
    prisms = [Prism(0, 0, 25, 2500, 90, 500, 4, 60), Prism(0, 0, 1200, 1200, 350, 2000, 2)]
    values = anomaly(prisms, *mesh(200, 200, 25), (60, 5)) + scenes.country_rock(0, 200, rock=2)
    pluton, dike = fit_bodies(Grid(values, 25), Direction(60, 5)).bodies
    assert (pluton.depth, dike.depth) == pytest.approx((350, 90), rel=0.05)
    assert pluton.depth_err < 20


def test_bodies_that_are_given_one_top_find_it_from_different_starts():
    pair = [Prism(east, 0, 200, 500, 150, 750, 3) for east in (-200, 200)]
    values = anomaly(pair, EAST, NORTH, (60, 0)) + scenes.country_rock(0, 80, rock=1)
    residual = Residual(Grid(values, 40), Direction(60, 0), Heights())
    for number, (east, top) in enumerate([(-200, 115), (200, 210)]):
        residual.put(
            number, Body(prism.box(east, 0, top, 500, 200, 0), np.array([0, 1.5e5, 2.6e5]))
        )
    starts = list(residual.bodies.values())
    window = Window(residual, [body.shape for body in starts], [0, 1])
    first, second = (prism.dimensions(b.shape)[0] for b in window.fit(starts, same_top=True).bodies)
    assert first == second == pytest.approx(150, rel=0.05)
