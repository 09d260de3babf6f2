"""Processing's own dialog, with likely layers chosen in it.

QGIS chooses the active layer for every raster, and after a run that is a filter or its shading.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Callable

from qgis.core import QgsProcessingParameterDefinition, QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QComboBox

from ...core import progress
from ...core.errors import InputError
from ...core.history import Quantity
from ...core.io.raster import Raster
from ..styling.rasters import SHADING_SUFFIX
from .parameters import INPUT

_DEM = "DEM"
_TERRAIN_NAME = re.compile(
    r"(?<![a-z])(dem|dtm|dsm|srtm|cop30|glo|aster|alos)(?![a-z])|elev|topo|terrain|relief|height"
    r"|altitud|bathy|lidar|ارتفاع",
    re.IGNORECASE,
)
_MAGNETIC_NAME = re.compile(r"(?<!i)mag|tmi|rtp|anom", re.IGNORECASE)
_LENGTH_UNIT = re.compile(r"m|ft|met(er|re)s?|f(oo|ee)t", re.IGNORECASE)
_PICTURES = ("hillshade", "multibandcolor", "paletted", "singlebandcolordata")


def algorithm_dialog(algorithm: Any, parent: Any, takes_field: bool = True) -> Any:
    """The dialog, or None where Processing has none to lend, so that QGIS makes its own.

    With `takes_field`, `INPUT` is a magnetic field, and otherwise any grid.
    """
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
        from processing.tools.dataobjects import createContext
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    wrappers = dialog.mainWidget().wrappers
    for name, choose in ((INPUT, likeliest_grid if takes_field else _any_grid), (_DEM, _terrain)):
        definition = algorithm.parameterDefinition(name)
        if name in wrappers and definition.type() == "raster":
            is_optional = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            if layer := None if is_optional else choose():
                wrappers[name].setParameterValue(layer, createContext())
            elif not is_optional:
                wrappers[name].wrappedWidget().findChild(QComboBox).setCurrentIndex(-1)
    return dialog


def likeliest_grid(suits: Callable[[Any], bool] | None = None) -> Any:
    """The active layer if it is a magnetic field, or else the topmost that is; None if none is.

    Only layers that `suits` accepts are considered.
    """
    return next(filter(_is_field, filter(suits, _rasters())), None)


def _is_field(layer: Any) -> bool:
    """Whether a raster layer may be a magnetic field: no filter, shading, picture or terrain."""
    if layer.renderer() is not None and layer.renderer().type() in _PICTURES:
        return False
    raster = _opened(layer)
    if raster is None or raster.state.quantity is not Quantity.FIELD:
        return False
    return not (_LENGTH_UNIT.fullmatch(raster.unit) or _is_terrain(layer, raster))


def _any_grid() -> Any:
    return next(_rasters(), None)


def _terrain() -> Any:
    return next((layer for layer in _rasters() if _is_terrain(layer, _opened(layer))), None)


def _is_terrain(layer: Any, raster: Any) -> bool:
    if raster is None or raster.history:
        return False
    is_named = _TERRAIN_NAME.search(layer.name()) and not _MAGNETIC_NAME.search(layer.name())
    return bool(is_named or _LENGTH_UNIT.fullmatch(raster.unit))


def _rasters() -> Iterator[Any]:
    """The project's rasters, the active one first. A sun shading stands for its own grid."""
    from qgis.utils import iface

    in_tree = QgsProject.instance().layerTreeRoot().layerOrder()
    rasters = [each for each in in_tree if isinstance(each, QgsRasterLayer) and each.isValid()]
    active = iface.activeLayer() if iface is not None else None
    first = active.source().removesuffix(SHADING_SUFFIX) if active is not None else None
    rasters.sort(key=lambda layer: (layer is not active, layer.source() != first))
    return (layer for layer in rasters if not layer.source().endswith(SHADING_SUFFIX))


def _opened(layer: Any) -> Raster | None:
    if layer.providerType() != "gdal":
        return None
    try:
        with progress.silenced():
            return Raster(layer.source())
    except InputError:
        return None
