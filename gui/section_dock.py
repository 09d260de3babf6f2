"""Draw a line, see the section: the dock that joins the map tool, the fit and the picture."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsGeometry, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.common.dependencies import missing_dependency
from ..algorithms.common.parameters import BAND
from ..algorithms.common.text import tr
from ..algorithms.profiles.lines import PROFILES
from ..core import progress
from ..core.errors import InputError
from ..core.profiles.track import Track
from .fit_task import FitTask
from .line_tool import LineTool, MapMarks
from .section import DrawnLine, SampledGrid, Section, points_along
from .section_options import SectionOptions
from .section_plot import SectionPlot
from .source_table import SourceTable

#: Milliseconds between pictures while a line is dragged, and from a changed option to a new fit.
_DRAG_DELAY, _OPTION_DELAY = 40, 400
_PROMPT = "Drag a line across an anomaly, at right angles to it and well past it on each side."


class SectionDock(QgsDockWidget):
    def __init__(self, canvas: Any, parent: Any = None) -> None:
        super().__init__(tr("MagLens section"), parent)
        self.setObjectName("MagLensSection")
        self.tool, self._marks = LineTool(canvas), MapMarks(canvas)
        self.options, self.plot, self.table = SectionOptions(), SectionPlot(), SourceTable()
        self.messages, self._progress = QPlainTextEdit(), QProgressBar()
        self.keep_sources = QPushButton(tr("Keep sources"))
        self.keep_line = QPushButton(tr("Keep line"))
        self._line: DrawnLine | None = None
        self._grid: SampledGrid | None = None
        self._track: Track | None = None
        self._sources: Any = None
        self._number = 0
        #: Those that have not stopped yet, abandoned or not.
        self._tasks: list[FitTask] = []
        self._redraw, self._refit = QTimer(self), QTimer(self)
        self._arrange()
        self._connect()
        self.clear()

    @property
    def is_busy(self) -> bool:
        return bool(self._refit.isActive() or not self._progress.isHidden())

    def clear(self) -> None:
        """Forget the line."""
        self._forget_fit()
        self._line = self._grid = self._track = None
        self._marks.hide()
        self.plot.show_section(None)
        self._say(missing_dependency() or tr(_PROMPT))

    def show_line(self, line: DrawnLine) -> None:
        """Show the line's profile at once, and start to fit its sources."""
        self._line, self._number = line, self._number + 1
        self._fit()

    def release(self) -> None:
        """Stop all work, and take the tool and its marks off the map."""
        self.tool.canvas().unsetMapTool(self.tool)
        self.clear()
        for task in self._tasks:
            task.wait_until_stopped()
        self.options.release()
        self._marks.remove()
        sip.delete(self.tool)

    def _arrange(self) -> None:
        self.messages.setReadOnly(True)
        for widget in (self.table, self.messages):
            widget.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.keep_sources.setToolTip(tr("Add the sources to the project as a temporary layer."))
        self.keep_line.setToolTip(tr("Add the line to the project, for the profile algorithms."))
        buttons = QHBoxLayout()
        buttons.addWidget(self.keep_sources)
        buttons.addWidget(self.keep_line)
        form, results = QVBoxLayout(), QVBoxLayout()
        form.addWidget(self.options)
        form.addStretch()
        form.addWidget(self._progress)
        form.addLayout(buttons)
        results.addWidget(self.table, 3)
        results.addWidget(self.messages, 2)
        splitter = QSplitter(Qt.Orientation.Horizontal)
        for widget in (_holding(form), self.plot, _holding(results)):
            splitter.addWidget(widget)
        splitter.setCollapsible(1, False)
        splitter.setSizes([width * self.fontMetrics().height() for width in (15, 48, 27)])
        splitter.setStretchFactor(1, 2)
        splitter.setStretchFactor(2, 1)
        self.setWidget(splitter)

    def _connect(self) -> None:
        for timer, delay in ((self._redraw, _DRAG_DELAY), (self._refit, _OPTION_DELAY)):
            timer.setSingleShot(True)
            timer.setInterval(delay)
        self._redraw.timeout.connect(self._show_profile)
        self._refit.timeout.connect(self._fit)
        self.tool.begun.connect(self.clear)
        self.tool.moved.connect(self._follow)
        self.tool.drawn.connect(self.show_line)
        self.tool.given_up.connect(self.clear)
        self.options.changed.connect(self._options_changed)
        self.options.grid_removed.connect(self.clear)
        self.plot.pointed.connect(self._point_at)
        self.keep_sources.clicked.connect(self._keep_sources)
        self.keep_line.clicked.connect(self._keep_line)
        self.closed.connect(self._close)

    def _close(self) -> None:
        self.tool.canvas().unsetMapTool(self.tool)
        self.clear()

    def _follow(self, line: DrawnLine) -> None:
        self._line = line
        self._mark_line(line)
        if not self._redraw.isActive():
            self._redraw.start()

    def _options_changed(self) -> None:
        if self._line is not None:
            self._forget_fit()
            self._refit.start()

    def _mark_line(self, line: DrawnLine) -> None:
        self._marks.show("line", line.geometry(), line.crs)
        self._marks.show("start", QgsGeometry.fromPointXY(line.points[0]), line.crs)

    def _show_profile(self) -> Section | None:
        section = None
        if self._line is not None:
            self._mark_line(self._line)
            try:
                with progress.silenced():  # The fit repeats any warning.
                    self._grid = self._grid or self._opened_grid(self._line)
                    self._track = self._grid.track(self._line)
                    section = self._grid.section(self._track)
                self._say(tr(_PROMPT))
            except InputError as error:
                self._grid = None
                self._say(tr("This line gives no profile."), str(error))
        self.plot.show_section(section)
        return section

    def _opened_grid(self, line: DrawnLine) -> SampledGrid:
        if problem := missing_dependency():
            raise InputError(problem)
        self.options.suggest_grid(line)
        if (layer := self.options.grid.currentLayer()) is None:
            raise InputError(tr("There is no grid. Add a magnetic grid to the project."))
        return SampledGrid.of(layer)

    def _fit(self) -> None:
        self._forget_fit()
        self._grid = None  # The layer, its CRS or its no-data values may have changed.
        section = self._show_profile()
        if section is None or self._grid is None or self._line is None:
            return
        parameters = self.options.parameters()
        parameters |= {BAND: self._grid.band, PROFILES: self._line_layer()}
        task = FitTask(parameters, section, self._show_fit)
        task.progressChanged.connect(self._show_progress)
        self._tasks.append(task)
        self._progress.setValue(0)
        self._progress.show()
        self.keep_line.setEnabled(True)
        self._say(tr("Fitting the sources…"))
        QgsApplication.taskManager().addTask(task)

    def _forget_fit(self) -> None:
        self._redraw.stop()
        self._refit.stop()
        self._tasks = [task for task in self._tasks if not sip.isdeleted(task)]
        for task in self._tasks:
            task.abandon()
        self._sources = None
        self._progress.hide()
        self._marks.hide("sources", "pointer")
        self.table.show_sources([])
        self.keep_sources.setEnabled(False)
        self.keep_line.setEnabled(False)

    def _show_progress(self, percent: float) -> None:
        self._progress.setValue(int(percent))

    def _show_fit(self, task: FitTask) -> None:
        self._progress.hide()
        if task.layer is None:
            self._say(task.problem or tr("The fit was stopped."))
            return
        sources = task.section.sources
        self._sources, task.layer = task.layer, None
        self.plot.show_section(task.section)
        self.table.show_sources(sources)
        self.keep_sources.setEnabled(bool(sources))
        self._mark_points("sources", [source["distance"] for source in sources])
        count = sum(source["depth"] is not None for source in sources)
        found = tr("Sources found: {}.") if count else tr("No source stands above the noise.")
        notes = [f"{n}: {each['note']}." for n, each in enumerate(sources, 1) if each["note"]]
        self._say(found.format(count), *task.warnings, *notes)

    def _point_at(self, distance: float | None) -> None:
        self._mark_points("pointer", [] if distance is None else [distance])

    def _mark_points(self, name: str, distances: list[float]) -> None:
        if distances and self._track is not None and self._grid is not None:
            self._marks.show(name, points_along(self._track, distances), self._grid.crs)
        else:
            self._marks.hide(name)

    def _keep_sources(self) -> None:
        layer, self._sources = self._sources, None
        layer.setName(self._title(tr("{}: sources under line {}")))
        self.keep_sources.setEnabled(False)
        self._marks.hide("sources")
        self._marks.fade("line")  # It lies over the new layer's symbols.
        _add_on_top(layer)

    def _keep_line(self) -> None:
        self.keep_line.setEnabled(False)
        _add_on_top(self._line_layer())

    def _line_layer(self) -> Any:
        line = self._line and self._grid and self._line.in_crs(self._grid.crs)
        return line and line.layer(self._title(tr("{}: line {}")), self._number)

    def _title(self, pattern: str) -> str:
        return pattern.format(self.options.grid.currentLayer().name(), self._number)

    def _say(self, *sentences: str) -> None:
        self.messages.setPlainText("\n".join(sentences))


def _holding(layout: Any) -> Any:
    widget = QWidget()
    layout.setContentsMargins(4, 2, 4, 2)
    widget.setLayout(layout)
    return widget


def _add_on_top(layer: Any) -> None:
    """QGIS would add it beside the active layer, which may be hidden under others."""
    project = QgsProject.instance()
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
