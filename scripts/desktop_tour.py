"""Use the plugin in the QGIS desktop as a new user would, and photograph each step.

Run by desktop_tour.sh, as `qgis --code`, in an empty profile. It installs the ZIP, opens every
dialog, runs a filter, a batch and a model, opens a model for editing, and reloads the plugin.
"""

import os
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLineEdit

FOLDER = Path(os.environ["TOUR_FOLDER"])
iface = qgis.utils.iface
registry, project = QgsApplication.processingRegistry(), QgsProject.instance()


def wait(seconds=0.3, until=lambda: True):
    start = time.monotonic()
    while time.monotonic() < start + seconds or not until():
        if time.monotonic() > start + 120:
            raise TimeoutError
        QApplication.processEvents()
        time.sleep(0.02)


def photograph(widget, name, seconds=0.3):
    wait(seconds)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def dialog(name, **values):
    algorithm = registry.createAlgorithmById(f"maglens:{name}")
    opened = AlgorithmDialog(algorithm, parent=iface.mainWindow())
    if values:
        opened.setParameters(values)
    opened.show()
    return opened


def run(opened, new_layers, name):
    expected = len(project.mapLayers()) + new_layers
    opened.runAlgorithm()
    try:
        wait(until=lambda: len(project.mapLayers()) == expected)
    finally:
        photograph(opened, f"{name}-dialog")
    opened.close()
    photograph(iface.mainWindow(), f"{name}-map", 2)


def tour():
    iface.mainWindow().resize(1500, 950)
    pyplugin_installer.instance().installFromZipFile(os.environ["TOUR_ZIP"])
    names = [algorithm.name() for algorithm in registry.providerById("maglens").algorithms()]
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("maglens")
    project.addMapLayer(QgsVectorLayer(str(FOLDER / "demo/bodies.gpkg"), "bodies"))
    survey = project.addMapLayer(QgsRasterLayer(str(FOLDER / "demo/survey.tif"), "survey"))
    for name in names:
        opened = dialog(name)
        photograph(opened, f"dialog-{name}")
        opened.close()

    angles = {"INPUT": survey, "INCLINATION": 55, "DECLINATION": 4.5}
    run(dialog("reduce_to_pole", INPUT=survey, DATE="2015-06-01", STYLE=1), 2, "pole")
    run(dialog("euler_deconvolution", INPUT=survey), 1, "depths")
    run(dialog("edge_mapping", **angles, HEIGHT=40), 4, "model")
    run(
        dialog("compare_edge_filters", INPUT=str(FOLDER / "demo/pole.tif"), REPORT=None), 5, "sheet"
    )

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("maglens:upward_continuation"))
    batch.show()
    panel = batch.mainWidget()
    panel.addRow()
    for row, height in enumerate((100, 300)):
        values = {"INPUT": survey, "HEIGHT": height, "OUTPUT": str(FOLDER / f"up{height}.tif")}
        for wrapper in filter(None, panel.wrappers[row]):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], createContext())
        output = panel.tblParameters.cellWidget(row + 1, panel.tblParameters.columnCount() - 1)
        output.setValue(values["OUTPUT"])
    panel.checkLoadLayersOnCompletion.setChecked(True)
    run(batch, 2, "batch")

    edit = qgis.utils.plugins["maglens"]._edit_action
    for name in ("edge_mapping", "body_outlines", "depths_along_lines", "readings_to_map"):
        edit.setData(registry.algorithmById(f"maglens:{name}"), toolbox)
        modeler = edit.execute()
        modeler.resize(1500, 750)
        photograph(modeler, f"modeler-{name}", 1)
        modeler.hide()

    qgis.utils.reloadPlugin("maglens")
    reloaded = len(registry.providerById("maglens").algorithms())
    if reloaded != len(names):
        raise RuntimeError(f"{reloaded} of {len(names)} algorithms came back after reloading")
    run(dialog("tilt", INPUT=str(FOLDER / "demo/pole.tif"), HEIGHT=40), 1, "reloaded")
    return f"All steps ran. Screenshots are in {FOLDER}"


def main():
    try:
        outcome, status = tour(), 0
    except Exception:
        outcome, status = traceback.format_exc(), 1
    print(outcome, flush=True)
    os._exit(status)  # QGIS would ask whether to save the project.


QTimer.singleShot(2000, main)
