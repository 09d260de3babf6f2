"""Where the Help button and the menu find the manual."""

from __future__ import annotations

import functools
from pathlib import Path

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl

from ... import manual


@functools.cache
def _folder() -> Path:
    """The ZIP holds the manual as HTML. A checkout has only its source, which is converted once."""
    if (shipped := manual.ROOT / manual.FOLDER).is_dir():
        return shipped
    folder = Path(QgsProcessingUtils.tempFolder(), "maglens-help")
    for name, content in manual.files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def page_url(page: str = "index") -> QUrl:
    """A page by its name in docs/, without the extension."""
    return QUrl.fromLocalFile(str(_folder() / f"{page}.html"))


def algorithm_url(name: str) -> str:
    """The algorithm's own section of the reference."""
    page = manual.algorithm_page(name)
    url = page_url(page if (_folder() / f"{page}.html").is_file() else "reference")
    url.setFragment(name)
    return str(url.toString(QUrl.ComponentFormattingOption.FullyEncoded))
