from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ...core.figures.stretch import Colours
from ...core.filters import transforms
from ..common import parameters as p
from ..common.grid_filter import FourierFilter, Product
from ..common.job import Job
from ..common.text import Help

SHORTEST = "SHORTEST"
LONGEST = "LONGEST"
SHAPE = "SHAPE"
ORDER = "ORDER"


class BandPass(FourierFilter):
    ID = "band_pass"
    TITLE = "Band pass"
    TAGS = ("low pass", "high pass", "butterworth", "gaussian", "residual")
    HELP = Help(
        shows="""This keeps a range of wavelengths. Give only the shortest wavelength for a low
        pass, or only the longest for a high pass. If you give neither, it removes the wavelengths
        under four cells, which are mostly noise.""",
        reading="""Short wavelengths come from shallow sources and from noise. Long wavelengths come
        from deep or broad sources. A Butterworth filter halves the amplitude at its limit. Only a
        low pass keeps the base level.""",
        misleads="""Wavelength is not the same as depth, because a broad, shallow body has long
        wavelengths too. A sharp cut-off causes ringing, which shows as false lows beside strong
        highs. The Gaussian filter causes the least ringing.""",
    )

    def options(self) -> Iterable[Any]:
        yield p.number(SHORTEST, "Shortest wavelength to keep (m)", minimum=0, optional=True)
        yield p.number(LONGEST, "Longest wavelength to keep (m)", minimum=0, optional=True)
        yield p.advanced(p.choice(SHAPE, "Filter shape", ["Butterworth", "Gaussian"]))
        yield p.advanced(p.number(ORDER, "Butterworth order", 8, minimum=1, maximum=16, whole=True))

    def products(self, job: Job) -> Sequence[Product]:
        shortest, longest = job.optional_number(SHORTEST), job.optional_number(LONGEST)
        order = None if job.choice(SHAPE) else job.integer(ORDER)
        band = partial(transforms.band_pass, shortest=shortest, longest=longest, order=order)
        return [Product(p.OUTPUT, band, Colours.FIELD if longest is None else Colours.SIGNED)]
