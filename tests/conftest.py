"""Shared fixtures. QGIS is real: where it is missing, the run fails."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from maglens.scripts.headless import start_qgis
from maglens.tests import old_qgis
from maglens.tests.survey_data import SURVEY_DATA

if old_qgis.IS_TOO_OLD:
    old_qgis.fill_in()
    collect_ignore = ["gui"]

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if old_qgis.IS_TOO_OLD and item.name.startswith(old_qgis.BEYOND_IT):
        pytest.skip("this QGIS is older than MagLens supports")


@pytest.fixture(scope="session")
def survey_data():
    if not SURVEY_DATA.is_dir():
        pytest.skip("the survey data are not distributed with MagLens: set MAGLENS_DATA")
    return SURVEY_DATA


@pytest.fixture(scope="session")
def qgis():
    return start_qgis()


@pytest.fixture
def feedback(qgis):
    """Collects `infos`, `warnings` and `percents`; `text` holds all the messages."""
    from maglens.tests.recorder import Recorder

    return Recorder()


@pytest.fixture
def run(qgis, feedback):
    """run("tilt", INPUT=..., OUTPUT=...) goes through `processing.run`, by public id."""
    import processing

    def run(algorithm, **parameters):
        values = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        return processing.run(f"maglens:{algorithm}", values, feedback=feedback)

    return run


@pytest.fixture
def run_and_load(qgis, feedback):
    """Like `run`, but loads the outputs as the toolbox does, and returns the project's layers."""
    import processing
    from qgis.core import QgsProject

    def run_and_load(algorithm, **parameters):
        values = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        processing.runAndLoadResults(f"maglens:{algorithm}", values, feedback=feedback)
        return list(QgsProject.instance().mapLayers().values())

    yield run_and_load
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def qgis_process():
    """qgis_process("tilt", INPUT=..., OUTPUT=...) runs the installed ZIP in a clean profile."""
    from maglens.scripts.headless import CommandLine

    if old_qgis.IS_TOO_OLD:
        pytest.skip("this QGIS has no qgis_process")
    with tempfile.TemporaryDirectory() as folder:
        yield CommandLine(Path(folder)).run
