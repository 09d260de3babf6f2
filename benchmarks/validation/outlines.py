"""Outlines and traced edges on the papers' models, and the forward model against Harmonica."""

from __future__ import annotations

import numpy as np

from ...core.grid import Grid
from ...core.outlines import outline_bodies, trace_edges
from ...tests.truth import depth_cases as cases
from ...tests.truth.outline_cases import astamal, best_overlaps, neighbours, pole_field
from .table import Section, verdict

_LAYOUTS = 12
_CELLS = (12.5, 20, 25, 50)


def sections() -> list[Section]:
    return [_outlines(), _false_outlines(), _dips(), _forward()]


def _outlines() -> Section:
    rows = []
    for name, model, noise, least in (
        ("Neighbours", neighbours, 0, 0.75),
        ("Neighbours", neighbours, 2, None),
        ("Neighbours", neighbours, 10, None),
        ("Astamal", astamal, 0, 0),
        ("Astamal", astamal, 5, 0),
    ):
        right, overlaps = 0, []
        for seed in range(100, 100 + _LAYOUTS):
            bodies = model(seed)
            found = outline_bodies(pole_field(bodies, _CELLS[seed % len(_CELLS)], noise, seed))
            right += len(found) == len(bodies)
            overlaps.append(best_overlaps(bodies, [each.rings for each in found]).mean())
        target = "" if least is None else verdict(right == _LAYOUTS and min(overlaps) >= least)
        rows.append(
            (
                name,
                f"{noise}%",
                len(bodies),
                f"{right} of {_LAYOUTS}",
                f"{np.mean(overlaps):.2f}",
                f"{min(overlaps):.2f}",
                target,
            )
        )
    return Section(
        "Outlines of bodies",
        f"Pole fields of {_LAYOUTS} random layouts of each model, on cells of 12.5 to 50 m, with "
        "default settings. The overlap is intersection over union, averaged over the bodies. The "
        "targets are the right count, and an overlap of 0.75 on the clean Neighbours.",
        ("Model", "Noise", "Bodies", "Right count", "Mean overlap", "Worst layout", "Target"),
        rows,
    )


def _false_outlines() -> Section:
    grids = {name: [grid] for name, grid in cases.empty_grids().items() if name != "noise"}
    grids["noise"] = [
        Grid(np.random.default_rng(seed).normal(size=(300, 300)), 25) for seed in range(10)
    ]
    rows = [
        (
            name,
            len(each),
            sum(len(outline_bodies(g, negative=True)) for g in each),
            sum(len(trace_edges(g)) for g in each),
        )
        for name, each in grids.items()
    ]
    return Section(
        "Grids with nothing to find",
        "Features found with default settings; the target is none.",
        ("Grid", "Grids", "Outlines", "Edges"),
        rows,
    )


def _dips() -> Section:
    rows, grid = [], cases.blank(160, 160, 25.0)
    for dip in (30, 60, 90, 120):
        slab = cases.block(-4000, 0, 8000, 30_000, 100, 3000, dip=dip)
        trace = trace_edges(grid.with_values(cases.prisms(grid, [slab])), heights=(0, 100, 200))[0]
        direction = "none" if np.isnan(trace.shift_direction) else f"{trace.shift_direction:.0f}°"
        rows.append((f"{dip}°", f"{trace.line[:, 0].mean():+.0f}", f"{trace.shift:.0f}", direction))
    return Section(
        "Traced edges of a dipping contact",
        "A north-south contact with its top at 100 m, traced on the horizontal gradient at 0, 100 "
        "and 200 m. Dip is measured down from east.",
        ("Dip", "Lowest line east of the top edge (m)", "shift (m)", "dip_dir"),
        rows,
    )


def _forward() -> Section:
    differences = {name: cases.harmonica_difference(name) for name in cases.harmonica_cases()}
    return Section(
        "Forward model against Harmonica",
        "Greatest difference at twelve points as a share of the peak; the target is 1e-6. "
        "Harmonica's values are sums of its boxes, tabulated by `scripts/harmonica_prisms.py`.",
        ("Body", "Difference", "Target"),
        [(name, f"{value:.0e}", verdict(value < 1e-6)) for name, value in differences.items()],
    )
