"""Use the plugin in the QGIS desktop as a new user would, and photograph each step.

Run by desktop_tour.sh, as `qgis --code`, in an empty profile. It installs the ZIP and opens every
dialog. It maps each survey, draws a section and prints a map. It then runs a batch, opens the
workflows for editing, and reloads the plugin in the middle of a fit.
"""

import os
import shutil
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import processing
import pyplugin_installer
import qgis.utils
from osgeo import gdal
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMenu, QTreeView

FOLDER = Path(os.environ["TOUR_FOLDER"])
_WORDS = os.environ["TOUR_SURVEYS"].splitlines()
SURVEYS = dict(zip(map(Path, _WORDS[::2]), _WORDS[1::2]))
iface = qgis.utils.iface
window, canvas = iface.mainWindow(), iface.mapCanvas()
registry, project = QgsApplication.processingRegistry(), QgsProject.instance()


def wait(seconds=0.3, until=lambda: True):
    start = time.monotonic()
    while time.monotonic() < start + seconds or not until():
        if time.monotonic() > start + 240:
            raise TimeoutError
        QApplication.processEvents()
        time.sleep(0.03)


def is_idle():
    return not (QgsApplication.taskManager().countActiveTasks() or canvas.isDrawing())


def photograph(widget, name, seconds=0.3):
    wait(seconds, is_idle)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def plugin():
    return qgis.utils.plugins["maglens"]


def algorithm_names():
    return [algorithm.name() for algorithm in registry.providerById("maglens").algorithms()]


def dialog(name, **values):
    opened = processing.createAlgorithmDialog(f"maglens:{name}")
    for key, value in values.items():
        opened.mainWidget().wrappers[key].setParameterValue(value, createContext())
    opened.show()
    return opened


def discard(opened):
    opened.close()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run(opened, name):
    """Press Run, and return the layers that appeared."""
    before = set(project.mapLayers().values())
    opened.runAlgorithm()
    photograph(opened, f"{name}-log", 1)
    if not (opened.results() or isinstance(opened, BatchAlgorithmDialog)):
        raise RuntimeError(f"{name} failed: see {name}-log.png")
    discard(opened)
    photograph(window, name, 1)
    return list(set(project.mapLayers().values()) - before)


def remove(layers):
    project.removeMapLayers([layer.id() for layer in layers])


def load(path):
    """The survey alone, in a project whose CRS is not the survey's."""
    project.clear()
    iface.messageBar().clearWidgets()
    name = f"{path.parent.name}-{path.stem}"
    copy = shutil.copyfile(path, FOLDER / f"{name}{path.suffix}")
    layer = project.addMapLayer(QgsRasterLayer(str(copy), name))
    wait()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    canvas.zoomToFullExtent()
    iface.setActiveLayer(layer)
    return layer


def drag_across_the_peak(layer):
    dataset = gdal.Open(layer.source())
    band, place = dataset.GetRasterBand(1), dataset.GetGeoTransform()
    values = np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)
    row, column = map(float, np.unravel_index(np.nanargmax(values), values.shape))
    ends = [
        QgsPointXY(*gdal.ApplyGeoTransform(place, column + 0.5 + cells, row + 0.5))
        for cells in (-50, 50)
    ]
    ends = [canvas.mapSettings().layerToMapCoordinates(layer, end) for end in ends]
    plugin().menu.draw.setChecked(False)
    plugin().menu.draw.trigger()
    wait()
    canvas.setExtent(QgsRectangle(*ends).buffered(ends[0].distance(ends[1]) / 3))
    canvas.refresh()
    wait(0.5, is_idle)
    dock = plugin().menu.dock
    start, end = map(dock.tool.toCanvasCoordinates, ends)
    QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    return dock


def menus():
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    tree = toolbox.findChild(QTreeView)
    rows = (tree.model().index(row, 0) for row in range(tree.model().rowCount()))
    tree.expand(next(row for row in rows if row.data() == "MagLens"))
    photograph(toolbox, "toolbox")
    toolbox.hide()
    (menu,) = (each for each in window.findChildren(QMenu) if "MagLens" in each.title())
    menu.adjustSize()
    photograph(menu, "menu")


def dialogs():
    survey = load(next(iter(SURVEYS)))
    run(dialog("tilt", INPUT=survey, STYLE=1), "before-dialogs")
    for name in algorithm_names():
        opened = dialog(name)
        photograph(opened, f"dialog-{name}", 0.1)
        discard(opened)


def sections():
    for path, date in SURVEYS.items():
        survey = load(path)
        processing.run("maglens:style_grid", {"INPUT": survey})
        dock = drag_across_the_peak(survey)
        window.grab().save(str(FOLDER / f"{survey.name()}-section-at-once.png"))
        dock.options.date.setDate(dock.options.date.date().fromString(date, "yyyy-MM-dd"))
        wait(until=lambda dock=dock: not dock.is_busy)
        photograph(window, f"{survey.name()}-section")
        dock.keep_sources.click()
        photograph(window, f"{survey.name()}-section-kept", 1)
        dock.close()


def maps():
    for path, date in SURVEYS.items():
        survey = load(path)
        name = survey.name()
        layers = run(dialog("reduce_to_pole", DATE=date, STYLE=1), f"{name}-pole")
        (pole,) = (layer for layer in layers if layer.source().endswith(".tif"))
        remove(run(dialog("edge_mapping", INPUT=pole), f"{name}-workflow"))
        sheet = FOLDER / f"{name}-comparison"
        comparison = dialog("compare_edge_filters", INPUT=pole, OUTPUT=str(sheet))
        filters = run(comparison, f"{name}-comparison")
        overlays = run(dialog("outline_bodies", INPUT=pole), f"{name}-outlines")
        remove(filters)
        overlays += run(dialog("euler_deconvolution", INPUT=survey), f"{name}-depths")
        printed = str(FOLDER / f"{name}-printed.png")
        run(dialog("print_map", INPUT=pole, OVERLAYS=overlays, OUTPUT=printed), f"{name}-print")


def batch():
    survey = load(next(iter(SURVEYS)))
    opened = BatchAlgorithmDialog(registry.createAlgorithmById("maglens:upward_continuation"))
    opened.show()
    panel = opened.mainWidget()
    panel.addRow()
    for row, height in enumerate((100, 300)):
        values = {"INPUT": survey, "HEIGHT": height, "OUTPUT": str(FOLDER / f"up{height}.tif")}
        for wrapper in filter(None, panel.wrappers[row]):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], createContext())
        output = panel.tblParameters.cellWidget(row + 1, panel.tblParameters.columnCount() - 1)
        output.setValue(values["OUTPUT"])
    panel.checkLoadLayersOnCompletion.setChecked(True)
    if len(run(opened, "batch")) != 2:
        raise RuntimeError("The batch did not load its two results")


def modeler():
    edit = plugin()._edit_action
    for chain in registry.providerById("maglens").algorithms():
        edit.setData(chain, None)
        if not edit.isEnabled():
            continue
        opened = edit.execute()
        opened.resize(1500, 750)
        photograph(opened, f"modeler-{chain.name()}", 1)
        opened.hide()


def reloading():
    survey, names = load(next(iter(SURVEYS))), algorithm_names()
    drag_across_the_peak(survey)
    wait(0.2)
    qgis.utils.unloadPlugin("maglens")
    wait(until=is_idle)
    actions = [action.text() for action in iface.pluginMenu().actions()]
    if window.findChild(QDockWidget, "MagLensSection") or "&MagLens" in actions:
        raise RuntimeError("Unloading left the dock or the menu behind")
    photograph(window, "unloaded")
    qgis.utils.loadPlugin("maglens")
    qgis.utils.startPlugin("maglens")
    if len(algorithm_names()) != len(names):
        raise RuntimeError("Not all algorithms came back after reloading")
    run(dialog("tilt"), "reloaded")


def main():
    steps = menus, dialogs, sections, maps, batch, modeler, reloading
    wanted, failures = os.environ.get("STEPS", "").split(), []

    def failed(*error):
        failures.append(error)
        print("".join(traceback.format_exception(*error)), flush=True)

    def dismiss():
        """A question would wait for a click for ever."""
        question = QApplication.activeModalWidget()
        if question is not None and "Progress" not in question.metaObject().className():
            print(f"Dismissed: {question.windowTitle()}", flush=True)
            question.close()

    timer = QTimer(window, timeout=dismiss)
    timer.start(5000)
    sys.excepthook = failed
    window.resize(1500, 950)
    window.findChild(QDockWidget, "Browser").hide()
    pyplugin_installer.instance().installFromZipFile(os.environ["TOUR_ZIP"])
    for step in (each for each in steps if not wanted or each.__name__ in wanted):
        try:
            step()
        except Exception:
            failed(*sys.exc_info())
    print(f"Failures: {len(failures)}. The screenshots are in {FOLDER}", flush=True)
    os._exit(bool(failures))  # QGIS would ask whether to save the project.


QTimer.singleShot(2000, main)
