import pytest

from maglens.core.io import read_grid, write_grid
from maglens.tests.truth.continents import DATE, continent
from maglens.tests.truth.rasters import read


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    case, path = continent("Australia, Albers", 1, (100, 110)), tmp_path_factory.mktemp("large")
    write_grid(case.grid, path / "survey.tif")
    write_grid(
        case.grid.with_values(case.grid.values, state=case.grid.state.dated(DATE)),
        path / "dated.tif",
    )
    return case, path


@pytest.mark.filterwarnings("ignore:True north turns")
@pytest.mark.parametrize(("name", "given"), [("survey", {"DATE": str(DATE)}), ("dated", {})])
def test_a_date_that_is_given_or_recorded_is_followed(run, feedback, large, name, given):
    case, path = large
    output = run("reduce_to_pole", INPUT=path / f"{name}.tif", OUTPUT="TEMPORARY_OUTPUT", **given)
    assert case.errors(read(output["OUTPUT"])).max() < 3
    assert read_grid(output["OUTPUT"]).state.inclination == pytest.approx(-56, abs=1)
    assert "The inclination runs from" in feedback.text


def test_fixed_angles_are_obeyed_with_a_warning(run, feedback, large):
    case, path = large
    angles = {"INCLINATION": -56, "DECLINATION": 7}
    output = run("reduce_to_pole", INPUT=path / "dated.tif", OUTPUT="TEMPORARY_OUTPUT", **angles)
    assert case.errors(read(output["OUTPUT"])).max() > 10
    assert "Give the survey DATE in place of the angles" in feedback.text


def test_bodies_are_located_with_the_local_field(run, feedback, large):
    run("outline_bodies", INPUT=large[1] / "survey.tif", DATE=str(DATE), OUTPUT="TEMPORARY_OUTPUT")
    assert "The inclination runs from" in feedback.text
