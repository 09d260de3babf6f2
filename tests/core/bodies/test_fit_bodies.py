import math

import numpy as np
import pytest

from maglens import core
from maglens.core import Direction, Grid, InputError
from maglens.core.bodies import fit_bodies
from maglens.core.bodies.appraisal import fits_of_each_kind
from maglens.core.bodies.description import Posterior, described
from maglens.core.bodies.hypotheses import Body
from maglens.core.bodies.residual import Residual
from maglens.core.forward import deformed_prism as prism
from maglens.core.gridding import equivalent_sources
from maglens.core.io import read_grid
from maglens.core.terrain import Heights
from maglens.tests.truth import scenes
from maglens.tests.truth.prisms import Prism, anomaly, mesh

FIELD = (55, 8)
EAST, NORTH = mesh(64, 64, 40)
PIPE = Prism(-600, 500, 200, 260, 120, 800, 4, 30)
DIKE = Prism(500, -300, 30, 900, 100, 700, 8, 160)


def survey(prisms, field=FIELD, magnetization=None):
    noise = np.random.default_rng(0).normal(0, 0.5, EAST.shape)
    return Grid(anomaly(prisms, EAST, NORTH, field, magnetization) + noise, 40)


def square(east, north, half):
    return [np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * half + (east, north)]


@pytest.fixture(scope="module", params=[False, True], ids=["boxes", "natural"])
def blind(request):
    scene = scenes.scene(5, request.param, side=2)
    bodies = fit_bodies(scene.grid, scene.field).bodies
    return scene, bodies, [scene.body_under(body.east, body.north) for body in bodies]


def test_each_body_of_a_blind_scene_is_found_once(blind):
    scene, _, truths = blind
    assert sorted(truths) == sorted(scene.bodies)


def test_depths_are_right_and_their_bars_are_neither_too_narrow_nor_too_wide(blind):
    _, bodies, truths = blind
    errors, bars = np.transpose(
        [(abs(b.depth / t.top - 1), b.depth_err / t.top) for b, t in zip(bodies, truths)]
    )
    assert np.median(errors) < 0.04
    assert (errors < 2.5 * bars).all()
    assert np.median(bars) < 0.06


def test_strike_and_dip_of_the_dikes_and_blocks(blind):
    _, bodies, truths = blind
    pairs = [(b, t) for b, t in zip(bodies, truths) if t.kind == "dike"]
    assert pairs
    for body, truth in pairs:
        assert abs((body.strike - truth.strike + 90) % 180 - 90) < 8
        towards = math.cos(math.radians(body.dip_dir - truth.strike - 90))
        assert (body.dip if towards > 0 else 180 - body.dip) == pytest.approx(truth.dip, abs=10)


def test_a_remanent_body_at_the_equator_with_a_regional_and_a_gap():
    grid = survey([PIPE], (2, -10), (-50, 130))
    values = grid.values + 32_000 + 0.05 * EAST
    values[(EAST < -750) & (NORTH > 450)] = np.nan
    (body,) = fit_bodies(grid.with_values(values), Direction(2, -10)).bodies
    assert (body.east, body.north, body.depth) == pytest.approx((-600, 500, 120), abs=6)
    assert (body.mag_inc, body.mag_dec, body.strike) == pytest.approx((-50, 130, 30), abs=5)
    assert (body.length, body.width, body.mag) == pytest.approx((260, 200, 4), rel=0.15)
    assert "not along the Earth's field" in body.note


@pytest.mark.parametrize(("strike", "is_noted"), [(0, True), (70, False)])
def test_a_dike_along_the_field_at_the_equator_may_be_two_bodies(strike, is_noted):
    grid = survey([Prism(0, 0, 80, 1000, 120, 700, 8, strike)], (20, 0))
    (body,) = fit_bodies(grid, Direction(20, 0), max_bodies=1).bodies
    assert ("only its ends show" in body.note) == is_noted


def test_the_width_of_a_thin_deep_dike_is_left_empty_with_the_reason():
    (body,) = fit_bodies(survey([Prism(0, 0, 5, 900, 200, 900, 20)]), Direction(*FIELD)).bodies
    assert abs(body.depth - 200) < 2 * body.depth_err < 20
    assert np.isnan([body.width, body.mag]).all()
    assert "do not resolve: width" in body.note


def test_country_rock_alone_gives_no_body():
    for seed in range(3):
        assert fit_bodies(Grid(scenes.country_rock(seed, 112), 25), Direction(60, 0)).bodies == []
    assert fit_bodies(Grid(np.full((40, 40), 5e4), 25), Direction(60, 0)).bodies == []


def test_the_height_of_a_continued_grid_is_subtracted():
    higher = core.upward_continuation(core.Spectrum(survey([PIPE._replace(east=0, north=0)])), 60)
    assert fit_bodies(higher, Direction(*FIELD), max_bodies=1).bodies[0].depth == pytest.approx(
        120, abs=6
    )


def test_a_sensor_that_follows_a_hill_below_the_level_of_the_top():
    ground = 300 * np.exp(-((EAST - 250) ** 2 + NORTH**2) / 600**2)
    values = anomaly([Prism(0, 0, 200, 300, -150, 500, 3)], EAST, NORTH, FIELD, height=ground + 60)
    grid = Grid(values + np.random.default_rng(0).normal(0, 0.5, EAST.shape), 40)
    heights = Heights(dem=grid.with_values(ground), clearance=60)
    (body,) = fit_bodies(grid, Direction(*FIELD), heights=heights).bodies
    assert (body.east, body.north, body.elevation) == pytest.approx((0, 0, 150), abs=4)
    assert (body.depth, body.depth_gnd, body.dip) == pytest.approx((162, 102, 90), abs=4)


def test_areas_choose_the_bodies_and_an_empty_one_says_so():
    areas = [square(-700, -800, 150), square(500, -300, 100)]
    dike, empty = fit_bodies(survey([PIPE, DIKE]), Direction(*FIELD), areas=areas).bodies
    assert (dike.area, dike.depth) == (1, pytest.approx(100, abs=5))
    assert (empty.area, empty.east, empty.north, empty.prism) == (0, -700, -800, None)
    assert "No anomaly" in empty.note


def test_an_anomaly_past_the_limit_is_named():
    model = fit_bodies(
        survey([PIPE, DIKE._replace(magnetization=3)]), Direction(*FIELD), max_bodies=1
    )
    assert [round(body.east, -2) for body in model.bodies] == [-600]
    assert math.dist(model.unexplained[0], (500, -300)) < 500


def test_survey_lines_in_a_grid_are_not_taken_for_shallow_bodies():
    scene = scenes.flown(scenes.scene(1, False, side=1))
    (body,), (truth,) = fit_bodies(scene.grid, scene.field).bodies, scene.bodies
    assert abs(body.depth - truth.top) < 2.5 * body.depth_err < 0.3 * truth.top


def test_the_smooth_detail_of_equivalent_sources_is_not_taken_for_data():
    scene = scenes.draped(2, side=1)
    lines = (
        each[::4] for each in (*scene.grid.coordinates(), scene.sensor.values, scene.grid.values)
    )
    grids = equivalent_sources(*lines, 25)
    (body,) = fit_bodies(grids.field, scene.field, heights=Heights(surface=grids.surface)).bodies
    assert grids.field.state.line_spacing == pytest.approx(100)
    top = scene.bodies[0].top
    assert abs(body.depth - top) < 2.5 * body.depth_err < 0.3 * top


def test_a_missing_field_direction_is_refused():
    with pytest.raises(InputError, match="direction"):
        fit_bodies(survey([PIPE]))


def test_a_grid_with_no_noise_gives_its_one_body_exactly():
    grid = Grid(anomaly([Prism(0, 0, 400, 600, 100, 900, 2, 20)], EAST, NORTH, FIELD), 40)
    (body,) = fit_bodies(grid, Direction(*FIELD)).bodies
    measured = body.depth, body.length, body.width, body.extent, body.mag, body.strike
    assert measured == pytest.approx((100, 600, 400, 800, 2, 20), rel=0.02)


def test_the_osborne_ironstone_lies_under_its_drilled_cover(survey_data):
    whole = read_grid(survey_data / "osborne" / "anomaly.tif")
    row, column = map(int, whole.index(*whole.from_map(455_785, 7_556_680)))
    grid = Grid(whole.values[row - 50 : row + 50, column - 50 : column + 50], whole.layout)
    (body,) = fit_bodies(grid, Direction(-53.4, 6.7), max_bodies=1).bodies
    assert 100 < body.depth < 160
    assert body.strike == pytest.approx(130, abs=20)  # That of the anomaly on the map.


def test_bodies_that_share_an_anomaly_say_so_and_keep_their_depths():
    pair = [Prism(east, 0, 250, 250, 120, 700, 4) for east in (-175, 175)]
    bodies = fit_bodies(
        survey([*pair, PIPE._replace(east=-800, north=800)]), Direction(*FIELD)
    ).bodies
    assert len(bodies) == 3
    for body in bodies:
        is_close = abs(body.north) < 300
        assert ("shares its anomaly" in body.note) == is_close
        if is_close:
            assert abs(body.depth - 120) < body.depth_err < 12
            assert body.depth_err > 2


def test_a_body_under_a_broader_one_may_be_only_a_part_of_it():
    sill, plug = Prism(0, 0, 900, 1100, 100, 200, 2), Prism(0, 0, 200, 200, 260, 900, 25)
    # A search may take the sill's sides for four bodies, so both start in their places.
    residual = Residual(survey([sill, plug]), Direction(*FIELD), Heights())
    for number, (top, length, width, mag) in enumerate([(100, 1100, 900, 2), (260, 200, 200, 25)]):
        shape = prism.box(0, 0, top, length, width, 0)
        shape[prism.LOG_EXTENT] = math.log((100, 640)[number])
        moment = mag * length * width * np.array(residual.field.vector)
        residual.put(number, Body(shape, moment))
    residual.measure()
    posteriors = [Posterior(*fits_of_each_kind(residual, number)) for number in (0, 1)]
    upper, lower = (described(residual, n, each, 0) for n, each in enumerate(posteriors))
    assert "stronger part" in lower.note and "stronger part" not in upper.note
    assert lower.depth - 2 * lower.depth_err < upper.depth
