"""Matplotlib figures that are safe to draw off the main thread."""

from __future__ import annotations

import functools
import importlib
import io
from typing import Any

from ..errors import InputError
from .right_to_left import visual

#: A longer name would push the axes out of the picture.
_LONGEST_NAME = 100


def available() -> bool:
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        return False
    return True


def require_matplotlib() -> None:
    if not available():
        raise InputError(
            "Reports need Matplotlib, which this Python lacks. Leave the report out, or install it "
            "(python3-matplotlib in OSGeo4W Setup or apt; pip install matplotlib elsewhere)."
        )


def figure(width: float, height: float) -> Any:
    """A figure of that many inches, with constrained layout and no tie to pyplot.

    Its axes and colour bars show whole values, with no offset or power of ten in a corner.
    """
    require_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    result = _plain_figure()(figsize=(width, height), constrained_layout=True)
    FigureCanvasAgg(result)
    return result


@functools.cache
def _plain_figure() -> Any:
    # Matplotlib's own settings would do this, but they are shared with other plugins.
    from matplotlib.figure import Figure
    from matplotlib.ticker import ScalarFormatter

    def plain(axes: Any) -> None:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                formatter.set_useOffset(False)
                formatter.set_scientific(False)
        for inset in axes.child_axes:
            plain(inset)

    class PlainFigure(Figure):
        def draw(self, renderer: Any) -> None:
            for axes in self.axes:
                plain(axes)
            super().draw(renderer)

    return PlainFigure


def png(picture: Any, dpi: float = 100, fitted: bool = False) -> bytes:
    """`fitted` sizes the picture to what is drawn, so that no label is cut off."""
    buffer = io.BytesIO()
    picture.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight" if fitted else None)
    return buffer.getvalue()


def literal(text: str) -> str:
    """Users' text for a title or label: on one line, never mathematics, and Persian joined."""
    from matplotlib import ft2font

    text = " ".join(text.split())
    if len(text) > _LONGEST_NAME:
        text = text[: _LONGEST_NAME - 1] + "…"
    # From 3.11, Matplotlib joins and orders letters itself, and would undo our order.
    if not hasattr(ft2font, "__libraqm_version__"):
        text = visual(text)
    return text.replace("$", r"\$")
