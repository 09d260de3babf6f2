import numpy as np
import pytest
from scipy import ndimage

from maglens.core import Grid, InputError, Layout, State
from maglens.core.corrections import microlevel
from maglens.core.gridding import grid_readings
from maglens.core.io.raster import read_grid
from maglens.core.numerics.stripe_warning import stripe_warning
from maglens.tests.truth.line_surveys import SMALL, survey
from maglens.tests.truth.messages import heard
from maglens.tests.truth.striped_grids import derivative_error, dike_swarm, gridded, striped, tied


@pytest.mark.parametrize("azimuth", [90, 0, 37])
def test_corrugation_is_found_and_halved(azimuth):
    clean, stripes, _ = striped(1, size=128, azimuth=azimuth)
    raw = clean.with_values(clean.values + stripes, state=State(height=20.0))
    result = microlevel(raw)
    (found,) = result.sets
    assert abs((found.azimuth - azimuth + 90) % 180 - 90) < 1
    assert found.spacing == pytest.approx(100, rel=0.2)
    assert derivative_error(result.grid, clean) < 0.5 * derivative_error(raw, clean)
    np.testing.assert_allclose(result.grid.values + result.removed.values, raw.values, atol=1e-9)
    assert result.grid.state == result.removed.state == raw.state


def test_faint_stripes_are_found_and_halved():
    clean, stripes, _ = striped(109, size=200, offset=1)
    raw = clean.with_values(clean.values + stripes)
    assert derivative_error(microlevel(raw).grid, clean) < 0.5 * derivative_error(raw, clean)


def test_a_clean_grid_is_left_even_if_its_lines_are_given():
    clean, _, azimuth = striped(2, dike=200)
    assert not microlevel(clean).sets
    assert derivative_error(microlevel(clean, azimuth, 100).grid, clean) < 0.02


def test_a_dike_along_the_lines_is_kept_while_stripes_go():
    clean, stripes, _ = striped(3, azimuth=90, dike=200)
    result = microlevel(clean.with_values(clean.values + stripes))
    profile, exact = result.grid.values.mean(axis=1), clean.values.mean(axis=1)
    assert result.sets
    assert profile[exact.argmax()] == pytest.approx(exact.max(), abs=10)


def test_a_dike_that_ends_is_not_drawn_on():
    clean, stripes, _ = striped(3, size=128, azimuth=90)
    rows, columns = np.indices(clean.shape)
    dike = 200 / (1 + ((rows - 60) / 6) ** 2) / (1 + np.exp((columns - 80) / 5))
    with_dike, without = (
        microlevel(clean.with_values(clean.values + stripes + one)).removed for one in (dike, 0)
    )
    assert np.abs(with_dike.values - without.values)[:, 110:].max() < 5


@pytest.mark.parametrize(("seed", "strength"), [(0, 300), (1002, 50), (1013, 50), (1029, 50)])
def test_a_dike_swarm_is_not_touched(seed, strength):
    assert not microlevel(dike_swarm(seed, strength=strength)).sets


def test_tie_stripes_go_and_gaps_stay():
    flown = survey(0, SMALL._replace(azimuth=20).clean())
    with heard():
        clean, raw = (
            grid_readings(flown.x, flown.y, values, keep_all_ties=True, follow_strike=False)
            for values in (flown.values, flown.values + 15 * (flown.line >= 1240))
        )
    result = microlevel(raw)
    assert result.sets[0][:2] == pytest.approx((110, 800), rel=0.03)
    assert derivative_error(result.grid, clean) < 0.5 * derivative_error(raw, clean)
    np.testing.assert_array_equal(result.grid.valid, raw.valid)


def test_a_body_under_a_tie_is_kept_and_no_stripe_is_left_to_warn_of():
    flown = survey(102, SMALL._replace(lag=0, spikes=0, heading=0))
    with heard():
        clean, raw = (
            grid_readings(flown.x, flown.y, values, keep_all_ties=True, follow_strike=False)
            for values in (flown.truth, flown.values)
        )
    result = microlevel(raw).grid
    assert np.abs(result.values - clean.values)[10:50, 25:45].max() < 20
    assert stripe_warning(Grid(result.values, result.layout)) is None


def test_lines_whose_errors_are_skewed_by_chance_are_found_under_their_ties():
    raw = gridded(1, *survey(2002, SMALL._replace(lag=0, spikes=0, heading=0))[:3])
    assert [one.ties for one in microlevel(raw).sets] == [3, 0]


def test_ties_are_found_among_unlevelled_lines():
    flown = survey(1002, SMALL._replace(lag=0, spikes=0, heading=0))
    with heard():
        raw = grid_readings(*flown[:3], keep_all_ties=True, follow_strike=False)
    assert [one.ties for one in microlevel(raw).sets] == [3, 0]


@pytest.mark.parametrize("seed", [52, 53, 56, 58])
def test_a_thin_dike_that_gridding_has_beaded_is_no_tie(seed):
    assert not microlevel(gridded(seed, *tied(seed, dike=200, lines=24))).sets


def test_the_azimuth_is_from_true_north_on_a_turned_grid():
    clean, stripes, _ = striped(1, size=96, azimuth=90)
    turned = Layout((25 * 0.8, 25 * 0.6), (25 * 0.6, -25 * 0.8))
    (found,) = microlevel(Grid(clean.values + stripes, turned), azimuth=53, spacing=100).sets
    assert found[:2] == pytest.approx((53.1, 100), abs=1)


def test_refusals_and_a_flat_grid():
    with pytest.raises(InputError, match="at least 24"):
        microlevel(Grid(np.zeros((10, 100)), 25))
    with pytest.raises(InputError, match="line spacing is 2 m"):
        microlevel(Grid(np.zeros((40, 40)), 25), spacing=2)
    assert not microlevel(Grid(np.ones((40, 40)), 25), 0, 100).removed.values.any()


def test_osborne_loses_its_tie_stripes(survey_data):
    with heard():
        whole = read_grid(survey_data / "osborne" / "anomaly.tif")
    grid = Grid(whole.values[540:800, 280:560], whole.layout)
    result = microlevel(grid)

    def sharpest_column(one):
        return np.abs(np.nanmedian(np.diff(one.values, 2, axis=1), axis=0)).max()

    assert result.sets[0].ties == 2
    assert sharpest_column(result.grid) < 0.1 * sharpest_column(grid)


def test_the_ripple_of_mount_milligan_is_noticed_and_removed(survey_data):
    with heard():
        whole = read_grid(survey_data / "milligan" / "total_field.tif")
    grid = Grid(whole.values[80:240, 300:620], whole.layout)
    result = microlevel(grid)

    def stripiness(one):
        along = ndimage.uniform_filter1d(np.diff(one.values, 2, axis=0), 21, axis=1)
        return np.quantile(np.abs(along - ndimage.uniform_filter1d(along, 7, axis=0)), [0.5, 0.98])

    assert result.sets[0][:2] == pytest.approx((90, 500), abs=3)
    assert (stripiness(result.grid) < 0.4 * stripiness(grid)).all()
    assert "500 m apart" in stripe_warning(grid)
    assert stripe_warning(Grid(result.grid.values, grid.layout)) is None
