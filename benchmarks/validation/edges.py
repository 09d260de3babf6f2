"""The edge filters against their formulas, and on the papers' models."""

from __future__ import annotations

import numpy as np

from ... import core
from ...core.filters.denoising import denoised
from ...core.filters.edges import EDGE_FILTERS
from ...tests.truth import edge_cases
from ...tests.truth import edge_positions as measure
from ...tests.truth.measures import error_percent
from ...tests.truth.noisy_scenes import NOISE, noisy_scene
from .table import Section

_COMPARED = ("horizontal_gradient", "tilt", "theta", "stm", "ilp", "largest_eigenvalue")
_FRESH_SEEDS = range(73_000, 73_030)
_NOISY_SEEDS = range(77_000, 77_012)
#: The depths of the tops in cells, and the peaks in nT.
_NOISY_KINDS = (
    ((2.5, 12), (80, 1000)),
    ((2, 20), (50, 2000)),
    ((12, 25), (80, 1000)),
    ((1.5, 3), (80, 1000)),
    ((2.5, 12), (25, 100)),
)


def sections() -> list[Section]:
    return [_formulas(), _denoised(), _neighbours(), _dips(), _contrasts(), _astamal()]


def _maps(case_name, names=_COMPARED, **layout):
    case, field = measure.reduced(case_name, **layout)
    return case, [(name, EDGE_FILTERS[name].compute(field)) for name in names]


def _trials(case, names, noise, height):
    """Each filter's maps of a case: one if it is clean, or one for each seed of noise."""
    clean, maps = case.field(edge_cases.FIELD), {name: [] for name in names}
    for seed in _FRESH_SEEDS if noise else [0]:
        scatter = np.random.default_rng(seed).normal(0, noise * np.abs(clean).max(), clean.shape)
        field = measure.at_the_pole(core.Grid(clean + scatter, case.cell), height)
        for name in names:
            maps[name].append(EDGE_FILTERS[name].compute(field))
    return maps.items()


def _offset(grids, name, prism, **options):
    offsets = np.array([measure.edge_offset(grid, name, prism, **options) for grid in grids])
    shown = offsets[np.isfinite(offsets)]
    if not len(shown):
        return "not shown"
    missed = "" if len(shown) == len(grids) else f" (shown in {len(shown)} of {len(grids)})"
    return f"{round(np.median(shown)):+d}{missed}"


def _separations(grids, name, west, east):
    return sum(measure.are_separated(grid, name, west, east) for grid in grids)


def _formulas() -> Section:
    errors = {name: measure.formula_error(name) for name in EDGE_FILTERS}
    return Section(
        "Edge filters against their formulas",
        "Two prisms under a float32 grid. RMS departure from the formula on exact derivatives, as "
        "a share of its RMS, where the analytic signal is over a tenth of its peak. Hyperbolic "
        "tilt is infinite along two contours, and is compared where it is under 2.",
        ("Filter", "Error"),
        [(EDGE_FILTERS[name].title, f"{e:.2f}%") for name, e in errors.items()],
    )


def _denoised_scores(scene):
    """A value for each column of the table, from the STM without DENOISE on."""
    clean, plain = core.Spectrum(scene.clean), core.Spectrum(scene.noisy)
    field, exact = denoised(plain), core.stm(clean)
    stm = core.stm(field)
    pairs = [(core.stm(plain), exact), (stm, exact)]
    pairs += [(each(field), each(clean)) for each in (core.ilp, core.largest_eigenvalue)]
    quiet = stm.values[scene.quiet].mean() if scene.quiet.any() else np.nan
    harm = error_percent(core.stm(denoised(clean)).values, exact.values)
    return [*(scene.correlation(*pair) for pair in pairs), quiet, harm]


def _denoised() -> Section:
    rows = []
    for depths, peaks in _NOISY_KINDS:
        scores = np.array([_denoised_scores(noisy_scene(s, depths, peaks)) for s in _NOISY_SEEDS])
        plain, *middles, quiet, harm = np.nanmedian(scores, axis=0)
        spreads = (f"{mid:.3f} ({low:.3f})" for mid, low in zip(middles, scores.min(axis=0)[1:]))
        kind = ("{:g} to {:g}".format(*each) for each in (depths, peaks))
        rows.append((*kind, f"{plain:.2f}", *spreads, f"{quiet:.2f}", f"{harm:.1f}%"))
    return Section(
        "Edge filters with DENOISE",
        f"Each row has {len(_NOISY_SEEDS)} scenes that were never used for tuning, with two to six "
        f"prisms, cells of 10 to 50 m and {NOISE:g} nT of noise. Half are ragged, and a third were "
        "reduced to the pole first. The figures are the correlation with the noise-free map within "
        "one depth of the bodies: the median, and the worst in brackets. Quiet STM is the mean of "
        "the map far from all bodies, where 0 is blank. The last column is the RMS change that "
        "DENOISE makes to the STM of the noise-free grid, over that map's standard deviation.",
        (
            *("Tops (cells)", "Peaks (nT)", "STM without it", "**STM**", "**ILP**"),
            *("**Eigenvalue**", "Quiet STM", "Change to a clean STM"),
        ),
        rows,
    )


def _neighbours() -> Section:
    rows, case = [], edge_cases.neighbours()
    *row, shallow, deep = case.prisms
    for label, noise, height in (("clean", 0, 0), ("10% noise, 150 m up", 0.1, 150)):
        for name, grids in _trials(case, _COMPARED, noise, height):
            gaps = [
                f"{b.east - a.east - a.width:.0f}"
                for a, b in zip(row, row[1:])
                if _separations(grids, name, a, b) >= 0.9 * len(grids)
            ]
            width = np.median([measure.ridge_width(grid, shallow, 90) for grid in grids])
            has_width = name != "horizontal_gradient" and not EDGE_FILTERS[name].edge_at_zero
            rows.append(
                (
                    label,
                    EDGE_FILTERS[name].title,
                    _offset(grids, name, shallow),
                    _offset(grids, name, deep, reach=450),
                    "–" if name == "horizontal_gradient" else ", ".join(gaps) or "none",
                    f"{width:.0f}" if has_width else "–",
                )
            )
    return Section(
        "Neighbours (Tighe Now Ab)",
        "The paper finds that the horizontal gradient misses the prism at 500 m, and that STM and "
        "ILP show it, separate nearby bodies and draw sharper edges than theta. It gives no "
        "figures. The truth is the model's geometry. "
        "Offsets are metres outward from a prism's east side to the nearest ridge or zero; a ridge "
        "counts if it reaches a third of the map's top. The width is that above 90% of the crest. "
        f"With noise, each figure is the median of {len(_FRESH_SEEDS)} draws that were never used "
        "for tuning, and a gap counts if it is separated in nine draws out of ten.",
        (
            "Data",
            "Filter",
            "Offset, top at 100 m",
            "Offset, top at 500 m",
            "Gaps separated (m)",
            "Ridge width (m)",
        ),
        rows,
    )


def _offset_rows(case, maps):
    return [
        (
            EDGE_FILTERS[name].title,
            *(_offset([grid], name, p) for p in case.prisms),
        )
        for name, grid in maps
    ]


def _dips() -> Section:
    return Section(
        "Dip (Tighe Now Ab)",
        "Offset in metres of the east edge from the top of a 50 m dike. The paper finds ILP nearer "
        "the truth than theta.",
        ("Filter", "Dip 90°", "Dip 60° east", "Dip 30° east"),
        _offset_rows(*_maps("dips", ("theta", "stm", "ilp"))),
    )


def _contrasts() -> Section:
    return Section(
        "Contrast (Tighe Now Ab)",
        "Offset in metres of the east edge of 200 m cubes. The paper outlines all three with the "
        "balanced filters.",
        ("Filter", "0.01 SI", "0.1 SI", "1 SI"),
        _offset_rows(*_maps("contrasts")),
    )


def _astamal() -> Section:
    rows, case = [], edge_cases.astamal(gap=80)
    for label, noise, height in (("clean", 0, 0), ("5% noise, 100 m up", 0.05, 100)):
        for name, grids in _trials(case, ("tilt", "largest_eigenvalue"), noise, height):
            offsets = (_offset(grids, name, prism) for prism in case.prisms)
            separated = f"{_separations(grids, name, *case.prisms[:2])} of {len(grids)}"
            rows.append((label, EDGE_FILTERS[name].title, *offsets, separated))
    return Section(
        "Five bodies (Astamal)",
        "Offset in metres of the zero contour from a long side of each body, with the first two "
        "80 m apart. The paper finds that the largest eigenvalue separates the first two where "
        "tilt merges them, and survives the noise. With noise, each offset is the median of "
        f"{len(_FRESH_SEEDS)} draws that were never used for tuning.",
        ("Data", "Filter", "1", "2", "3", "4", "5", "1 and 2 separated"),
        rows,
    )
