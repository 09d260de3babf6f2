"""The section tool on a real map canvas, driven by mouse events."""

import sys
import time

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, Qt
from qgis.PyQt.QtGui import QColor, QPalette
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMainWindow

from maglens.gui.menu import Menu
from maglens.gui.section import DrawnLine
from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import mesh
from maglens.tests.truth.section_files import Site
from maglens.tests.truth.sections import dike

DIKE = dike(300, 25, dip=60).under(-53, 7, 600)
SITE, UTM = Site(DIKE, 90), "EPSG:32754"


class Desktop(QMainWindow):
    """The part of QGIS's main window that a plugin can reach, which only the desktop exports."""

    def __init__(self):
        super().__init__()
        self.canvas = QgsMapCanvas()
        self.setCentralWidget(self.canvas)
        self.menu, self.icons = self.menuBar().addMenu("Plugins"), self.addToolBar("Plugins")
        self.addToolBarIcon, self.removeToolBarIcon = self.icons.addAction, self.icons.removeAction
        self.resize(1300, 700)
        self.show()

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def addPluginToMenu(self, name, action):
        self.menu.addAction(action)

    def removePluginMenu(self, name, action):
        self.menu.removeAction(action)


def wait(until):
    deadline = time.monotonic() + 60
    while not until():
        assert time.monotonic() < deadline
        QTest.qWait(10)


def settle():
    wait(lambda: not QgsApplication.taskManager().countActiveTasks())
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture(scope="module")
def grid_file(tmp_path_factory):
    return SITE.grid(tmp_path_factory.mktemp("dock") / "grid.tif")


@pytest.fixture
def grid(qgis, grid_file):
    yield QgsProject.instance().addMapLayer(QgsRasterLayer(grid_file, "<b>survey"))
    QgsProject.instance().clear()


@pytest.fixture
def desktop(qgis, monkeypatch):
    # Qt hands an error in a slot or in painting to this hook, and goes on.
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error[1]))
    window = Desktop()
    yield window
    window.close()
    assert not errors


@pytest.fixture
def menu(qgis, desktop):
    menu = Menu(desktop, qgis.processingRegistry().providerById("maglens"))
    yield menu
    if menu.dock is not None:
        menu.remove()
    settle()


@pytest.fixture
def dock(menu, grid):
    menu.draw.trigger()
    for name, angle in (("INCLINATION", -53), ("DECLINATION", 7)):
        menu.dock.options.numbers[name].setValue(angle)
    return menu.dock


def line(*ends, crs=UTM):
    points = SITE.on_map(ends or [(0, 0), (600, 0)], crs)
    return DrawnLine([QgsPointXY(*point) for point in points], QgsCoordinateReferenceSystem(crs))


def fitted(dock):
    wait(lambda: not dock.is_busy)
    return dock.plot.section.sources


def test_a_dragged_line_gives_its_profile_and_then_the_algorithms_layer(
    desktop, dock, grid, run_and_load
):
    canvas, drawn = desktop.canvas, line(crs="EPSG:3857")
    canvas.setDestinationCrs(drawn.crs)
    QTest.qWait(20)
    canvas.setExtent(QgsRectangle(*drawn.points).buffered(100))
    start, end = (dock.tool.toCanvasCoordinates(point) for point in drawn.points)
    QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    distance, values = dock.plot.section.readings
    assert not dock.plot.section.sources
    assert np.corrcoef(values, SITE.field(distance))[0, 1] > 0.99

    (source,) = fitted(dock)
    assert (source["depth"], source["dip"]) == pytest.approx((25, 60), rel=0.01)
    (curve,) = dock.plot.section.fitted
    assert curve.values == pytest.approx(values, abs=0.01 * np.ptp(values))
    dock.keep_line.click()
    dock.keep_sources.click()
    kept, own_line, _ = QgsProject.instance().layerTreeRoot().layerOrder()
    angles = {"INCLINATION": -53, "DECLINATION": 7}
    layers = run_and_load(
        "profile_euler", INPUT=grid, PROFILES=own_line, OUTPUT="memory:", **angles
    )
    (expected,) = set(layers) - {kept, own_line, grid}

    def summary(layer):
        symbols = layer.renderer().symbols(QgsRenderContext())
        rows = [(row.geometry().asWkt(), row.attributes()) for row in layer.getFeatures()]
        looks = [part.properties() for symbol in symbols for part in symbol.symbolLayers()]
        return layer.fields().names(), layer.crs(), rows, looks, layer.labelsEnabled()

    assert summary(kept) == summary(expected)
    assert kept.thread() == canvas.thread()


def test_two_clicks_draw_a_line_and_escape_gives_it_up(desktop, dock, grid):
    canvas = desktop.canvas
    canvas.setDestinationCrs(grid.crs())
    canvas.setExtent(grid.extent())
    middle, lines = canvas.viewport().rect().center(), []
    dock.tool.drawn.connect(lines.append)
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=middle - QPoint(200, 0))
    QTest.keyClick(canvas, Qt.Key.Key_Escape)
    for place in (middle, middle + QPoint(50, 0)):
        assert not lines
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert [dock.tool.toCanvasCoordinates(point).x() for point in lines[0].points] == [
        middle.x(),
        middle.x() + 50,
    ]


def test_a_new_line_replaces_the_one_being_fitted(dock):
    dock.show_line(line())
    dock.show_line(line((600, 0), (100, 0)))
    settle()
    (source,) = fitted(dock)
    assert (source["line"], source["dip"]) == (2, pytest.approx(120, abs=1))


def test_a_dem_and_the_sensors_height_put_the_ground_in_the_section(dock, tmp_path):
    file = SITE.grid(tmp_path / "dem.tif", edit=lambda values, along, across: 500 + 0 * along)
    dem = QgsProject.instance().addMapLayer(QgsRasterLayer(file, "dem"))
    assert dock.options.dem.currentLayer() is None
    dock.show_line(line())
    dock.options.numbers["CLEARANCE"].setValue(10)
    dock.options.dem.setLayer(dem)
    (source,) = fitted(dock)
    assert (source["depth_gnd"], source["elevation"]) == pytest.approx((15, 485), abs=0.3)
    assert dock.plot.section.ground.values == pytest.approx(500)
    assert dock.plot.section.sensor.values == pytest.approx(510)
    dock.plot.grab()

    QgsProject.instance().removeMapLayer(dem)
    assert dock.options.dem.currentLayer() is None
    assert fitted(dock)[0]["elevation"] is None
    assert dock.plot.section.ground.values == pytest.approx(10)


def test_a_line_finds_its_own_survey_without_the_others_angles(dock, grid, tmp_path):
    elsewhere = Site(DIKE, 90, latitude=-23)
    other = QgsRasterLayer(elsewhere.grid(tmp_path / "other.tif"), "other")
    QgsProject.instance().addMapLayer(other)
    ends = [QgsPointXY(*end) for end in elsewhere.on_map([(0, 0), (600, 0)], UTM)]
    dock.show_line(DrawnLine(ends, other.crs()))
    assert dock.options.grid.currentLayer() is other
    assert fitted(dock)[0]["dip"] is None
    dock.show_line(line())
    assert fitted(dock)[0]["dip"] == pytest.approx(60, abs=1)


def test_the_fit_honours_no_data_set_on_a_layer_that_has_no_crs(dock, tmp_path):
    east, _ = mesh(20, 120, 5)
    values = np.where(np.abs(east - 200) < 8, 333, DIKE.field(east + 300, 90))
    local = QgsRasterLayer(
        str(rasters.write(tmp_path / "local.tif", values, (0, 5, 0, 0, 0, -5), ""))
    )
    local.dataProvider().setUserNoDataValue(1, [QgsRasterRange(333, 333)])
    QgsProject.instance().addMapLayer(local)
    box = local.extent()
    ends = [QgsPointXY(x, box.center().y()) for x in (box.xMinimum(), box.xMaximum())]
    dock.show_line(DrawnLine(ends, QgsCoordinateReferenceSystem("EPSG:4326")))
    (source,) = fitted(dock)
    assert source["depth"] == pytest.approx(25, rel=0.01)
    assert len(dock.plot.section.fitted[0].values) == len(dock.plot.section.readings.values)


def test_a_line_off_the_grid_is_explained(dock):
    dock.show_line(line((0, 5000), (600, 5000)))
    assert "off the grid" in dock.messages.toPlainText()
    assert dock.plot.section is None and not dock.is_busy


def test_a_filter_gives_a_profile_and_the_reason_for_no_sources(dock, grid, run_and_load):
    layers = run_and_load("tilt", INPUT=grid, OUTPUT="TEMPORARY_OUTPUT")
    dock.options.grid.setLayer(next(layer for layer in layers if layer is not grid))
    dock.options.suggest_grid(line())
    assert dock.options.grid.currentLayer() is grid
    QgsProject.instance().removeMapLayer(grid)
    dock.show_line(line())
    assert not fitted(dock)
    assert "Choose the grid of the field itself" in dock.messages.toPlainText()


def test_removing_the_grid_during_a_fit_clears_the_dock(dock, grid):
    dock.show_line(line())
    wait(lambda: any(t.status() == t.Running for t in QgsApplication.taskManager().tasks()))
    QgsProject.instance().removeMapLayer(grid)
    settle()
    assert dock.plot.section is None and not dock.keep_sources.isEnabled()


def test_unloading_during_a_fit_leaves_nothing_behind(qgis, desktop, grid):
    def things():
        kinds = QAction, QDockWidget, QgsMapTool
        return len(desktop.findChildren(kinds)), len(desktop.canvas.scene().items())

    before = things()
    menu = Menu(desktop, qgis.processingRegistry().providerById("maglens"))
    menu.draw.trigger()
    menu.dock.show_line(line())
    wait(lambda: any(t.status() == t.Running for t in QgsApplication.taskManager().tasks()))
    menu.remove()
    settle()
    assert things() == before
    assert desktop.canvas.mapTool() is None and not desktop.menu.actions()
    desktop.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))


def test_the_plot_follows_a_dark_theme_without_matplotlib(dock, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.Base, QColor("black"))
    palette.setColor(QPalette.ColorRole.Text, QColor("white"))
    dock.plot.setPalette(palette)
    dock.show_line(line())
    assert fitted(dock)
    image = dock.plot.grab().toImage()
    column = [image.pixelColor(image.width() // 2, y).lightness() for y in range(image.height())]
    assert np.median(column) < 50 and max(column) > 200


def test_without_scipy_it_says_how_to_get_it(dock, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    dock.show_line(line())
    assert "python3-scipy" in dock.messages.toPlainText()
