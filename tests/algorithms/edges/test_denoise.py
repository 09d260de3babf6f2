import numpy as np
import pytest

from maglens import core
from maglens.core.filters.denoising import denoised
from maglens.core.filters.edges import EDGE_FILTERS
from maglens.core.io import read_grid
from maglens.tests.truth import rasters
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.prisms import Prism, anomaly, mesh

BODY, PLACE = [Prism(0, 0, 500, 700, 120, 600)], mesh(60, 64, 40)


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    values = anomaly(BODY, *PLACE) + np.random.default_rng(0).normal(0, 2, (60, 64))
    path = tmp_path_factory.mktemp("noisy") / "survey.tif"
    return rasters.write(path, values, rasters.centred((60, 64), 40))


def test_it_is_on_in_dialogs_and_off_when_omitted(qgis):
    for name in (*EDGE_FILTERS, "compare_edge_filters", "trace_edges"):
        algorithm = qgis.processingRegistry().algorithmById(f"maglens:{name}")
        definition = algorithm.parameterDefinition("DENOISE")
        assert definition.flags() & definition.Flag.FlagOptional
        assert (definition.defaultValue(), definition.defaultValueForGui()) == (False, True)


def test_without_it_the_formula_is_exact_and_speckle_is_warned_of(run, feedback, survey):
    result = rasters.read(run("stm", INPUT=survey, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    assert np.array_equal(result, core.stm(core.Spectrum(read_grid(survey))).values)
    assert "mostly noise" in feedback.text


def test_with_it_the_log_and_the_history_say_what_was_done(run, feedback, survey):
    result = read_grid(run("stm", INPUT=survey, DENOISE=True, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    assert np.array_equal(
        result.values, core.stm(denoised(core.Spectrum(read_grid(survey)))).values
    )
    assert result.history[0].startswith("denoised")
    assert "random noise of" in feedback.text
    assert not feedback.warnings
    assert feedback.percents == sorted(feedback.percents)


def test_edges_are_traced_on_the_denoised_field(run, feedback, survey):
    layer = run("trace_edges", INPUT=survey, FILTER=7, DENOISE=True, OUTPUT="TEMPORARY_OUTPUT")
    assert next(layer["OUTPUT"].getFeatures())["length"] == pytest.approx(2400, rel=0.15)
    assert "random noise of" in feedback.text


def test_the_source_strength_takes_the_field_or_says_what_it_assumes(run, feedback, tmp_path):
    cube, place = [Prism(0, 0, 20, 20, 150, 170, 100)], rasters.centred((60, 64), 40)
    grid = rasters.write(tmp_path / "in.tif", anomaly(cube, *PLACE, (40, 10), (-20, 100)), place)
    result = run(
        "source_strength", INPUT=grid, INCLINATION=40, DECLINATION=10, OUTPUT=tmp_path / "a.tif"
    )
    exact = 300 * 8e5 / (PLACE[0] ** 2 + PLACE[1] ** 2 + 160**2) ** 2
    assert error_percent(rasters.read(result["OUTPUT"]), exact) < 2
    assert not feedback.warnings
    run("source_strength", INPUT=grid, OUTPUT=tmp_path / "b.tif")
    assert "taken to be reduced to the pole" in feedback.text
