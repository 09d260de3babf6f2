"""Pole reduction on large grids, and on grids made from lines near the equator."""

from functools import cache

import numpy as np
import pytest

from maglens import core
from maglens.core.filters.tensor_filters import source_strength
from maglens.core.outlines import outline_bodies
from maglens.tests.truth.continents import continent
from maglens.tests.truth.equator_surveys import equator_survey
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.messages import heard


@cache
def small(name, shape=(100, 110)):
    case = continent(name, 1, shape)
    return case, core.Spectrum(case.grid, padding=0.3), case.direction()


@pytest.mark.parametrize("name", ["Iran, degrees", "Canada, Lambert", "Antarctica, over the pole"])
def test_the_field_is_followed(name):
    case, field, direction = small(name)
    centre = core.Direction(direction.inclination, direction.declination)
    assert case.errors(core.reduce_to_pole(field, direction).values).max() < 3
    assert case.errors(core.reduce_to_pole(field, centre).values).max() > 8


def test_the_other_reductions_follow_it_and_the_base_level_is_kept():
    case, field, direction = small("Australia, Albers")
    at_the_pole = core.Spectrum(case.grid.with_values(case.truth), padding=0.3)
    for transform, limit in ((source_strength, 2), (core.pseudogravity, 10)):
        result, truth = transform(field, direction), transform(at_the_pole, core.Direction(90, 0))
        assert error_percent(result.values, truth.values, level_free=True) < limit
    raised = core.Spectrum(case.grid.with_values(case.grid.values + 48_000), padding=0.3)
    for reduce in (core.reduce_to_pole, core.reduce_to_equator):
        change = reduce(raised, direction).values - reduce(field, direction).values
        assert change == pytest.approx(48_000, abs=0.5)


def test_a_grid_across_the_magnetic_equator():
    case, field, direction = small("Chad, UTM", (280, 70))
    errors = case.errors(core.reduce_to_pole(field, direction).values)
    assert np.all(errors < np.where(np.array(case.inclinations) > 10, 10, 25))
    with pytest.raises(core.InputError, match="divides by zero"):
        core.reduce_to_pole(field, direction, stabilization=core.Stabilization.NONE)


@pytest.mark.parametrize(("seed", "azimuth"), [(0, 0), (5, 90), (8, 45)])
def test_errors_of_gridding_make_no_stripes_and_no_outlines(seed, azimuth):
    survey = equator_survey(seed, azimuth)
    with heard():
        pole = core.reduce_to_pole(core.Spectrum(survey.grid), survey.direction)
        outlines = outline_bodies(pole)
    assert survey.stripes(pole.values) < 4
    assert error_percent(pole.values, survey.truth, level_free=True) < 35
    assert (len(outlines), survey.false_outlines(outlines)) == (3, 0)
