import numpy as np
import pytest

from maglens import core
from maglens.benchmarks.synthetic import fractal
from maglens.core.io import Raster, read_grid, write_grid
from maglens.tests.truth import rasters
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
    """Ragged, south-up, and on a regional slope."""
    values = fractal(1024)[:700, :620] + np.linspace(48_000, 53_000, 620, dtype=np.float32)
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
