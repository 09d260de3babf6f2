"""The report of a diurnal correction: the base's record, and the readings before and after."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import progress
from ..corrections.diurnal import STORM, DiurnalCorrection, moment_text
from ..grid import Array
from . import pictures
from .report import Report

#: A longer pause between readings, in seconds, starts another figure.
_NIGHT = 6 * 3600.0
_MOST_FIGURES, _MOST_DOTS = 12, 20_000
_TICK_MINUTES = (2, 5, 15, 30, 60, 120, 360)
_GREY, _BLUE, _RED, _AMBER = "#999999", "#2166ac", "#d6402b", "#fdd49e"


def diurnal_report(
    result: DiurnalCorrection,
    east: Array,
    north: Array,
    name: str = "",
    crs: str = "",
    facts: Iterable[tuple[str, object]] = (),
) -> Report:
    """The report on the survey `name`, whose readings lie at these metres in the CRS `crs`."""
    report = Report(f"Diurnal correction: {name}" if name else "Diurnal correction")
    report.subject(crs=crs, more=[("Survey", name), *facts])
    notes = Counter(filter(None, result.note))
    low, high = np.nanmin(result.diurnal), np.nanmax(result.diurnal)
    report.table(
        ["", "Value"],
        [
            ["Readings", f"{len(result.field):,}"],
            ["Corrected", f"{np.isfinite(result.corrected).sum():,}"],
            *([f"With the note '{note}'", f"{count:,}"] for note, count in notes.items()),
            ["Removed", f"{low:+.1f} to {high:+.1f} nT"],
            ["Datum", f"{result.datum:,.2f} nT"],
            ["Clock offset", f"{result.clock_offset:,.0f} s"],
            ["Readings at the base", f"{len(result.base.time):,}"],
            ["Spikes removed from them", f"{result.base.is_spike.sum():,}"],
        ],
    )
    if np.isfinite(east + north + result.corrected).any():
        report.heading("Maps")
        report.picture(_maps(result, east, north), "The readings before and after, and the change")
    report.heading("Through time")
    report.paragraph(
        "Times are on the base's clock. A crossed reading of the base is a spike, and was not "
        "used. A shaded stretch is a storm or a disturbed base: compare the lines that were "
        "measured then with their neighbours."
    )
    rows = np.flatnonzero(np.isfinite(result.time + result.field))
    rows = rows[np.argsort(result.time[rows], kind="stable")]
    days = np.split(rows, np.flatnonzero(np.diff(result.time[rows]) > _NIGHT) + 1)
    # In a long survey, the days with notes are the ones to look at.
    shown = sorted(range(len(days)), key=lambda day: not any(result.note[days[day]]))
    for day in progress.track(sorted(shown[:_MOST_FIGURES])):
        report.picture(_day(result, days[day]), "The base's record and the readings of one day")
    if len(days) > _MOST_FIGURES:
        report.paragraph(f"{_MOST_FIGURES} of {len(days)} days are shown, those with notes first.")
    return report


def _thinned(rows: Array) -> Array:
    return rows[:: 1 + len(rows) // _MOST_DOTS]


def _maps(result: DiurnalCorrection, east: Array, north: Array) -> bytes:
    picture = pictures.figure(11, 4.4)
    rows = _thinned(np.flatnonzero(np.isfinite(east + north + result.field)))
    x, y = east[rows], north[rows]
    size = float(np.clip(20_000 / len(rows), 2, 25))
    panels = {"Before": result.field, "After": result.corrected, "Removed": result.diurnal}
    for axes, (title, values) in zip(picture.subplots(1, 3, sharey=True), panels.items()):
        scale = result.diurnal if title == "Removed" else result.corrected
        low, high = np.nanpercentile(scale, [2, 98])
        known = np.isfinite(values[rows])
        if not known.all():
            style = {"color": _GREY, "marker": "x", "linewidths": 0.4, "label": "not corrected"}
            axes.scatter(x[~known], y[~known], size, **style)
            axes.legend(fontsize=8)
        dots = axes.scatter(
            x[known], y[known], size, values[rows][known], vmin=low, vmax=high, linewidths=0
        )
        picture.colorbar(dots, ax=axes, label="nT", shrink=0.8)
        axes.set(title=title, xlabel="Easting (m)", ylabel="Northing (m)" * (title == "Before"))
        axes.set_aspect("equal")
        axes.locator_params(nbins=3)
    return pictures.png(picture, fitted=True)


def _day(result: DiurnalCorrection, rows: Array) -> bytes:
    picture = pictures.figure(11, 6.5)
    base, readings, removed = picture.subplots(3, sharex=True)
    first, last = result.time[rows[[0, -1]]]
    margin = max(0.05 * (last - first), 300.0)
    midnight = first // 86_400 * 86_400

    def hours(time: Any) -> Any:
        return (time - midnight) / 3600

    _base(base, result, first - margin, last + margin, hours)
    base.set(title=f"From {moment_text(first)}", ylabel="Base (nT)")
    rows = _thinned(rows)
    time, size = hours(result.time[rows]), 1.5 if len(rows) > 1000 else 4
    readings.plot(time, result.field[rows], ".", color=_GREY, markersize=size, label="before")
    readings.plot(time, result.corrected[rows], ".", color=_BLUE, markersize=size, label="after")
    readings.set_ylabel("Readings (nT)")
    removed.plot(time, result.diurnal[rows], ".", color=_BLUE, markersize=size)
    if (left := np.isnan(result.diurnal[rows])).any():
        removed.plot(time[left], 0 * time[left], "|", color=_RED, label="not corrected")
    limits = hours(first - margin), hours(last + margin)
    step = next(
        (m / 60 for m in _TICK_MINUTES if np.ptp(limits) < 10 * m / 60), np.ptp(limits) // 8
    )
    removed.set_xticks(step * np.arange(limits[0] // step, limits[1] / step))
    removed.set(xlabel="Time on the base's clock", ylabel="Removed (nT)", xlim=limits)
    removed.xaxis.set_major_formatter(
        lambda hour, _: "{:02}:{:02}".format(*divmod(round(60 * hour) % 1440, 60))
    )
    for axes in (base, readings, removed):
        for start, end in result.base.storms:
            if start < last + margin and end > first - margin:
                label = STORM if axes is base else None
                axes.axvspan(hours(start), hours(end), color=_AMBER, zorder=0, label=label)
        handles, labels = axes.get_legend_handles_labels()
        if entries := dict(zip(labels, handles)):
            axes.legend(entries.values(), entries, loc="upper left", bbox_to_anchor=(1, 1))
    return pictures.png(picture)


def _base(axes: Any, result: DiurnalCorrection, start: float, end: float, hours: Any) -> None:
    base = result.base
    shown = (base.time >= start) & (base.time <= end)
    good = _thinned(np.flatnonzero(shown & ~base.is_spike))
    size = 1.5 if len(good) > 100 else 8
    axes.plot(hours(base.time[good]), base.field[good], ".", color=_GREY, ms=size, label="recorded")
    time = np.linspace(start, end, 3000)
    axes.plot(hours(time), base.at(time), color=_BLUE, linewidth=1, label="used")
    if (spikes := shown & base.is_spike).any():
        # Spikes are drawn at the edge of the frame, which keeps the scale of the curve.
        low, high = axes.get_ylim()
        clipped = np.clip(base.field[spikes], low, high)
        axes.plot(hours(base.time[spikes]), clipped, "x", color=_RED, markersize=4, label="spike")
