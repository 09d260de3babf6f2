import threading
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QEventLoop, Qt

from maglens.tests.drawing import drawn, legend
from maglens.tests.truth import rasters

EAST, NORTH = np.meshgrid(*[np.linspace(-3, 3, 40)] * 2)
HILL = (100 + 900 / (1 + EAST**2 + NORTH**2)).astype(np.float32)


@pytest.fixture
def project(qgis):
    yield QgsProject.instance()
    QgsProject.instance().clear()


def test_drawn_in_place_with_one_shading_and_the_same_values(run, project, tmp_path):
    source = rasters.write(tmp_path / "in.tif", HILL)
    before, layer = Path(source).read_bytes(), project.addMapLayer(QgsRasterLayer(source, "grid"))
    for azimuth, shadow in ((90, np.s_[50:70, 30:55]), (270, np.s_[50:70, 65:90])):
        run("style_grid", INPUT=layer, SUN_AZIMUTH=azimuth, PALETTE=4)
        shading, same = project.layerTreeRoot().layerOrder()
        light = drawn([shading]).mean(axis=2)
        assert same is layer and light[shadow].mean() < light[:, ::-1][shadow].mean() - 30
    assert np.ptp(drawn([layer]), axis=2).max() == 0 and len(legend(layer)) == 11
    block = layer.dataProvider().block(1, layer.extent(), 40, 40)
    assert bytes(block.data()) == HILL.tobytes() and Path(source).read_bytes() == before
    run("style_grid", INPUT=layer, SHADING=False, STRETCH=2, UNIT="mGal")
    assert list(project.mapLayers().values()) == [layer] and not list(tmp_path.glob("*.vrt"))
    assert (
        legend(QgsRasterLayer(source))[1:4]
        == legend(layer)[1:4]
        == [f"{n} mGal" for n in (100, 200, 300)]
    )


def test_drawn_in_the_files_unit_with_undeclared_gaps_clear(run_and_load, tmp_path):
    values = np.where(EAST < -1.5, -99999, HILL / 1000).astype(np.float32)
    source = rasters.write(tmp_path / "in.tif", np.array([0 * values, values]))
    dataset = gdal.Open(source, gdal.GA_Update)
    dataset.GetRasterBand(2).SetUnitType("µT")
    del dataset
    run_and_load("style_grid", INPUT=source, BAND=2)
    shading, layer = QgsProject.instance().layerTreeRoot().layerOrder()
    assert legend(layer)[-1].endswith(("0.99 µT", "1 µT"))
    picture = drawn([shading, layer])
    assert picture[:, :28].min() == 255 and picture[:, 34:].min(axis=2).max() < 250
    assert drawn([shading])[:30, 28:40].min() > 170


def test_drawn_layer_is_changed_on_the_main_thread_alone(project, feedback, tmp_path):
    layer = project.addMapLayer(QgsRasterLayer(rasters.write(tmp_path / "in.tif", HILL), "grid"))
    threads, loop, context = [], QEventLoop(), QgsProcessingContext()
    context.setProject(project)
    for signal in (layer.rendererChanged, project.layersAdded):
        signal.connect(
            note := lambda *_: threads.append(threading.current_thread()),
            Qt.ConnectionType.DirectConnection,
        )
    algorithm = QgsApplication.processingRegistry().algorithmById("maglens:style_grid")
    task = QgsProcessingAlgRunnerTask(algorithm, {"INPUT": layer.id()}, context, feedback)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    project.layersAdded.disconnect(note)
    assert len(threads) >= 2 and set(threads) == {threading.main_thread()}


def test_an_empty_grid_is_refused(run, tmp_path):
    with pytest.raises(QgsProcessingException, match="holds no data"):
        run("style_grid", INPUT=rasters.write(tmp_path / "in.tif", HILL * np.nan))
