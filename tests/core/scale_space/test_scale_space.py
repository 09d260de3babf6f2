import numpy as np
import pytest

from maglens.core import depth, outlines, progress
from maglens.core.errors import Cancelled, InputError
from maglens.core.grid import Grid, Layout
from maglens.core.io import read_grid
from maglens.core.scale_space import Level, ScaleSpace
from maglens.tests.truth import depth_cases as cases
from maglens.tests.truth import outline_cases

METHODS = {
    "euler": lambda grid: depth.euler_deconvolution(grid).sources,
    "hilbert": lambda grid: depth.hilbert_depth(grid, cases.PLATE_FIELD),
    "tilt": depth.tilt_depth,
    "spi": depth.source_parameter_imaging,
    "outlines": lambda grid: outlines.outline_bodies(grid, negative=True),
    "edges": outlines.trace_edges,
}


@pytest.mark.parametrize("height", [30, 400])
def test_levels_of_a_turned_oblong_grid_hold_the_exact_gradient(height):
    grid = Grid(np.zeros((150, 190)), Layout((17.3, 10.0), (12.5, -21.7)))

    def field(east, north, up):
        return 1e8 * (200 + up) / (east**2 + north**2 + (200 + up) ** 2) ** 1.5

    level = Level(ScaleSpace(grid.with_values(field(*grid.coordinates(), 0))), height)
    east, north = np.array([[130.0], [-170.0]])
    for axis, (x, y, z) in zip("xyz", np.diag([1, 1, -1])):
        exact = (
            field(east + x, north + y, height + z) - field(east - x, north - y, height - z)
        ) / 2
        assert level.sample(level.derivative(axis), east, north, smooth=True) == pytest.approx(
            exact, rel=0.05
        )


def test_the_predicted_noise_is_that_of_the_level():
    space = ScaleSpace(Grid(np.random.default_rng(0).normal(0, 7, (300, 300)), 10))
    assert space.noise == pytest.approx(7, rel=0.03)
    for level in (Level(space, height=20), Level(space, blur=40)):
        measured = np.sqrt(np.mean(level.curvature[level.inside(200)] ** 2))
        assert level.curvature_noise == pytest.approx(measured, rel=0.1)


def test_grids_from_survey_lines_are_told_from_models(survey_data):
    for path in ("osborne/anomaly.tif", "milligan/total_field.tif"):
        assert ScaleSpace(read_grid(survey_data / path)).from_lines
    for percent in (0, 5):
        assert not ScaleSpace(
            outline_cases.pole_field(outline_cases.neighbours(0), 50, percent)
        ).from_lines


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", cases.empty_grids())
def test_nothing_is_found_where_there_is_nothing(method, name):
    assert len(METHODS[method](cases.empty_grids()[name])) == 0


@pytest.mark.parametrize("method", [*METHODS.values(), depth.radial_spectrum])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.broadcast_to(0.0, (5000, 5000)), "at most"),
        (np.zeros((9, 90)), "at least"),
        (np.full((30, 30), np.nan), "hold data|with data"),
    ],
)
def test_unusable_grids_are_refused(method, values, message):
    with pytest.raises(InputError, match=message):
        method(Grid(values, 10))


@pytest.mark.parametrize("method", METHODS)
def test_a_cancel_half_way_stops_the_work(method):
    class HalfWay(progress.Listener):
        done = 0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return self.done > 0.5

    with progress.listening(HalfWay()), pytest.raises(Cancelled):
        METHODS[method](cases.paper_plate(15))
