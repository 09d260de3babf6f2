from dataclasses import replace

import numpy as np
import pytest

from maglens.core import InputError, Reduction, Spectrum, tilt
from maglens.core.io.crs import reproject
from maglens.tests.truth.prisms import Prism, anomaly
from maglens.tests.truth.survey_mosaics import UTM, Mosaic, Second, blank, merged
from maglens.tests.truth.surveys import cell_centres

WEST, NORTH = 498_000.0, 4_003_000.0
BODIES = [Prism(1500, -1200, 300, 500, 200, 900, 2, 20), Prism(500, -500, 900, 60, 150, 900, 3, 70)]


def field(x, y):
    return anomaly(BODIES, x - WEST, y - NORTH, (55, 5)) + 0.004 * (x - WEST)


def survey(left, width, cell=25.0, error=lambda x, y: 0, crs=UTM, top=0.0, height=2000):
    """A survey from `left` metres east of the corner, with cells of about `cell` metres."""
    grid = blank(complex(WEST + left, NORTH - top - height), complex(width, height), cell, crs)
    x, y = reproject(*cell_centres(grid), crs, UTM)
    return grid.with_values(field(x, y) + error(x - WEST, y - NORTH))


def tilt_error(grid):
    """The RMS error of the tilt in degrees, in the worst column."""
    truth = grid.with_values(np.where(grid.valid, field(*cell_centres(grid)), np.nan))
    error = (tilt(Spectrum(grid)).values - tilt(Spectrum(truth)).values)[8:-8, 8:-8]
    return np.sqrt(np.nanmean(error**2, axis=0)).max()


@pytest.mark.parametrize(
    ("left", "cell", "crs"),
    [(1500, 25, UTM), (1550, 25, UTM), (1500, 50, UTM), (1450, 40, UTM), (1100, 60, "EPSG:4326")],
    ids=["adjacent", "gap", "adjacent and coarser", "narrow overlap", "degrees"],
)
def test_a_step_in_level_leaves_no_seam_in_the_tilt(left, cell, crs):
    result = merged(survey(0, 1500), survey(left, 1500, cell, lambda x, y: 50_000, crs))
    assert result.joins[1].shift == pytest.approx(-50_000, abs=0.3)
    assert result.grid.cell_size == pytest.approx(25, rel=0.01)
    assert result.grid.valid[4:-4, 4:-4].all()
    error = result.grid.values - field(*cell_centres(result.grid))
    assert np.nanpercentile(np.abs(error), 99) < 1.5
    assert tilt_error(result.grid) < 2


@pytest.mark.parametrize("left", [1500, 1200])
def test_a_misfit_that_changes_along_the_seam_is_spread(left):
    other = survey(left, 1500, 50, lambda x, y: 80 + 0.005 * y)
    result = merged(survey(0, 1500), other)
    assert result.joins[1].misfit == pytest.approx(0.005 * 2000 / 12**0.5, rel=0.2)
    error = result.grid.values - field(*cell_centres(result.grid))
    # Shifted alone, the grids would differ by a median of 2.5 nT along the seam.
    assert np.median(np.abs(np.diff(error[4:-4, 8:-8], 2, axis=1)), axis=0).max() < 0.5


def test_a_slanting_seam_is_mended_along_all_its_length():
    mosaic = Mosaic(1002, Second(warp=10))
    result = merged(*mosaic.grids)
    (near, far), (unmended, _) = mosaic.tilt_errors(result.grid, result.mosaic)
    assert near < min(far, unmended / 4)


def test_a_detailed_survey_inside_a_regional_one_is_kept_at_the_level_of_the_first():
    def detail(x, y):
        return 300 + 40 * np.exp(-((x - 1500) ** 2 + (y + 1000) ** 2) / 40**2)

    result = merged(survey(0, 3000, 50), survey(800, 1400, 20, detail, top=300, height=1400))
    x, y = cell_centres(result.grid)
    expected = field(x, y) + detail(x - WEST, y - NORTH) - 300
    assert np.nanmax(np.abs(result.grid.values - expected)[3:-3, 3:-3]) < 1


def test_levels_pass_along_a_chain_and_a_lone_grid_is_named():
    steps = [survey(1000 * n, 1100, 50, lambda x, y, n=n: 100 * n) for n in (0, 2, 1)]
    with pytest.warns(UserWarning, match="Grid 4 is not joined"):
        result = merged(*steps, survey(5000, 1000, 50))
    assert [join.shift for join in result.joins[:3]] == pytest.approx([0, -200, -100], abs=0.01)


def test_the_state_is_kept_and_must_agree():
    one, other = survey(0, 1000, 50), survey(900, 1000, 50)
    at_pole = replace(one.state, reduction=Reduction.POLE, height=50.0)
    one, same = (grid.with_values(grid.values, state=at_pole) for grid in (one, other))
    assert merged(one, same).grid.state == at_pole
    with pytest.raises(InputError, match="reduction"):
        merged(one, other)
    low, high = (one.with_values(one.values, state=replace(at_pole, elevation=z)) for z in (5, 9))
    assert merged(low, same).grid.state == at_pole
    with pytest.raises(InputError, match="different levels"):
        merged(low, high)
    with pytest.raises(InputError, match="from 2"):
        merged(one)
