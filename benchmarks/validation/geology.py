"""Every depth method on ground that is magnetic throughout."""

from __future__ import annotations

from typing import Any

from ...tests.truth import depth_scores, geology, scenes
from .table import Section

_SEEDS = range(scenes.FRESH + 500, scenes.FRESH + 508)
_SLOW_MODELS = 3  # Bodies are fitted on so many of them.
_METHODS = {
    "Euler": depth_scores.METHODS["Euler"],
    "Tilt-depth": depth_scores.METHODS["Tilt-depth"],
    "Profiles": depth_scores.along_lines,
    "Fitted bodies": depth_scores.strongest_bodies,
}


def _flown(seed: int) -> tuple[Any, float]:
    ground, cover = geology.folded(seed)
    return scenes.flown(ground), cover


def sections() -> list[Section]:
    rows = []
    for title, generator in (
        ("Structures", geology.structures),
        ("Buried terrain", geology.buried_terrain),
        ("Lenses", geology.folded),
        ("Lenses, from lines", _flown),
    ):
        models = [generator(seed) for seed in _SEEDS]
        for name, method in _METHODS.items():
            some = models[:_SLOW_MODELS] if method is depth_scores.strongest_bodies else models
            count, bias, error, coverage, bar = depth_scores.score(
                depth_scores.under_cover(method, some)
            )
            figures = f"{bias:+.0%}", f"{error:.0%}", f"{coverage:.0%}", f"{bar:.1f}"
            rows.append([title, name, count, *figures])
    columns = ["Points", "Median bias", "Median error", "Within 2 depth_err", "Bar over miss"]
    return [
        Section(
            "Other geology: the depth of the cover",
            "Eight fresh models of each kind from `tests/truth/geology.py`. The truth is the depth "
            "of the cover at each point, although a source may lie deeper. The structures are "
            "tilted and folded beds with a dike, a plug and two faults. The terrain has hills and "
            "valleys in blocks of rock. The lenses are of every size and have no sharp edges, and "
            "their lines are 200 m apart. Six profiles cross each model without regard to its "
            "strike. Up to eight bodies are fitted on each of three models.",
            ["Ground", "Method", *columns],
            rows,
        )
    ]
