"""What QGIS loads: registers the Processing provider, and on the desktop adds the menu."""

from __future__ import annotations

import contextlib
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip

from .algorithms.common.dependencies import preload_libraries
from .algorithms.provider import MagLensProvider


class MagLensPlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self.menu: Any = None
        self._provider: MagLensProvider | None = None
        self._edit_action: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = MagLensProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        preload_libraries()
        # Imported here because it needs the desktop's Processing plugin, which may be switched off.
        with contextlib.suppress(ImportError):
            from .algorithms.models.editing import EditCopy

            self._edit_action = EditCopy()
            self._edit_action.register()
        if self._iface is not None:
            # Imported here so that qgis_process never loads it.
            from .gui.menu import Menu

            self.menu = Menu(self._iface, self._provider)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self._edit_action is not None:
            self._edit_action.unregister()
            self._edit_action = None
        if self._provider is not None:
            registry = QgsApplication.processingRegistry()
            if registry is not None and not sip.isdeleted(self._provider):
                registry.removeProvider(self._provider)
            self._provider = None
