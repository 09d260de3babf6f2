"""The modeler chains that ship with the provider. Each is a .model3 file in this folder."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm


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

    def editable_copy(self) -> Any:
        """With no file of its own, so that saving it cannot overwrite the plugin's."""
        model = QgsProcessingModelAlgorithm()
        model.loadVariant(self.toVariant())
        return model


def chains() -> Iterator[Chain]:
    return map(Chain, sorted(Path(__file__).parent.glob("*.model3")))
