import numpy as np
import pytest

from maglens.core.grid import Grid
from maglens.core.gridding import grid_readings
from maglens.core.history import Reduction, State
from maglens.core.outlines import Outline, outline_bodies, trace_edges
from maglens.core.outlines.equator import are_stripes
from maglens.tests.truth import edge_cases
from maglens.tests.truth.depth_cases import block
from maglens.tests.truth.messages import heard
from maglens.tests.truth.outline_cases import astamal, best_overlaps, neighbours, pole_field
from maglens.tests.truth.prisms import Prism, anomaly, mesh


def overlaps(bodies, outlines):
    return best_overlaps(bodies, [outline.rings for outline in outlines])


@pytest.mark.parametrize(("seed", "cell"), [(0, 25), (1, 50), (2, 30)])
def test_neighbours(seed, cell):
    outlines = outline_bodies(pole_field(neighbours(seed), cell), negative=True)
    assert len(outlines) == 8
    assert overlaps(neighbours(seed), outlines).mean() > 0.75


@pytest.mark.parametrize("percent", [0, 5])
@pytest.mark.parametrize("seed", range(2))
def test_astamal(seed, percent):
    outlines = outline_bodies(pole_field(astamal(seed), 25, percent, seed))
    assert len(outlines) == 5
    assert overlaps(astamal(seed), outlines).min() > 0.5


@pytest.mark.parametrize(("along", "apart", "noise"), [(5, 50, 1), (10, 100, 2)])
def test_noise_on_gridded_lines_is_no_body(along, apart, noise):
    east, north = (axis.ravel() for axis in mesh(41, 40 * apart // along, (along, apart)))
    body = Prism(0, 0, 4 * apart, 6 * apart, 1.5 * apart, 9 * apart)
    readings = anomaly([body], east, north) + np.random.default_rng(0).normal(0, noise, east.size)
    grid = grid_readings(east, north, readings)
    (outline,) = outline_bodies(grid)
    assert outline.area == pytest.approx(body.width * body.length, rel=0.2)
    assert trace_edges(grid)[0].length == pytest.approx(20 * apart, rel=0.2)


def test_a_hundredfold_contrast():
    case = edge_cases.contrasts()
    strong, middle, weak = outline_bodies(Grid(case.field(), case.cell))
    assert strong.amplitude / middle.amplitude == pytest.approx(10, rel=0.2)
    assert weak.area == pytest.approx(200**2, rel=0.15)


@pytest.mark.parametrize("percent", [0, 2])
@pytest.mark.parametrize(
    "body",
    [
        block(0, 0, 200, 3500, 80, 400, 30),
        block(0, 0, 1500, 2000, 80, 600, 30),
        block(0, 0, 800, 1200, 80, 130, 30),
    ],
)
def test_long_wide_and_thin_bodies_stay_whole(body, percent):
    (outline,) = outline_bodies(pole_field([body], 25, percent), negative=True)
    assert len(outline.rings) == 1 and overlaps([body], [outline])[0] > 0.8
    assert outline.strike == pytest.approx(30, abs=2)


def test_each_polarity_gets_its_own_bodies():
    high, low = block(-700, 0, 400, 800, 100, 600), block(300, 0, 400, 600, 100, 600, 0, -0.08)
    grid = pole_field([high, low], 30)
    with heard() as messages:
        (positive,) = outline_bodies(grid)
        (negative,) = outline_bodies(grid, positive=False, negative=True)
    assert "Outline both positive and negative" in messages.warnings
    assert overlaps([high, low], [positive, negative]).min() > 0.85
    assert (positive.amplitude, negative.amplitude) == pytest.approx(
        (grid.values.max(), grid.values.min()), rel=0.2
    )


def test_a_body_across_the_boundary_is_marked_and_one_beyond_it_is_ignored():
    bodies = [block(2250, 0, 800, 600, 100, 600), block(-2600, 500, 400, 1000, 100, 600)]
    (outline,) = outline_bodies(pole_field(bodies, 30))
    assert outline.cut and np.all(outline.rings[0][:, 0] > 1700)


def test_a_dike_beside_a_far_stronger_reversed_plug_is_kept():
    dike, plug = block(0, 0, 200, 3500, 120, 900), block(500, 0, 350, 350, 120, 900, 0, -0.5)
    with heard():
        (outline,) = outline_bodies(pole_field([dike, plug], 40))
    assert overlaps([dike], [outline])[0] > 0.6
    assert len(outline_bodies(pole_field([dike, plug], 40), negative=True)) == 2


def test_the_regional_along_a_long_body_is_not_its_amplitude():
    grid = pole_field([block(0, 0, 120, 3800, 80, 400, 0, 0.01)], 40)
    sloping = grid.with_values(grid.values + 0.05 * grid.coordinates()[1])
    (outline,) = outline_bodies(sloping)
    assert outline.amplitude == pytest.approx(grid.values.max(), rel=0.5)


def test_near_the_equator_only_a_faint_trail_along_the_declination_is_a_stripe():
    def shape(east, north, amplitude, length, width):
        ring = np.array([(east, north)], float)
        return Outline([ring], length * width, amplitude, 0.0, length, width, 0, 10, False)

    body, trail = shape(0, 0, 1000, 500, 400), shape(0, 3000, 30, 3000, 400)
    outlines = [body, trail, shape(3000, 0, 30, 3000, 400), shape(0, -3000, 30, 300, 300)]
    low, steep = (State().reduced(Reduction.POLE, inclination, 0) for inclination in (8, 50))
    assert are_stripes(outlines, low).tolist() == [False, True, False, False]
    assert not are_stripes(outlines, steep).any()
