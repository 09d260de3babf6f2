"""MagLens: edges and depths of buried bodies from magnetic surveys."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    # Imported here so that maglens.core works where QGIS is absent.
    from .plugin import MagLensPlugin

    return MagLensPlugin()
