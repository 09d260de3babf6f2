"""The modeler chains that ship with the provider. Each is a .model3 file in this folder."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingException, QgsProcessingModelAlgorithm

from ...core.errors import InputError
from ..common import destinations, help_pages, values
from ..common.dialog import algorithm_dialog
from ..common.job import WORKFLOW_SURVEY
from ..common.outputs import Outputs
from ..common.parameters import INPUT
from ..survey.field_dialog import dialog_with_likeliest_field


class Chain(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name, so that its title is free to read well."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))

    def name(self) -> str:
        return self._path.stem

    def createInstance(self) -> Chain:
        return Chain(self._path)

    def helpUrl(self) -> str:
        return help_pages.algorithm_url(self.name())

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        if self.parameterDefinition(INPUT).type() == "source":
            return dialog_with_likeliest_field(self, parent)
        return algorithm_dialog(self, parent)

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        return values.check(super().checkParameterValues, self, parameters, context)

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> Any:
        try:
            checked = self._checked(values.readable(self, parameters, context), context)
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        outside = WORKFLOW_SURVEY.set(self._survey_name(checked, context))
        try:
            return super().processAlgorithm(checked, context, feedback)
        finally:
            WORKFLOW_SURVEY.reset(outside)

    def _survey_name(self, parameters: dict[str, Any], context: Any) -> str:
        kind = self.parameterDefinition(INPUT).type()
        if kind == "file":
            return Path(self.parameterAsFile(parameters, INPUT, context)).stem
        read = self.parameterAsRasterLayer if kind == "raster" else self.parameterAsVectorLayer
        layer = read(parameters, INPUT, context)
        return layer.name() if layer is not None else ""

    def _checked(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        """A step knows only its own inputs and outputs, so all are checked before the first."""
        for definition in self.parameterDefinitions():
            # QGIS hands a step nothing, and not the default, for a parameter that is left out.
            if parameters.get(definition.name()) is None and definition.type() == "number":
                parameters[definition.name()] = definition.defaultValue()
        outputs = Outputs(self, parameters, context)
        for definition in self.destinationParameterDefinitions():
            name = definition.name()
            value = values.evaluated(parameters.get(name), name, context)
            text = destinations.text_of(value, context)
            if text.strip() not in ("", QgsProcessing.TEMPORARY_OUTPUT):
                # As QGIS will complete it. Asking QGIS would also have it load the file.
                path = text if Path(text).suffix else f"{text}.{definition.defaultFileExtension()}"
                outputs.add(definition, value, path)
        outputs.check()
        for name, layer in outputs.layers.items():
            if layer.chosen_table and not layer.remapping:
                parameters[name] = destinations.into_table(
                    parameters[name], layer.path, layer.table
                )
        return parameters

    def editable_copy(self) -> Any:
        """With no file of its own, so that saving it cannot overwrite the plugin's."""
        model = QgsProcessingModelAlgorithm()
        model.loadVariant(self.toVariant())
        return model


def chains() -> Iterator[Chain]:
    return map(Chain, sorted(Path(__file__).parent.glob("*.model3")))
