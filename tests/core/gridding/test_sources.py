import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core import progress
from maglens.core.errors import Cancelled, InputError
from maglens.core.geomagnetic import Direction
from maglens.core.grid import Grid
from maglens.core.gridding import continue_to_surface, equivalent_sources
from maglens.core.gridding.sources.blocks import block_means
from maglens.core.gridding.sources.dipoles import Convolution
from maglens.core.gridding.sources.lattice import Lattice
from maglens.core.history import Quantity, State
from maglens.tests.truth.draped_surveys import flight, percent_error, scene
from maglens.tests.truth.messages import CancelsHalfWay, heard
from maglens.tests.truth.prisms import mesh
from maglens.tests.truth.surveys import cell_centres, rms

HILLS = scene(21, relief=200, size=3000, rock=0)
X, Y, Z, VALUES, LINES = flight(HILLS, 21, step=20)
EAST, NORTH = mesh(60, 60, 50)
GROUND = HILLS.ground(EAST, NORTH)
LEVEL = float(round(GROUND.max() + 80))


def fitted(values=VALUES, rows=..., **options):
    return equivalent_sources(X[rows], Y[rows], Z[rows], values[rows], 50, **options)


def error_of(grids, truth=HILLS.field):
    exact = truth(*cell_centres(grids.field), grids.surface.values)
    return percent_error((grids.pole or grids.field).values, exact)


@pytest.fixture(scope="module")
def on_level():
    return fitted(level=LEVEL)


def test_the_field_is_recovered_on_a_level_a_drape_and_the_survey(on_level):
    assert (on_level.surface.values == LEVEL).all()
    assert error_of(on_level) < 2  # In so small a survey, the boundary is never far.
    draped = fitted(ground=HILLS.ground, clearance=80)
    np.testing.assert_allclose(
        draped.surface.values, HILLS.ground(*cell_centres(draped.field)) + 80
    )
    assert error_of(draped) < 1
    own = fitted()
    assert rms(own.surface.values - HILLS.ground(*cell_centres(own.field)) - 60) < 6
    assert error_of(own) < 1.5  # Nearer the sources, more of the field lies between the lines.
    assert (on_level.field.state.elevation, draped.field.state.clearance) == (LEVEL, 80)


def test_a_drape_is_empty_only_well_beyond_the_dem():
    def ground(east, north):
        return np.where(east < 990, HILLS.ground(east, north), np.nan)

    grid = fitted(ground=ground, clearance=80).field
    np.testing.assert_array_equal(grid.valid, cell_centres(grid)[0] <= 1000)


def test_a_base_level_is_kept_and_changes_nothing_else(on_level):
    raised = fitted(VALUES + 50_000, level=LEVEL)
    np.testing.assert_allclose(raised.field.values - 50_000, on_level.field.values, atol=0.05)


def test_the_main_field_keeps_its_slope_and_fades_with_height():
    def main(east, north, up):
        return 50_000 + 0.004 * north - 0.0235 * up

    grids = fitted(VALUES + main(X, Y, Z), level=LEVEL)
    assert error_of(grids, lambda *place: HILLS.field(*place) + main(*place)) < 2


def test_the_reported_error_is_that_of_withheld_lines():
    # Each line's own offset cannot be predicted from the others.
    offsets = np.random.default_rng(0).normal(0, 5, int(LINES.max()) + 1)[LINES.astype(int)]
    with heard():
        assert 4 < fitted(VALUES + offsets).error < 12


def test_shuffled_readings_with_a_hole_and_missing_heights():
    rows = np.random.default_rng(0).permutation(np.flatnonzero(np.hypot(X - 900, Y - 900) > 400))
    heights = np.where(np.arange(len(rows)) < 7, -99999, Z[rows])
    with heard() as messages:
        grids = equivalent_sources(X[rows], Y[rows], heights, VALUES[rows], 50, blanking=100)
    assert "7 of the readings for lack of an elevation" in messages.warnings
    east, north = cell_centres(grids.field)
    distance = np.hypot(east - 900, north - 900)
    assert not grids.field.valid[distance < 250].any()
    assert grids.field.valid[distance > 400].all()
    assert error_of(grids) < 3


@pytest.mark.parametrize(("direction", "most"), [((-50, 25), 4), ((0, 10), 15)])
def test_reduction_to_the_pole(direction, most):
    values = HILLS.field(X, Y, Z, direction) + VALUES - HILLS.field(X, Y, Z)
    # The map's north is 20 degrees east of true north.
    true = Direction(direction[0], direction[1] + 20)
    assert error_of(fitted(values, direction=true, convergence=20), HILLS.pole) < most


def test_a_level_among_the_sources_is_left_empty_or_refused():
    with heard() as messages:
        grids = fitted(level=Z.max() - 170)
    assert "among the magnetic sources" in messages.warnings
    assert 0.5 < grids.field.valid.mean() < 1
    with pytest.raises(InputError, match="among the magnetic sources"):
        fitted(level=100)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": 900, "clearance": 80}, "only one"),
        ({"clearance": 80}, "Give a DEM"),
        ({"level": 1e9}, "Give one of"),
        ({"level": 100, "ground": HILLS.ground}, "under the ground"),
        ({"rows": slice(10)}, "at least 20"),
        ({"memory": 1_500_000}, "memory budget"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fitted(**options)


def test_cancel():
    with progress.listening(CancelsHalfWay()), pytest.raises(Cancelled):
        fitted()


@settings(max_examples=6)
@given(st.integers(20, 300), st.floats(0, 300), st.sampled_from([0, 1e-6, 1e4]))
def test_any_scatter_gives_a_bounded_surface(count, relief, size):
    x, y, z, values = (
        np.random.default_rng(count).uniform(0, [900, 700, relief, size], (count, 4)).T
    )
    with heard():
        grids = equivalent_sources(x, y, z + 500, values)
    assert np.nanmax(np.abs(grids.field.values)) <= 5 * size + 1e-9


@pytest.mark.parametrize(
    ("start", "options"),
    [(GROUND + 80, {"level": LEVEL}), (LEVEL, {"clearance": 80}), (GROUND + 80, {"clearance": 50})],
)
def test_a_grid_is_continued_between_surfaces(start, options):
    values = HILLS.field(EAST, NORTH, start + 10) + 300
    values[:6, :9] = np.nan
    with heard():
        grid = Grid(values, 50, state=State(height=10))
        result = continue_to_surface(grid, start, ground=GROUND, **options)
    exact = HILLS.field(EAST, NORTH, options.get("level") or GROUND + options["clearance"]) + 300
    np.testing.assert_array_equal(result.valid, grid.valid)
    assert percent_error(result.values, exact) < 2
    assert result.state == State(elevation=options.get("level"), clearance=options.get("clearance"))


def test_noise_does_not_grow_downward():
    values = HILLS.field(EAST, NORTH, LEVEL) + np.random.default_rng(0).normal(0, 0.5, EAST.shape)
    with heard() as messages:
        result = continue_to_surface(Grid(values, 50), LEVEL, ground=GROUND, clearance=80)
    assert "cannot be brought back" in messages.warnings
    assert percent_error(result.values, HILLS.field(EAST, NORTH, GROUND + 80)) < 12


def test_a_filtered_map_is_not_continued():
    with pytest.raises(InputError, match="filtered map"):
        continue_to_surface(Grid(GROUND, 50, state=State(Quantity.FILTER_MAP)), 700, level=900)


@pytest.mark.parametrize("is_ordered", [True, False])
def test_block_means_do_not_flatten_a_peak(is_ordered):
    east = np.arange(-600.0, 600, 4)
    east = east if is_ordered else np.random.default_rng(0).permutation(east)
    blocks = block_means(np.array([0 * east, 0 * east, east]), np.cos(east / 60), 48)
    misfit = blocks.values - np.cos(blocks.centres[2] / 60)
    assert np.abs(misfit[1:-1]).max() < 0.003  # Plain means miss by 0.026.


def test_the_convolution_is_the_sum_over_dipoles():
    sources = Lattice(1.0, np.array([-9, 2, -3]), (3, 5, 4))
    field = Lattice(1.0, np.array([0, -1, 0]), (4, 6, 7))
    direction = (-0.6, 0.64, 0.48)
    dipoles, points = (
        np.stack(np.meshgrid(*each.axes(), indexing="ij"), -1).reshape(-1, 3)
        for each in (sources, field)
    )
    offsets = points[:, None] - dipoles
    distance = np.linalg.norm(offsets, axis=2)
    matrix = 3 * (offsets @ direction) ** 2 / distance**5 - 1 / distance**3
    convolution, random = Convolution(sources, field, direction, 99), np.random.default_rng(0)
    moments, weights = (random.normal(size=a.shape).astype(np.float32) for a in (sources, field))
    forward, adjoint = convolution.forward(moments), convolution.adjoint(weights)
    np.testing.assert_allclose(forward.ravel(), matrix @ moments.ravel(), atol=1e-7)
    np.testing.assert_allclose(adjoint.ravel(), weights.ravel() @ matrix, atol=1e-7)
