"""MagLens: edges and depths of buried bodies from magnetic surveys."""

from __future__ import annotations

import sys
from typing import Any

# When QGIS reloads or upgrades a plugin it forgets only some of its modules, and the rest would go
# on using the old classes.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]


def classFactory(iface: Any) -> Any:
    # Imported here so that maglens.core works where QGIS is absent.
    from .plugin import MagLensPlugin

    return MagLensPlugin(iface)
