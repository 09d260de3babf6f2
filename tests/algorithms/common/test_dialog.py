import numpy as np
import pytest
from qgis.core import QgsProject, QgsRasterLayer

from maglens.tests.truth import rasters


@pytest.fixture
def add(qgis, tmp_path):
    def add(name):
        path = rasters.write(tmp_path / f"{name}.tif", np.random.default_rng(0).random((24, 24)))
        return QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), name))

    yield add
    QgsProject.instance().clear()


def chosen(qgis, algorithm, parameter="INPUT"):
    instance = qgis.processingRegistry().createAlgorithmById(f"maglens:{algorithm}")
    dialog = instance.createCustomParametersWidget(None)
    layer = QgsProject.instance().mapLayer(dialog.mainWidget().wrappers[parameter].parameterValue())
    return layer and layer.name()


def test_the_field_is_chosen_from_under_filters_shading_and_terrain(qgis, add, run_and_load):
    run_and_load("tilt", INPUT=add("survey"), STYLE=1, OUTPUT="TEMPORARY_OUTPUT")
    add("DEM_30m")
    assert len(QgsProject.instance().mapLayers()) == 4
    assert chosen(qgis, "reduce_to_pole") == "survey"
    assert chosen(qgis, "euler_deconvolution", "DEM") is None
    assert chosen(qgis, "continue_to_surface", "DEM") == "DEM_30m"


def test_nothing_is_chosen_where_there_is_no_field(qgis, add):
    add("srtm")
    assert chosen(qgis, "tilt") is None


def test_nothing_is_chosen_where_a_dem_is_needed_and_there_is_none(qgis, add):
    add("mag_height_80")
    assert chosen(qgis, "continue_to_surface") == "mag_height_80"
    assert chosen(qgis, "continue_to_surface", "DEM") is None


def test_groups_sort_into_the_order_of_the_work(qgis):
    algorithms = qgis.processingRegistry().providerById("maglens").algorithms()
    groups = sorted({(each.group(), each.groupId().lower()) for each in algorithms})
    order = [name for _, name in groups]
    assert order == ["survey", "transforms", "edges", "profiles", "depth", "maps", "workflows"]
