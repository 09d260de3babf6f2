"""What a raster band holds: its unit, history and state, also through a virtual raster (VRT)."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from osgeo import gdal

from .. import progress
from ..errors import InputError
from ..history import State
from .gdal_access import GdalError, opened
from .metadata import FORMAT_KEY, STATE_KEY, UNIT_KEY, read_history, read_state

WEB_SOURCE = re.compile(r"(https?|ftp)://|/vsi(curl|s3|gs|az|adls|oss|swift)[/_?]", re.IGNORECASE)

_SOURCE = re.compile(r"<Source(?:Filename|Dataset)([^>]*)>([^<]*)<")
_SOURCE_BAND = re.compile(r"<SourceBand>(\d{1,5})<")
#: Of a mosaic's tiles, evenly chosen ones stand for the rest.
_MOST_SOURCES = 64
_MOST_LEVELS = 16
#: What gdalwarp writes for an item in which the rasters that it merged differ.
_CONFLICT = "*"


class Provenance(NamedTuple):
    #: Empty if the file states none.
    unit: str
    history: tuple[str, ...]
    state: State
    #: Whether MagLens wrote the file, or those behind it.
    is_recorded: bool


def provenance(dataset: gdal.Dataset, band: int, path: str) -> Provenance:
    """What a band holds. A VRT is asked through its sources: its own items may be out of date."""
    return _through_sources(dataset, band, path, {}, _MOST_LEVELS)


def _through_sources(
    dataset: gdal.Dataset,
    band: int,
    path: str,
    seen: dict[tuple[str, int], Provenance | None],
    levels: int,
) -> Provenance:
    sources = list(dict.fromkeys(_sources(dataset, band, path))) if levels else []
    found = []
    for source in sources[:: 1 + len(sources) // _MOST_SOURCES]:
        if source not in seen:
            seen[source] = None
            name, number = source
            try:
                inner = opened(gdal.OpenEx, name, gdal.OF_RASTER)
            except GdalError:
                continue  # Reading the values reports it.
            if 1 <= number <= inner.RasterCount:
                seen[source] = _through_sources(inner, number, name, seen, levels - 1)
        if (known := seen[source]) is not None:
            found.append(known)
    if any(source.is_recorded for source in found):
        return _common(found, path)
    own = _own(dataset, band, path)
    return own._replace(unit=_common(found, path).unit) if found and not own.unit else own


def _sources(dataset: gdal.Dataset, band: int, path: str) -> Iterator[tuple[str, int]]:
    if dataset.GetDriver().ShortName != "VRT":
        return
    # A warped VRT has one source for all its bands.
    texts = dataset.GetRasterBand(band).GetMetadata_List("vrt_sources")
    for text in texts or dataset.GetMetadata_List("xml:VRT") or []:
        found, number = _SOURCE.search(text), _SOURCE_BAND.search(text)
        if found and not WEB_SOURCE.search(found[2]):
            name = html.unescape(found[2])
            if 'relativeToVRT="1"' in found[1]:
                folder = os.path.dirname(os.path.realpath(path) if os.path.exists(path) else path)
                name = os.path.join(folder, name)
            yield name, int(number[1]) if number else band


def _own(dataset: gdal.Dataset, band: int, path: str) -> Provenance:
    items = dataset.GetMetadata() or {}
    if _CONFLICT in (items.get(STATE_KEY), items.get(UNIT_KEY)):
        _warn_of_mixture(path)
        items = {}
    unit = items.get(UNIT_KEY, "")
    stated = dataset.GetRasterBand(band).GetUnitType()
    reference = dataset.GetSpatialRef()
    # GDAL gives the band of a compound CRS the unit of its heights.
    if stated and not (reference and reference.IsCompound() and _is_length(stated)):
        unit = stated
    return Provenance(unit, read_history(items), read_state(items, path), FORMAT_KEY in items)


def _is_length(unit: str) -> bool:
    return re.search(r"met(er|re)|f(oo|ee)t|^m$|^ft", unit, re.IGNORECASE) is not None


def _common(sources: list[Provenance], path: str) -> Provenance:
    """What the tiles of a mosaic agree on. They must be the same kind of grid."""

    def kind(source: Provenance) -> tuple[object, ...]:
        state = source.state
        return state.quantity, state.reduction, state.height, state.elevation, state.clearance

    recorded = [source for source in sources if source.is_recorded] or sources
    units = {(source.unit or "nT").lower() for source in sources}
    if len(set(map(kind, recorded))) > 1 or len(units) > 1:
        raise InputError(
            f"{path} joins grids that differ in their unit, their height or their reduction. "
            "Join the grids as they were surveyed, in one unit, and then process the mosaic."
        )
    first = recorded[0]
    if len(set(map(kind, sources))) > 1:
        _warn_of_mixture(path)
        return Provenance(first.unit, (), State(), False)
    state = first.state
    for other in (source.state for source in sources):
        if other.date != state.date:
            state = replace(state, date=None)
        if (other.inclination, other.declination) != (state.inclination, state.declination):
            state = replace(state, inclination=None, declination=None)
        if other.band_limited:
            state = state.band_passed(keeps_level=True)
    return first._replace(state=state)


def _warn_of_mixture(path: str) -> None:
    progress.warn(
        f"{path} joins grids that were processed in different ways. It is taken as a field that "
        "was neither reduced nor continued."
    )
