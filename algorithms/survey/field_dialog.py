"""A dialog that preselects the magnetic field, where QGIS would preselect the first one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameters

from ...core import progress
from ..common.dialog import algorithm_dialog
from ..common.parameters import INPUT
from ..common.point_layers import FIELD
from .column_roles import likeliest_field, other_role


def dialog_with_likeliest_field(algorithm: Any, parent: Any) -> Any:
    """Processing's own dialog for an algorithm with `INPUT` and `FIELD`; None if it has none."""
    if (dialog := algorithm_dialog(algorithm, parent)) is None:
        return None
    from processing.tools.dataobjects import createContext

    layers, fields = (dialog.mainWidget().wrappers[name] for name in (INPUT, FIELD))
    seen: list[list[str]] = []

    def preselect() -> None:
        context = createContext()
        source = QgsProcessingParameters.parameterAsSource(
            layers.parameterDefinition(), layers.parameterValue(), context
        )
        # A choice that the user made stands until the layer has other fields.
        if source is not None and seen != [source.fields().names()]:
            seen[:] = [source.fields().names()]
            numeric = [field.name() for field in source.fields() if field.isNumeric()]
            if name := likeliest_field(seen[0], numeric):
                fields.setParameterValue(name, context)

    layers.widgetValueHasChanged.connect(lambda _: preselect())
    preselect()
    return dialog


def warn_of_other_role(name: str, names: list[str]) -> None:
    """Say so if the chosen field is clearly not a measurement."""
    if role := other_role(name, names):
        likely = likeliest_field(names, [])
        progress.warn(
            f"The field {name} seems to hold {role}, and not magnetic readings."
            + (f" Did you mean {likely}?" if likely else "")
        )
