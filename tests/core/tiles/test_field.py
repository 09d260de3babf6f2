import datetime

import numpy as np
import pytest

from maglens import core
from maglens.benchmarks.synthetic import fractal
from maglens.core.filters.denoising import denoised
from maglens.core.geomagnetic import direction_over
from maglens.core.grid import Georeference
from maglens.core.io import Raster, read_grid, write_grid
from maglens.tests.truth import rasters
from maglens.tests.truth.equator_surveys import equator_survey
from maglens.tests.truth.measures import error_percent, with_ragged_outline

TINY_BUDGET = 2**20
FILTERS = {
    "upward": lambda field: core.upward_continuation(field, 2000),
    "downward": lambda field: core.downward_continuation(field, 40),
    "low latitude pole": lambda field: core.reduce_to_pole(field, core.Direction(8, 20)),
    "pseudogravity": lambda field: core.pseudogravity(field, core.Direction(60, 5)),
    "east derivative": lambda field: core.derivative(field, "east"),
    "ilp": core.ilp,
    "normalized std": core.normalized_std,
}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """Ragged, south-up, noisy, and on a regional slope."""
    values = fractal(600)[:600, :560] + np.linspace(48_000, 53_000, 560, dtype=np.float32)
    values += np.random.default_rng(0).normal(0, 1, values.shape).astype(np.float32)
    path = tmp_path_factory.mktemp("tiles") / "survey.tif"
    return rasters.write(path, with_ragged_outline(values, 3), (480_000, 50, 0, 4e6, 0, 50))


@pytest.fixture(scope="module")
def fields(survey):
    return core.Spectrum(read_grid(survey)), core.TiledSpectrum(Raster(survey), budget=TINY_BUDGET)


@pytest.mark.parametrize("name", FILTERS)
def test_tiles_give_the_whole_grids_map(fields, name, tmp_path):
    whole, tiled = map(FILTERS[name], fields)
    write_grid(tiled, tmp_path / "tiled.tif")
    result = read_grid(tmp_path / "tiled.tif")
    assert np.array_equal(result.valid, whole.valid)
    assert error_percent(result.values, whole.values) < 0.5
    assert result.history == whole.history


def test_tiles_denoise_like_the_whole_grid(fields):
    whole, tiled = (core.stm(denoised(field)) for field in fields)
    assert error_percent(tiled.load().values, whole.values) < 1
    assert tiled.history == whole.history


def test_tiles_follow_the_field_like_the_whole_grid():
    place = Georeference((45, 0.02, 0, 38, 0, -0.02), rasters.reference("EPSG:4326").ExportToWkt())
    grid = core.Grid(fractal(600)[:, :40], (1900, 2200), georeference=place)
    direction = direction_over(grid, lambda x, y: (x, y), datetime.date(2015, 1, 1))
    whole = core.reduce_to_pole(core.Spectrum(grid), direction)
    tiled = core.reduce_to_pole(core.TiledSpectrum(grid, budget=TINY_BUDGET), direction)
    assert "IGRF's elsewhere" in tiled.history[0]
    assert error_percent(tiled.load().values, whole.values) < 0.5


def test_tiles_remove_stripes_like_the_whole_grid():
    survey = equator_survey(0, 0)
    whole = core.reduce_to_pole(core.Spectrum(survey.grid), survey.direction)
    tiled = core.reduce_to_pole(
        core.TiledSpectrum(survey.grid, budget=TINY_BUDGET), survey.direction
    )
    assert error_percent(tiled.load().values, whole.values) < 2


def test_a_dask_cluster_runs_the_tiles(survey, fields):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        executor = client.get_executor(pure=False)
        field = core.TiledSpectrum(Raster(survey), budget=TINY_BUDGET, executor=executor, workers=2)
        result = core.tilt(field).load()
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert all(done.values())
    assert error_percent(result.values, core.tilt(fields[0]).values) < 0.5


def test_a_periodic_grid_cannot_be_tiled(survey):
    with pytest.raises(core.InputError, match="Leave the padding empty"):
        core.TiledSpectrum(Raster(survey), padding=0)
