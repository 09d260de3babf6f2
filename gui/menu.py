"""Plugins > MagLens: the section tool, the workflows and the manual."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.common import help_pages
from ..algorithms.common.base import ICONS
from ..algorithms.common.text import tr
from ..algorithms.models import Chain
from .section_dock import SectionDock

_MENU = "&MagLens"


class Menu:
    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface = iface
        self._actions: list[Any] = []
        self.dock: SectionDock | None = None
        icon = QIcon(str(ICONS / "section_tool.svg"))
        self.draw = self._add(tr("Draw a Section"), self._draw_section, icon)
        self.draw.setCheckable(True)
        iface.addToolBarIcon(self.draw)
        self._add().setSeparator(True)
        chains = [each for each in provider.algorithms() if isinstance(each, Chain)]
        for chain in sorted(chains, key=Chain.displayName):
            self._add(f"{chain.displayName()}…", partial(_open_dialog, chain.id()), chain.icon())
        self._add().setSeparator(True)
        icon = QgsApplication.getThemeIcon("/mActionHelpContents.svg")
        self._add(tr("Tutorial"), partial(_open_manual, "tutorial"), icon)
        self._add(tr("Manual"), partial(_open_manual, "index"), icon)

    def remove(self) -> None:
        if self.dock is not None:
            self.dock.release()
            self._iface.removeDockWidget(self.dock)
            sip.delete(self.dock)
            self.dock = None
        self._iface.removeToolBarIcon(self.draw)
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
            sip.delete(action)
        self._actions = []

    def _add(self, title: str = "", act: Callable[[], None] | None = None, icon: Any = None) -> Any:
        action = QAction(icon or QIcon(), title, self._iface.mainWindow())
        if act is not None:
            action.triggered.connect(lambda: act())
        self._iface.addPluginToMenu(_MENU, action)
        self._actions.append(action)
        return action

    def _draw_section(self) -> None:
        canvas = self._iface.mapCanvas()
        if self.dock is None:
            self.dock = SectionDock(canvas, self._iface.mainWindow())
            self.dock.tool.setAction(self.draw)
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        if not self.draw.isChecked():
            canvas.unsetMapTool(self.dock.tool)
            return
        self.dock.options.suggest_grid()
        self.dock.setUserVisible(True)
        canvas.setMapTool(self.dock.tool)


def _open_dialog(algorithm: str) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm)


def _open_manual(page: str) -> None:
    QDesktopServices.openUrl(help_pages.page_url(page))
